/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: Demand
 *
 * What one volume's reads took, period by period, and the model of them that
 * the rebalancer works with. Measurement corrects the model in two ways. Its
 * access times are the volume's own, so they include its request sizes and any
 * queueing. And its popularity curve is stretched when space does less good
 * than it should, as when hot writes take part of it.
 *
 * Each tenant has one. targets.c counts into it and ends its periods; allot.c
 * stakes its claim.
 */
#ifndef DM_TIER_POLICY_TARGETS_DEMAND_H
#define DM_TIER_POLICY_TARGETS_DEMAND_H

#include "policy/targets/popularity.h"
#include "policy/targets/quota.h"
#include "policy/targets/supply.h"

#define TIER_ACCESS_HISTORY 4

struct tier_demand {
	/* The period under way. Level 0 has the reads that needed no device. */
	u64 arrived;
	u64 timed[TIER_LEVELS];
	u64 timed_ns[TIER_LEVELS];

	/* The last period that had reads. */
	u64 measured_ns;
	u64 disk_ns; /* of reads that a tier served */
	u64 predicted_ns;
	bool met;

	u64 periods;
	u64 periods_met;
	u32 idle_periods;

	u64 access_ns[TIER_ACCESS_HISTORY][TIER_LEVELS]; /* newest first */
	u64 best_ns; /* since the target was last met with a margin */
	u32 stalled_periods; /* since best_ns last fell */
	bool stretching;
	u32 stretch;

	struct tier_popularity *popularity; /* only with a target */
	struct tier_curve curve;
	struct tier_claim claim;
};

/* Starts the score, and all that was learnt about the old target, afresh. */
void tier_demand_set_target(struct tier_demand *d, u64 target_ns);

/*
 * Ends a period, and updates all of the claim but its target and quotas. The
 * volume holds @used slots of each tier.
 */
void tier_demand_end_period(struct tier_demand *d, u64 target_ns, u32 alpha,
			    const struct tier_devices *devices,
			    const u32 used[TIER_LEVELS]);

/* The target is missed, and allowing ever more space has not helped. */
bool tier_demand_is_stuck(const struct tier_demand *d);

/* Slots that the volume reads at all; 0 until that is known. */
static inline u32 tier_demand_span(const struct tier_demand *d)
{
	return d->curve.count ? d->curve.point[d->curve.count - 1].size : 0;
}

#endif
