/* SPDX-License-Identifier: GPL-2.0 */
/* Pools and volumes as JSON. What is not measured, or is infinite, is null. */
#ifndef TIERCTL_HEALTH_DESCRIBE_JSON_H
#define TIERCTL_HEALTH_DESCRIBE_JSON_H

#include "health/snapshot.h"
#include "util/json.h"

void volumes_to_json(const struct pool *pool, struct json_object *array);
void snapshot_to_json(const struct snapshot *snapshot,
		      struct json_object *object);

#endif
