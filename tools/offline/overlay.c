// SPDX-License-Identifier: GPL-2.0
#include "offline/overlay.h"

static struct overlay in_line(const struct tier_store *store,
			      const struct tier_dirty_line *line, u64 at,
			      u64 end)
{
	u64 start = tier_key_address(line->node.key);
	struct tier_spot spot =
		tier_wlog_locate(&store->state.wlog.span,
				 store->label.slot_shift - TIER_SECTOR_SHIFT,
				 line->position + at - start);

	return (struct overlay){
		.kind = line->damaged ? OVERLAY_DAMAGED : OVERLAY_LINE,
		.end = min(end, start + line->sectors),
		.member = tier_mslot_member(spot.mslot),
		.sector = spot.sector,
	};
}

struct overlay overlay_at(const struct tier_store *store, u16 id, u64 at,
			  u64 end)
{
	unsigned int shift = store->label.slot_shift - TIER_SECTOR_SHIFT;
	const struct tier_state *state = &store->state;
	const struct tier_dirty_line *line;
	vslot_t slot = at >> shift;
	bool written;

	end = min(end, (slot + 1ULL) << shift);
	if (!has_overlay(state->volume[id], slot))
		return (struct overlay){ .kind = OVERLAY_NONE, .end = end };
	line = tier_dirty_first(&state->wlog.lines, tier_key(id, at),
				tier_key(id, end));
	if (line && line->node.key <= tier_key(id, at))
		return in_line(store, line, at, end);
	if (line)
		end = tier_key_address(line->node.key);
	end = at + tier_part_run(&state->parts,
				 tier_part_find(&state->parts, id, slot),
				 at % BIT_ULL(shift), end - at, &written);
	return (struct overlay){
		.kind = written ? OVERLAY_NONE : OVERLAY_UNWRITTEN,
		.end = end,
	};
}
