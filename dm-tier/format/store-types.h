/* SPDX-License-Identifier: GPL-2.0 */
/* What a store holds in memory. format/store.h says who may change it, and how. */
#ifndef DM_TIER_FORMAT_STORE_TYPES_H
#define DM_TIER_FORMAT_STORE_TYPES_H

#include "format/geometry.h"
#include "format/probe.h"
#include "format/restate.h"

#define TIER_ALL_MEMBERS (BIT(TIER_MAX_MEMBERS) - 1)

/* Outruns the labels of a member that a cut kept from joining the pool. */
#define TIER_ACTIVATION_GAP 4

/* What a member's first MiB holds. */
struct tier_seat {
	u32 seal[TIER_SEALS]; /* of the last write, and of the last two that succeeded */
	u8 newest; /* the place of its newest label */
	u8 bad; /* a bit for each place that failed a write */
	u8 used; /* and for each that may not be zero */
	u8 torn; /* and for each that was found damaged, beside a whole label */
	u64 badge_bytes; /* the size that its badge is for, or 0 */
};

struct tier_store {
	struct tier_host *host;
	struct tier_label label; /* the newest */
	void *device[TIER_MAX_MEMBERS]; /* NULL where one is missing */
	struct tier_seat seat[TIER_MAX_MEMBERS];
	unsigned long unstamped; /* members whose last label write failed */
	unsigned long detoured; /* those with a label in a spare place */
	struct tier_state state;
	struct tier_log log;
	u64 sweep_blocks; /* what the last sweep took */
	struct tier_excerpt excerpt;
	void *labels; /* a block for each member */
};

#endif
