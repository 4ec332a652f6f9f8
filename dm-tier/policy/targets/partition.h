/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Retargeting: draws the borders between the volumes' partitions of RAM. It
 * keeps nothing between calls, and gives out no more than there is. Only
 * allot.c calls it.
 */
#ifndef DM_TIER_POLICY_TARGETS_PARTITION_H
#define DM_TIER_POLICY_TARGETS_PARTITION_H

#include "policy/targets/curve.h"

/* Sizes are in blocks. */
struct tier_partition {
	const struct tier_curve *hits;
	u32 needed_share; /* the hit rate that its target asks for, or 0 */
	u32 limit; /* the most that it could fill */
	u64 disk_ns; /* that its reads would have cost lately, with no RAM */
	u32 size; /* the result */

	/* Scratch space of partition.c. */
	u32 wish;
	u64 gain;
};

/* The hit rate at which reads take @goal_ns on average. */
u32 tier_needed_hit_share(u64 goal_ns, u64 ram_ns, u64 disk_ns);

/*
 * Needs are met first, the smallest first. The rest goes where it saves the
 * most time, and what would save none is spread, for reads yet to be repeated.
 */
void tier_partition_ram(struct tier_partition **part, u32 count, u32 blocks);

#endif
