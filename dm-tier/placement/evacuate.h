/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Moves that are about members and not about heat: out of a fence, out of the room
 * that protection needs, and from a tier's fuller members to its emptier ones. The policy only paces them. Only the
 * mover calls this, with the policy lock.
 */
#ifndef DM_TIER_PLACEMENT_EVACUATE_H
#define DM_TIER_PLACEMENT_EVACUATE_H

#include "format/state.h"
#include "move/move.h"

/* A pass goes through every volume's map, a part at a time. */
struct tier_evacuation {
	struct tier_map *map;
	struct tier_moves *moves;
	const struct tier_state *state;

	u16 volume;
	vslot_t slot;
	bool evening_due;
	unsigned int bad_passes;
	u64 failed_moves; /* when the pass began */
	unsigned long next_pass;
	bool resting;
};

void tier_evacuation_init(struct tier_evacuation *e, struct tier_map *map,
			  struct tier_moves *moves,
			  const struct tier_state *state);
void tier_evacuation_restart(struct tier_evacuation *e);
/* Returns the jiffies until it has more to do, or MAX_JIFFY_OFFSET. */
unsigned long tier_evacuate(struct tier_evacuation *e,
			    struct tier_policy *policy);

#endif
