/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A saturated fast tier beside an idle one serves less than both could. The spill
 * says what share of its reads should go to equal copies on the next tier, and
 * corrects that share after each epoch. It moves nothing.
 *
 * The intake shows it requests, and policy.c tells it the time.
 */
#ifndef DM_TIER_POLICY_PLAN_SPILL_H
#define DM_TIER_POLICY_PLAN_SPILL_H

#include "policy/plan/pace.h"
#include "policy/plan/room.h"

/* Of one tier's reads. */
struct tier_latency {
	u64 recent_ns;
	u64 least_ns;
	u64 sum_ns;
	u32 samples;
};

struct tier_spill_epoch {
	u64 began_ns;
	u32 kept; /* requests that the fast tier got */
	u32 sent; /* reads that it was spared */
	u32 answered; /* and those that came back */
	bool copying;
};

struct tier_spill {
	const struct tier_setup *setup;
	const struct tier_pace *pace;
	const struct tier_room *room;

	struct tier_spill_epoch epoch;
	struct tier_latency fast;
	struct tier_latency next;
	u64 full_rate; /* of the fast tier, when it has all that it can take */
	u64 retry_ns; /* no probe starts before */
	u64 timed_until_ns; /* the next tier's latency counts as known */
	u64 wanting_until_ns;
	u32 share;
	u32 step;
	u32 streak; /* steps in the same direction */
	u32 unproven; /* epochs since full_rate was measured */
	u32 failures;
	bool rising;
	bool paused; /* for this epoch, to measure it again */
};

void tier_spill_see(struct tier_spill *s, const struct tier_event *event);
/* Returns the nanoseconds until it wants to run again, or U64_MAX. */
u64 tier_spill_tick(struct tier_spill *s);
struct tier_spill_terms tier_spill_terms(const struct tier_spill *s);

#endif
