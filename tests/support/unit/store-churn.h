/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Random changes to a rig's pool, each made in memory and logged apart, as a
 * host makes them. All return what the store did.
 */
#ifndef TESTS_STORE_CHURN_H
#define TESTS_STORE_CHURN_H

#include "support/unit/store-rig.h"

/* Seeds the rig, and formats a pool of three tiers with the smallest ring. */
struct rig *churn_pool(u64 seed);
/* The same, but its steps also pair and unpair slots, and lose them. */
struct rig *churn_paired_pool(u64 seed);

/* Of the volumes, maps, second places, lost slots, settings and pins. */
u64 churn_digest(const struct tier_state *state);

/* One transaction that maps, moves, swaps and unmaps. */
int churn_remap(struct rig *rig, u32 changes);
/* One transaction that changes second places and lost slots, in a paired pool. */
int churn_pair(struct rig *rig, u32 changes);
/* One transaction of any kind, or a sweep step, or a stamp. */
int churn_step(struct rig *rig);
int churn_steps(struct rig *rig, u32 count);

/* Finds free slots for a ring of this size on a member. */
bool churn_find_ring(const struct rig *rig, unsigned int member, u32 blocks,
		     struct tier_label_copy *ring);
/* One transaction that unmaps all that a member holds. */
int churn_vacate(struct rig *rig, unsigned int member);

#endif
