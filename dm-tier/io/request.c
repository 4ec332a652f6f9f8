// SPDX-License-Identifier: GPL-2.0
#include "io/request.h"
#include "device/health.h"
#include "space/homes.h"
#include "space/pairs.h"

void tier_io_tell_ram(struct tier_io *io)
{
	if (io->flags & TIER_IO_TOLD_RAM)
		return;
	io->flags |= TIER_IO_TOLD_RAM;
	tier_ram_write_begin(io->inlet->ram, io->event.sector,
			     io->event.sectors);
}

bool tier_io_may_log(const struct tier_io *io)
{
	const struct tier_path *path = io->inlet->path;

	return READ_ONCE(path->map->parts_limit) &&
	       tier_lease_allowed(&path->journal->store->state.settings,
				  io->inlet->settings);
}

void tier_io_account_as(struct tier_io *io, u8 level, u8 below)
{
	bool write = io->event.flags & TIER_EVENT_WRITE;

	if (likely(!(io->flags & TIER_IO_OWN))) {
		tier_count(&io->inlet->path->served->counts, level, write,
			   io->event.sectors);
		tier_count(io->inlet->meter.counts, level, write,
			   io->event.sectors);
	} else if (!(io->event.flags & TIER_EVENT_UNMAPPED)) {
		return;
	}
	io->event.level = below;
	tier_feed_note(io->inlet->path->feed, &io->event);
	io->event.level = level;
}

void tier_io_account(struct tier_io *io, u8 level)
{
	tier_io_account_as(io, level, level);
}

/* A write that failed promises nothing, so a clean home stays as good as ever. */
void tier_io_written(struct tier_io *io, mslot_t mslot, u32 count,
		     blk_status_t status)
{
	struct tier_map *map = io_map(io);
	unsigned long flags;

	tier_places_stir(tier_map_space(map), mslot, count);
	if (likely(!status)) {
		tier_homes_soil(tier_map_space(map), mslot, count);
		tier_member_written(map->members, tier_mslot_member(mslot),
				    io->flags & TIER_IO_OWN && !(io->flags &
								 TIER_IO_PADS) ?
					    &io->inlet->path->own_writer :
					    &io->inlet->writer);
		return;
	}
	tier_member_fault(map->members, tier_mslot_member(mslot),
			  TIER_FAULT_WRITE);
	flags = tier_map_lock(map);
	if (tier_homes_suspect(tier_map_space(map), mslot, count))
		tier_worker_wake(io->inlet->path->mover);
	tier_map_unlock(map, flags);
}
