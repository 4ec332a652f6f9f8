/* SPDX-License-Identifier: GPL-2.0 */
/* What the administrator does about members that fail. All calls need admin_lock. */
#ifndef DM_TIER_ADMIN_FAILURES_H
#define DM_TIER_ADMIN_FAILURES_H

#include "admin/pool.h"

/* Turns on the format that can leave a member behind. */
int tier_pool_upgrade(struct tier_pool *pool, struct tier_error *error);
/* Leaves it behind. Returns once all that has a good copy elsewhere has gone there. */
int tier_member_leave_behind(struct tier_pool *pool, unsigned int m,
			     struct tier_error *error);
/* Forgives its errors, and lets one that has failed take data again. */
int tier_member_clear(struct tier_pool *pool, unsigned int m,
		      struct tier_error *error);
/* Makes lost slots of all that only this failed member has. It is being drained. */
int tier_member_abandon(struct tier_pool *pool, unsigned int m,
			struct tier_error *error);

#endif
