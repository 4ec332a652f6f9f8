/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Keeps the index of dirty lines, and the volumes' dirty bits with it. A line stays until
 * the log no longer has it, or has a retraction of it: until then, a start would bring it
 * back over whatever has been written to its slot. Calls need the map lock.
 */
#ifndef DM_TIER_WLOG_LINES_H
#define DM_TIER_WLOG_LINES_H

#include "wlog/append.h"

/* Lines to look at in one hold of that lock. */
#define TIER_LINES_A_HOLD 256

/* Takes the lock itself, and sleeps. Visits each line that is there throughout. */
void tier_dirty_walk(struct tier_wlog *wlog,
		     void (*visit)(struct tier_wlog *wlog,
				   struct tier_dirty_line *line, void *context),
		     void *context);

/* For data whose entry is ending. It takes @line, and fails the write if it has to. */
void tier_dirty_enter(struct tier_wlog_write *write,
		      struct tier_dirty_line *line);
/* Whether the log may have data for any of these keys. */
bool tier_dirty_overlap(const struct tier_wlog *wlog, u64 key, u64 end);
/* Whether its slot has a line's data too, as far as is known. */
bool tier_dirty_is_down(const struct tier_wlog *wlog,
			const struct tier_dirty_line *line);

/*
 * These two deal with some of the lines that lie before @position, from *@key on. They
 * move *@key on, and return whether it has reached @end. No line spans either.
 */
bool tier_dirty_void(struct tier_wlog *wlog, u64 *key, u64 end, u64 position);
bool tier_dirty_drop(struct tier_wlog *wlog, struct tier_dirty *index, u64 *key,
		     u64 end, u64 position);

/* Whether a slot is in doubt, or has the only copy of a line on one of @members. */
bool tier_dirty_strands(const struct tier_wlog *wlog,
			const struct tier_vmap *volume, vslot_t slot,
			unsigned long members);

/* The first of @holds that overlaps these keys, or NULL. */
const struct tier_hold *tier_hold_find(const struct list_head *holds, u64 key,
				       u64 end);

#endif
