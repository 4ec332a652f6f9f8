/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Moves that are about members and not about heat: out of a fence, and from a
 * tier's fuller members to its emptier ones. The policy only paces them. Calls
 * need the policy lock.
 */
#ifndef DM_TIER_EVACUATE_H
#define DM_TIER_EVACUATE_H

#include "pool.h"

/* A pass goes through every volume's map, a part at a time. */
struct tier_evacuation {
	u16 volume;
	vslot_t slot;
	bool evening_due;
	unsigned int bad_passes;
	u64 failed_moves; /* when the pass began */
	unsigned long next_pass;
	bool resting;
};

void tier_evacuation_restart(struct tier_evacuation *e, struct tier_pool *pool);
/* Returns the jiffies until it has more to do, or MAX_JIFFY_OFFSET. */
unsigned long tier_evacuate(struct tier_evacuation *e, struct tier_pool *pool,
			    struct tier_policy *policy, u32 day_seconds);

/*
 * Lets the drain of a member give up the blocks that it cannot read, until the
 * drain is called off or the pool stops. Needs admin_lock alone.
 */
int tier_salvage(struct tier_pool *pool, unsigned int member,
		 struct tier_error *error);

#endif
