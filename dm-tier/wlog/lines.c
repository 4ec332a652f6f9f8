// SPDX-License-Identifier: GPL-2.0
#include "wlog/lines.h"
#include "device/flush.h"
#include "space/claims.h"

static u64 entry_key(const struct tier_disk_entry *entry)
{
	return tier_key(le16_to_cpu(entry->volume), le64_to_cpu(entry->sector));
}

bool tier_dirty_overlap(const struct tier_wlog *wlog, u64 key, u64 end)
{
	tier_map_assert_locked(wlog->map);
	return tier_dirty_first(wlog->lines, key, end) ||
	       tier_dirty_first(&wlog->ghosts, key, end);
}

/* For the slot that has this key. */
static void review_dirty_bit(struct tier_wlog *wlog, u64 key)
{
	struct tier_vmap *volume = wlog->map->view.volume[tier_key_volume(key)];
	unsigned int shift = tier_wlog_shift(wlog);
	const struct tier_wlog_write *write;

	key = key >> shift << shift;
	if (tier_dirty_overlap(wlog, key, key + BIT_ULL(shift)))
		return;
	list_for_each_entry(write, &wlog->in_flight, link) {
		if (write->entry.kind == TIER_WLOG_DATA &&
		    entry_key(&write->entry) >> shift == key >> shift)
			return;
	}
	tier_claims_mark(tier_map_space(wlog->map), volume,
			 tier_key_address(key) >> shift, false);
}

/* It takes memory only to cut a ghost that it lies within, which will do as well. */
static void haunt(struct tier_wlog *wlog, struct tier_dirty_line *line)
{
	line->state = TIER_VOID;
	if (!tier_dirty_add(&wlog->ghosts, line, false))
		return;
	tier_dirty_first(&wlog->ghosts, line->node.key, U64_MAX)->position =
		line->position;
	tier_free(line);
}

void tier_dirty_enter(struct tier_wlog_write *write,
		      struct tier_dirty_line *line)
{
	const struct tier_disk_entry *entry = &write->entry;
	struct tier_wlog *wlog = write->wlog;

	tier_map_assert_locked(wlog->map);
	line->node.key = entry_key(entry);
	line->position = le64_to_cpu(entry->position) + entry->lead;
	line->sectors = tier_entry_body(entry);
	line->depth = entry->lead;
	if (!write->failed && !tier_dirty_add(wlog->lines, line, false)) {
		wlog->absorbed += line->sectors;
		return;
	}
	write->failed = true;
	if (write->sent) {
		haunt(wlog, line);
	} else {
		tier_free(line);
		review_dirty_bit(wlog, entry_key(entry));
	}
}

bool tier_dirty_is_down(const struct tier_wlog *wlog,
			const struct tier_dirty_line *line)
{
	unsigned long members = line->members;
	unsigned int m;

	if (line->state != TIER_CLEAN)
		return line->state == TIER_VOID;
	for_each_set_bit(m, &members, TIER_MAX_MEMBERS) {
		if (tier_flushes_failed(wlog->map->members, tier_mslot(m, 0)) !=
		    wlog->trusted[m])
			return false;
	}
	return true;
}

void tier_dirty_walk(struct tier_wlog *wlog,
		     void (*visit)(struct tier_wlog *wlog,
				   struct tier_dirty_line *line, void *context),
		     void *context)
{
	struct tier_dirty_line *line;
	u64 key = 0;

	do {
		unsigned long flags = tier_map_lock(wlog->map);
		u32 budget = TIER_LINES_A_HOLD;

		line = tier_dirty_first(wlog->lines, key, U64_MAX);
		for (; line && budget--; line = tier_dirty_next(line, U64_MAX))
			visit(wlog, line, context);
		key = line ? line->node.key : U64_MAX;
		tier_map_unlock(wlog->map, flags);
		cond_resched();
	} while (line);
}

bool tier_dirty_void(struct tier_wlog *wlog, u64 *key, u64 end, u64 position)
{
	struct tier_dirty_line *line = tier_dirty_first(wlog->lines, *key, end);
	u32 budget = TIER_LINES_A_HOLD;

	tier_map_assert_locked(wlog->map);
	for (; line && budget--; line = tier_dirty_next(line, end)) {
		if (line->position < position)
			tier_dirty_set(wlog->lines, line, TIER_VOID);
	}
	*key = line ? line->node.key : end;
	return !line;
}

bool tier_dirty_drop(struct tier_wlog *wlog, struct tier_dirty *index, u64 *key,
		     u64 end, u64 position)
{
	struct tier_dirty_line *line = tier_dirty_first(index, *key, end);
	u32 budget = TIER_LINES_A_HOLD;

	tier_map_assert_locked(wlog->map);
	while (line && budget--) {
		u64 at = line->node.key;

		if (line->position >= position) {
			line = tier_dirty_next(line, end);
			continue;
		}
		line = tier_dirty_remove(index, line, end);
		if (!line || (line->node.key ^ at) >> tier_wlog_shift(wlog))
			review_dirty_bit(wlog, at);
	}
	*key = line ? line->node.key : end;
	return !line;
}

bool tier_dirty_strands(const struct tier_wlog *wlog,
			const struct tier_vmap *volume, vslot_t slot,
			unsigned long members)
{
	u64 key = tier_key(volume->id,
			   tier_slot_start(wlog->map->members, slot));
	const struct tier_dirty_line *line;

	tier_map_assert_locked(wlog->map);
	if (wlog->in_doubt)
		return tier_is_leased(&wlog->leases, volume->id, slot, 1);
	if (wlog->keeps_stale || !test_bit(slot, volume->dirty))
		return false;
	tier_for_each_dirty(line, wlog->lines, key,
			    key + tier_slot_sectors(wlog->map->members)) {
		if (!tier_dirty_is_down(wlog, line) &&
		    tier_mslot_on(tier_wlog_spot(wlog, line->position).mslot,
				  members))
			return true;
	}
	return false;
}

const struct tier_hold *tier_hold_find(const struct list_head *holds, u64 key,
				       u64 end)
{
	const struct tier_hold *hold;

	list_for_each_entry(hold, holds, link) {
		if (hold->key < end && key < hold->end)
			return hold;
	}
	return NULL;
}
