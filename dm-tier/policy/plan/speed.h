/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Each tier's access time, from timed completions, and what a move costs.
 * Access times and prices change only in tier_speed_update(), which policy.c
 * calls. The intake gives it samples; the judge and the spill ask it.
 */
#ifndef DM_TIER_POLICY_PLAN_SPEED_H
#define DM_TIER_POLICY_PLAN_SPEED_H

#include "base/settings.h"
#include "base/view.h"
#include "policy/common/types.h"

struct tier_timing {
	u64 mean_ns; /* with queueing, but none behind our own copies */
	u64 recent_ns; /* of the last batch of small reads */
	u64 unloaded_ns; /* the least of any batch lately */
	u64 batch_ns;
	u32 batched;
	u32 samples;
	bool of_reads;
	bool batch_disturbed;
	bool seen_undisturbed; /* or unloaded_ns may be far too long */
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
/* The access time now, in per cent of that with no queue; 0 if unknown. */
u32 tier_speed_load(const struct tier_speed *speed, u8 tier);
void tier_speed_forget_load(struct tier_speed *speed, u8 tier);
/*
 * A price is the number of accesses that a promoted extent must serve to save
 * the time that its copy takes from requests.
 */
void tier_speed_update(struct tier_speed *speed,
		       const struct tier_geometry *geometry,
		       const struct tier_settings *settings);

#endif
