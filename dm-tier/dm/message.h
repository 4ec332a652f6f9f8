/* SPDX-License-Identifier: GPL-2.0 */
/* Finds a message's handler, and runs it under the lock that it needs. */
#ifndef DM_TIER_DM_MESSAGE_H
#define DM_TIER_DM_MESSAGE_H

#include "admin/pool.h"

/* For both targets. Returns 1 if it wrote a result, as dm core expects. */
int tier_message(struct dm_target *ti, struct tier_volume *volume,
		 unsigned int argc, char **argv, char *result,
		 unsigned int maxlen);

#endif
