// SPDX-License-Identifier: GPL-2.0
#include "io/discard.h"
#include "device/mode.h"
#include "io/supersede.h"
#include "map/changes.h"
#include "map/damage.h"

/* Slots to look at in one hold of the map lock. */
#define BATCH 512

static vslot_t end_slot(const struct tier_io *io)
{
	sector_t end = io->event.sector + io->event.sectors;

	if (end == io->inlet->volume->sectors)
		return io->inlet->volume->slots;
	return end >> io_members(io)->slot_shift;
}

static vslot_t first_slot(const struct tier_io *io)
{
	return tier_io_slot(io) + !!tier_io_offset(io);
}

/* -EAGAIN if the bio now waits, and is no longer the caller's. */
static int unmap_run(struct tier_io *io, u32 most)
{
	struct tier_vmap *volume = io->inlet->volume;
	struct tier_map *map = io_map(io);
	vslot_t slot = io->discard_cursor;
	struct tier_job *job = tier_job_find(map, volume, slot);
	mslot_t mslot = tier_slot_place(volume, slot);
	u32 count;

	if (!tier_writable(map->members))
		return -EROFS;
	if (job) {
		if (job->is_move)
			tier_move_call_off(job);
		tier_job_await(map, job, tier_bio_of(io));
		return -EAGAIN;
	}

	count = tier_slot_run(volume, slot, mslot, most);
	if (mslot != TIER_UNMAPPED || tier_slots_lost(volume, slot, count)) {
		struct tier_range range =
			tier_range_of(volume,
				      tier_slot_start(map->members, slot),
				      tier_slot_start(map->members, count));

		if (!tier_changes_reserve(map->changes)) {
			tier_jobs_starve(map, tier_bio_of(io));
			return -EAGAIN;
		}
		if (!tier_regain(map->damage, range)) {
			tier_changes_unreserve(map->changes);
			return -ENOSPC;
		}
		tier_changes_unmap(map->changes, volume, slot, count);
	}
	io->discard_cursor += count;
	return 0;
}

void tier_discard(struct tier_io *io)
{
	struct tier_map *map = io_map(io);
	vslot_t end = end_slot(io);
	int r = tier_writable(map->members) ? 0 : -EROFS;
	unsigned long flags;

	if (!tier_supersede_begin(io,
				  tier_slot_start(map->members, first_slot(io)),
				  tier_slot_start(map->members, end)))
		return;
	io->discard_cursor = max(io->discard_cursor, first_slot(io));
	while (!r && io->discard_cursor < end) {
		flags = tier_map_lock(map);
		r = unmap_run(io, min_t(u32, BATCH, end - io->discard_cursor));
		tier_map_unlock(map, flags);
		cond_resched();
	}
	if (r != -EAGAIN)
		tier_io_finish(io, r ? BLK_STS_IOERR : BLK_STS_OK);
}
