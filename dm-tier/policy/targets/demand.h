/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: Demand
 *
 * The model of one volume's requests that the rebalancer works with. Measurement
 * corrects it in two ways. Its costs are the volume's own, so they include its request
 * sizes and any queueing. And its popularity curve is stretched when space does less
 * good than it should, as when requests with no target take part of it.
 *
 * Each tenant has one. targets.c counts into it and ends its periods; allot.c
 * stakes its claim.
 */
#ifndef DM_TIER_POLICY_TARGETS_DEMAND_H
#define DM_TIER_POLICY_TARGETS_DEMAND_H

#include "policy/targets/popularity.h"
#include "policy/targets/quota.h"
#include "policy/targets/stream.h"

/* After so many periods with no request, a target is owed nothing. */
#define TIER_IDLE_TO_LAPSE 600

struct tier_demand {
	struct tier_stream reads;
	struct tier_stream writes;
	u64 target_ns; /* the tighter of theirs, to which all costs are scaled */

	/* The last period that had requests with a target. */
	u64 measured_cost;
	u64 predicted_cost;
	bool met;
	u64 predicted_ns; /* the mean of reads, with a target or none */

	u64 periods;
	u64 periods_met;
	u32 idle_periods;

	u64 best_cost; /* since the target was last met with a margin */
	u32 stalled_periods; /* since that last fell */
	bool stretching;
	u32 stretch;

	struct tier_popularity *popularity; /* only with a target */
	struct tier_curve curve;
	struct tier_curve long_curve;
	struct tier_claim claim;
};

/* Returns whether the targets have changed. The score then starts afresh. */
bool tier_demand_aim(struct tier_demand *d,
		     const struct tier_settings *settings);

/*
 * Ends a period, and updates all of the claim but its target and quotas. The
 * volume holds @used slots of each tier.
 */
void tier_demand_end_period(struct tier_demand *d, u32 alpha,
			    const struct tier_devices *devices,
			    const u32 used[TIER_LEVELS]);

/* A claim for bad times, with all of its data on the slowest tier. */
void tier_demand_fear(const struct tier_demand *d,
		      const struct tier_devices *devices, struct tier_claim *c);

/* The target is missed, and allowing ever more space has not helped. */
bool tier_demand_is_stuck(const struct tier_demand *d);

/* Slots that those requests go to at all; 0 until that is known. */
static inline u32 tier_demand_span(const struct tier_demand *d)
{
	return tier_curve_span(&d->curve);
}

#endif
