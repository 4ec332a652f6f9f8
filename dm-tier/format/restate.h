/* SPDX-License-Identifier: GPL-2.0 */
/* Writes a volume's map into a sweep: places, second places, parts and lost slots. */
#ifndef DM_TIER_FORMAT_RESTATE_H
#define DM_TIER_FORMAT_RESTATE_H

#include "format/records.h"

#define TIER_EXCERPT_SLOTS 2048
#define TIER_EXCERPT_PARTS 64
/* The most that one excerpt adds to a transaction. */
#define TIER_EXCERPT_BLOCKS 15

/* The map may change meanwhile, and all records must tell of one reading of it. */
struct tier_excerpt {
	mslot_t place[TIER_EXCERPT_SLOTS];
	mslot_t second[TIER_EXCERPT_SLOTS];
	u8 lost[TIER_EXCERPT_SLOTS / BITS_PER_BYTE];
};

/* Restates an excerpt from @slot on, and returns where it got to. */
vslot_t tier_restate(struct tier_log *log, const struct tier_state *state,
		     u16 id, vslot_t slot, struct tier_excerpt *excerpt);

#endif
