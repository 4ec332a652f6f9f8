// SPDX-License-Identifier: GPL-2.0
/* Unmaps whole slots. changes.c frees them when that is safe. */
#include "changes.h"
#include "commit.h"
#include "damage.h"
#include "io.h"
#include "move.h"

/* Slots to look at in one hold of the pool's lock. */
#define BATCH 512

static vslot_t end_slot(const struct tier_io *io)
{
	sector_t end = io->event.sector + io->event.sectors;

	if (end == io->volume->sectors)
		return io->volume->slots;
	return end >> io->volume->pool->slot_shift;
}

/* -EAGAIN if the bio now waits, and is no longer the caller's. */
static int unmap_run(struct tier_io *io, u32 most)
{
	struct tier_volume *volume = io->volume;
	struct tier_pool *pool = volume->pool;
	vslot_t slot = io->discard_cursor;
	struct tier_job *job = tier_job_find(volume, slot);
	mslot_t mslot = tier_slot_place(volume, slot);
	u32 count;

	if (!tier_pool_writable(pool))
		return -EROFS;
	if (job) {
		if (job->is_move)
			tier_move_call_off(job);
		bio_list_add(&job->waiters, tier_bio_of(io));
		return -EAGAIN;
	}

	count = tier_slot_run(volume, slot, mslot, most);
	if (mslot != TIER_UNMAPPED) {
		if (!tier_changes_reserve(pool->changes)) {
			tier_jobs_starve(pool->jobs, tier_bio_of(io));
			tier_commit_within(pool->committer, 0);
			return -EAGAIN;
		}
		if (!tier_regain(volume, tier_slot_start(pool, slot),
				 tier_slot_start(pool, count))) {
			tier_changes_unreserve(pool->changes);
			return -ENOSPC;
		}
		tier_changes_unmap(pool->changes, volume, slot, count);
	}
	io->discard_cursor += count;
	return 0;
}

void tier_discard(struct tier_io *io)
{
	struct tier_pool *pool = io->volume->pool;
	vslot_t end = end_slot(io);
	int r = tier_pool_writable(pool) ? 0 : -EROFS;
	unsigned long flags;

	io->discard_cursor = max_t(vslot_t, io->discard_cursor,
				   tier_io_slot(io) + !!tier_io_offset(io));
	while (!r && io->discard_cursor < end) {
		spin_lock_irqsave(&pool->lock, flags);
		r = unmap_run(io, min_t(u32, BATCH, end - io->discard_cursor));
		spin_unlock_irqrestore(&pool->lock, flags);
		cond_resched();
	}
	if (r != -EAGAIN)
		tier_io_finish(io, r ? BLK_STS_IOERR : BLK_STS_OK);
}
