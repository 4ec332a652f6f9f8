// SPDX-License-Identifier: GPL-2.0
/* The pool's mode, and telling the world when it changes. */
#include "job.h"

void tier_pool_event(struct tier_pool *pool, struct tier_volume *volume)
{
	const struct tier_volume *first = pool->volume[TIER_DEFAULT_VOLUME];

	mutex_lock(&pool->event_lock);
	if (first->ti)
		dm_table_event(first->ti->table);
	if (volume && volume != first && volume->ti)
		dm_table_event(volume->ti->table);
	mutex_unlock(&pool->event_lock);
}

void tier_pool_set_mode(struct tier_pool *pool, enum tier_mode mode)
{
	bool changes;

	spin_lock_irq(&pool->lock);
	changes = mode != pool->mode &&
		  (pool->mode < TIER_DEGRADED || mode > pool->mode);
	if (changes) {
		WRITE_ONCE(pool->mode, mode);
		/* Writes that wait for a commit may now wait in vain. */
		tier_jobs_feed(pool->jobs);
	}
	spin_unlock_irq(&pool->lock);
	if (changes)
		tier_pool_event(pool, NULL);
}

void tier_pool_fail(struct tier_pool *pool, const char *what, int error)
{
	if (READ_ONCE(pool->mode) < TIER_FAILED)
		DMERR("%s: %s failed (error %d); the pool is now read-only",
		      tier_pool_name(pool), what, error);
	tier_pool_set_mode(pool, TIER_FAILED);
}

int tier_pool_check_writable(const struct tier_pool *pool,
			     struct tier_error *error)
{
	if (!tier_pool_writable(pool))
		return tier_fail(error, -EROFS, "Pool is read-only",
				 "this needs to write its metadata");
	if (pool->suspended)
		return tier_fail(error, -EBUSY, "Pool is suspended",
				 "resume it first");
	return 0;
}
