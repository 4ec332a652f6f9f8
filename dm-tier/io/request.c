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

void tier_io_account(struct tier_io *io, u8 level)
{
	bool write = io->event.flags & TIER_EVENT_WRITE;

	io->event.level = level;
	tier_count(&io->inlet->path->served->counts, level, write,
		   io->event.sectors);
	tier_count(io->inlet->meter.counts, level, write, io->event.sectors);
	tier_feed_note(io->inlet->path->feed, &io->event);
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
