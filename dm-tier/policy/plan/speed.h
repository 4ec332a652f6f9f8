/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Each tier's access time, from timed completions, and what a move costs.
 * Access times and prices change only in tier_speed_update(), which policy.c
 * calls. The intake gives it samples; the judge asks it.
 */
#ifndef DM_TIER_POLICY_PLAN_SPEED_H
#define DM_TIER_POLICY_PLAN_SPEED_H

#include "base/settings.h"
#include "base/view.h"
#include "policy/common/types.h"

struct tier_timing {
	u64 mean_ns; /* with queueing, but none behind our own copies */
	u32 samples;
	bool of_reads;
};

struct tier_speed {
	struct tier_timing timing[TIER_LEVELS];
	/* These follow from the rest in tier_speed_update(). */
	u64 access_ns[TIER_LEVELS];
	u32 price[TIER_LEVELS][TIER_LEVELS]; /* [from][to], as odds */
	bool alike; /* no tier is known to be much faster than another */
};

/* @disturbed says that many copies were in the request's way. */
void tier_speed_sample(struct tier_speed *speed, const struct tier_event *done,
		       bool disturbed);
/*
 * A price is the number of accesses that a promoted extent must serve to save
 * the time that its copy takes from requests.
 */
void tier_speed_update(struct tier_speed *speed,
		       const struct tier_geometry *geometry,
		       const struct tier_settings *settings);

#endif
