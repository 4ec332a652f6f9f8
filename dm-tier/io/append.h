/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A journal that grows by small synced writes would wait for a commit at every
 * new slot. Its first writes therefore map the slots ahead of it too, as zeros,
 * which those slots would have been filled with in any case.
 */
#ifndef DM_TIER_IO_APPEND_H
#define DM_TIER_IO_APPEND_H

#include "journal/journal.h"

#define TIER_APPENDERS 4

struct tier_appender {
	vslot_t slot; /* of its last first write */
	u32 window;
	u64 commits; /* the pool's, at that write */
};

/* Of one volume, under the map lock. */
struct tier_appenders {
	struct tier_appender appender[TIER_APPENDERS];
	u8 oldest;
};

/*
 * For a first write to the start of @slot that does not fill it: how many slots
 * to map. They are unmapped, not busy, and within one chunk.
 */
u32 tier_append_slots(struct tier_appenders *all, struct tier_journal *journal,
		      const struct tier_vmap *volume, vslot_t slot);

#endif
