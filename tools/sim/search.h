/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Looks for the cheapest pool that meets every volume's target. Whatever it
 * proposes, it has replayed. For tierctl advise.
 */
#ifndef TIERCTL_SIM_SEARCH_H
#define TIERCTL_SIM_SEARCH_H

#include "sim/setup.h"

struct sim_candidate {
	bool found;
	struct sim_setup setup;
	u32 only; /* the tier that holds everything, or 0 for a tiered pool */
	double price;
	double strain; /* the highest ratio of a volume's latency to its target */
	double read_us, fast_hit_ratio, lag_seconds;
	u64 migrated_bytes;
};

/* Starts all zero, and keeps the best of all that it was asked to try. */
struct sim_search {
	struct sim_candidate slow; /* the slowest tier alone */
	struct sim_candidate flat; /* the cheapest fast tier that will do alone */
	struct sim_candidate cheapest; /* tiered, and meets the targets */
	struct sim_candidate closest; /* tiered, and comes nearest to them */
};

/*
 * Tries sizes for the levels of @kinds that have none, and extent sizes unless
 * one was chosen. Prints what failed and returns -1, or returns 0.
 */
int sim_search(struct sim_search *search, const struct sim_setup *kinds,
	       struct sim_workload *w);

static inline bool sim_meets_targets(const struct sim_candidate *c)
{
	return c->found && c->strain <= 1;
}

/* What a volume is created with: its highest address, in whole slots and MiB. */
u64 sim_volume_bytes(const struct sim_setup *setup,
		     const struct sim_volume_info *volume);

#endif
