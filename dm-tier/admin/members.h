/* SPDX-License-Identifier: GPL-2.0 */
/* What the administrator does to one member: drain it, and remove it. */
#ifndef DM_TIER_ADMIN_MEMBERS_H
#define DM_TIER_ADMIN_MEMBERS_H

#include "admin/pool.h"

/* Takes a path or major:minor. */
int tier_lookup_dev(const char *path, dev_t *dev, struct tier_error *error);

/* The rest need admin_lock. The member that is this device or has this UUID, or an error. */
int tier_member_find(struct tier_pool *pool, const char *path,
		     struct tier_error *error);
int tier_member_drain(struct tier_pool *pool, unsigned int m, bool drain,
		      struct tier_error *error);
/*
 * Lets the drain give up the blocks that it cannot read, until it is called off
 * or the pool stops.
 */
int tier_member_salvage(struct tier_pool *pool, unsigned int m,
			struct tier_error *error);
int tier_member_remove(struct tier_pool *pool, unsigned int m,
		       struct tier_error *error);

#endif
