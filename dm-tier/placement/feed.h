/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Carries events from the I/O path to the policy, on a ring for each CPU, and
 * wakes the mover as soon as they are worth looking at. It takes no lock.
 */
#ifndef DM_TIER_PLACEMENT_FEED_H
#define DM_TIER_PLACEMENT_FEED_H

#include "policy/policy.h"
#include "sync/worker.h"

/* Jiffies since the last request. */
struct tier_lull {
	unsigned long pool;
	unsigned long slowest;
};

struct tier_feed *tier_feed_create(struct tier_worker *mover);
void tier_feed_destroy(struct tier_feed *feed);

/* These two run in any context. */
void tier_feed_note(struct tier_feed *feed, const struct tier_event *event);
u64 tier_feed_dropped(const struct tier_feed *feed);

/* The mover's, with the policy lock. Events of slower levels are urgent. */
void tier_feed_set_tiers(struct tier_feed *feed, u8 fastest, u8 slowest);
struct tier_lull tier_feed_lull(struct tier_feed *feed);
void tier_feed_drain(struct tier_feed *feed, struct tier_policy *policy);

#endif
