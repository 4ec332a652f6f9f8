// SPDX-License-Identifier: GPL-2.0
#include "trim.h"
#include "health.h"
#include "job.h"
#include "space.h"

/* A slot that is reused sooner is spared the discard. */
#define TRIM_DELAY (HZ / 2)
#define RUN_SECTORS (SZ_32M >> SECTOR_SHIFT)
/* Some drives serve nothing else while they trim. */
#define REST_FACTOR 4

/* The slots are free whether or not the member heeds it. */
static void discard(struct tier_pool *pool, mslot_t mslot, u32 count)
{
	unsigned int m = tier_mslot_member(mslot);
	u8 side = tier_member_enter(pool, m);
	struct bio bio;

	/* A first write may be waiting for these slots, so allocate nothing. */
	bio_init(&bio, pool->member[m].bdev, NULL, 0, REQ_OP_DISCARD);
	bio.bi_iter.bi_sector = tier_mslot_start(pool, mslot);
	bio.bi_iter.bi_size = tier_slots_bytes(pool, count);
	if (!tier_write_forbidden(&bio))
		submit_bio_wait(&bio);
	bio_uninit(&bio);
	tier_member_leave(pool, m, side);
}

static void trim(struct work_struct *work)
{
	struct tier_trimmer *trimmer = container_of(work, struct tier_trimmer,
						    work.work);
	struct tier_pool *pool = trimmer->pool;
	u32 count = max(RUN_SECTORS >> pool->slot_shift, 1);
	mslot_t mslot = TIER_UNMAPPED;
	unsigned long rest, start = jiffies;

	spin_lock_irq(&pool->lock);
	if (tier_pool_writable(pool))
		mslot = tier_space_take_untrimmed(pool->space, &count);
	spin_unlock_irq(&pool->lock);
	if (mslot == TIER_UNMAPPED)
		return;

	discard(pool, mslot, count);
	rest = REST_FACTOR * (jiffies - start);

	spin_lock_irq(&pool->lock);
	tier_space_free_trimmed(pool->space, mslot, count);
	tier_jobs_feed(pool->jobs);
	spin_unlock_irq(&pool->lock);
	queue_delayed_work(system_unbound_wq, &trimmer->work,
			   min_t(unsigned long, rest, HZ));
}

void tier_trim_init(struct tier_trimmer *trimmer, struct tier_pool *pool)
{
	trimmer->pool = pool;
	INIT_DELAYED_WORK(&trimmer->work, trim);
}

void tier_trim_soon(struct tier_trimmer *trimmer)
{
	if (tier_space_untrimmed(trimmer->pool->space))
		queue_delayed_work(system_unbound_wq, &trimmer->work,
				   TRIM_DELAY);
}

void tier_trim_stop(struct tier_trimmer *trimmer)
{
	cancel_delayed_work_sync(&trimmer->work);
}
