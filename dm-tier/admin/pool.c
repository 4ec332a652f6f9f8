// SPDX-License-Identifier: GPL-2.0
#include "admin/pool.h"

int tier_pool_check_writable(struct tier_pool *pool, struct tier_error *error)
{
	lockdep_assert_held(&pool->admin_lock);
	if (!tier_writable(pool->members))
		return tier_fail(error, -EROFS, "Pool is read-only",
				 "this needs to write its metadata");
	if (pool->suspended)
		return tier_fail(error, -EBUSY, "Pool is suspended",
				 "resume it first");
	return 0;
}

/* What goes down may need the mover to find it room. */
void tier_pool_pause(struct tier_pool *pool)
{
	tier_steward_pause(pool->steward);
	tier_mover_pause(pool->mover);
}

void tier_pool_go_on(struct tier_pool *pool)
{
	tier_mover_resume(pool->mover);
	tier_steward_resume(pool->steward);
}
