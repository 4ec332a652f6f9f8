/* SPDX-License-Identifier: GPL-2.0 */
/* Makes a pool from its layers, and takes it apart again. All calls sleep. */
#ifndef DM_TIER_ADMIN_PARTS_H
#define DM_TIER_ADMIN_PARTS_H

#include "admin/pool.h"

/* It has one reference, an empty store and no other part. */
struct tier_pool *tier_pool_create(struct mapped_device *md);
/* Once the store is loaded, or planned if not @formatted. It stays suspended. */
int tier_pool_build(struct tier_pool *pool, bool formatted,
		    struct tier_error *error);
void tier_pool_put(struct tier_pool *pool);

#endif
