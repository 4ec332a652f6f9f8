/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Goes round the slots above the slowest tier, and does what space/duty.h finds that
 * each one needs. Only the mover calls this, with the policy lock.
 */
#ifndef DM_TIER_PLACEMENT_GUARD_H
#define DM_TIER_PLACEMENT_GUARD_H

#include "move/move.h"
#include "placement/feed.h"

/* Each has its own duties, so that those which are paced hold up no others. */
enum tier_patrol_kind {
	TIER_PATROL_PROMPT,
	TIER_PATROL_PROMISES,
	TIER_PATROL_LEISURE,
	TIER_PATROLS,
};

struct tier_patrol {
	mslot_t at; /* TIER_NO_PLACE between rounds */
	unsigned long ended_at;
	u32 seen; /* slots, in this round or the last */
	u64 failed_moves; /* when the round began */
	u8 bad_rounds;
	bool found; /* a duty, done or not */
};

struct tier_guard {
	struct tier_map *map;
	struct tier_moves *moves;
	const struct tier_settings *settings;

	struct tier_patrol patrol[TIER_PATROLS];
	int flushes_failed[TIER_MAX_MEMBERS]; /* when the prompt round began */
	unsigned long aged_at;
	unsigned long wanted_at; /* when the spill last wanted copies */
	unsigned long haste; /* the period of aging while it does */
	bool aging; /* this leisurely round tells the slots that are at rest */
};

void tier_guard_init(struct tier_guard *g, struct tier_map *map,
		     struct tier_moves *moves,
		     const struct tier_settings *settings);
void tier_guard_restart(struct tier_guard *g);
/* Returns the jiffies until it has more to do, or MAX_JIFFY_OFFSET. */
unsigned long tier_guard_run(struct tier_guard *g, struct tier_policy *policy,
			     struct tier_lull lull);

#endif
