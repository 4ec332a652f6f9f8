// SPDX-License-Identifier: GPL-2.0
#include "io/cover.h"
#include "wlog/lines.h"

struct tier_cover tier_cover_of(const struct tier_io *io, sector_t sector,
				u32 most, bool failed)
{
	struct tier_cover cover = { .kind = TIER_COVER_NONE, .sectors = most };
	u64 key = tier_key(io->event.volume, sector);
	struct tier_members *members = io_members(io);
	const struct tier_wlog *wlog = io_wlog(io);
	const struct tier_dirty_line *line;

	if (wlog->in_doubt && tier_is_leased(&wlog->leases, io->event.volume,
					     sector >> members->slot_shift, 1))
		cover.kind = TIER_COVER_LOST;
	tier_for_each_dirty(line, wlog->lines, key, key + most) {
		if (line->state != TIER_VOID)
			break;
	}
	if (!line || cover.kind == TIER_COVER_LOST)
		return cover;
	if (line->node.key > key) {
		cover.sectors = line->node.key - key;
		return cover;
	}

	cover.sectors = min_t(u64, most, tier_dirty_end(line) - key);
	cover.spot = tier_wlog_spot(wlog,
				    line->position + (key - line->node.key));
	failed |= line->damaged ||
		  !tier_member_of(members, cover.spot.mslot)->bdev;
	if ((failed || tier_on_failed(members, cover.spot.mslot)) &&
	    tier_dirty_is_down(wlog, line))
		return cover;
	cover.kind = failed ? TIER_COVER_LOST : TIER_COVER_LINE;
	return cover;
}
