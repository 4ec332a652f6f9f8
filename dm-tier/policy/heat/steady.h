/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Notices when the miss ratio has stopped changing. Moves then gain nothing
 * that can be measured, and are held to a higher standard until it rises.
 *
 * Only the tracker counts; the judge reads whether it has settled.
 */
#ifndef DM_TIER_POLICY_HEAT_STEADY_H
#define DM_TIER_POLICY_HEAT_STEADY_H

#include "base/address.h"

struct tier_tally {
	u32 requests;
	u32 misses;
};

struct tier_steady {
	struct tier_tally glance; /* short, for sudden changes */
	struct tier_tally window;
	u32 window_requests;
	u32 usual; /* misses in 65536 requests */
	u32 streak; /* windows close to that; settled from the patience on */
	u32 streak_sum; /* of their ratios, until it has settled */
	u32 relapses;
	bool settled;
};

#define TIER_GLANCE_REQUESTS 512

void tier_steady_init(struct tier_steady *s, u32 fast_extents);
void tier_steady_look(struct tier_steady *s);

static inline void tier_steady_count(struct tier_steady *s, bool miss)
{
	s->glance.misses += miss;
	if (unlikely(++s->glance.requests == TIER_GLANCE_REQUESTS))
		tier_steady_look(s);
}

#endif
