/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: Popularity
 *
 * Estimates the share of a volume's reads that go to its x most popular slots,
 * from a bounded sample of its extents.
 *
 * Ranking extents by their counts and summing those same counts would flatter:
 * a few reads spread evenly look skewed. So a read is credited to the class
 * that its extent was in before it, and a class is worth what its members went
 * on to earn, which is also all that a planner can get from them.
 *
 * Its memory is fixed. targets.c feeds it, and demand.c draws the curve.
 */
#ifndef DM_TIER_POLICY_TARGETS_POPULARITY_H
#define DM_TIER_POLICY_TARGETS_POPULARITY_H

#include "policy/targets/curve.h"

struct tier_popularity;

/* The short follows a change at once; the long knows what is read now and then. */
enum tier_memory {
	TIER_SHORT_MEMORY,
	TIER_LONG_MEMORY,
	TIER_MEMORIES
};

struct tier_popularity *tier_popularity_create(void);
void tier_popularity_destroy(struct tier_popularity *p);
u64 tier_popularity_memory(void);

/*
 * Forgets everything. An extent is 2^@extent_shift slots, and no more than
 * @fast_slots can ever be on a fast tier.
 */
void tier_popularity_reset(struct tier_popularity *p, u32 extent_shift,
			   u64 fast_slots);
void tier_popularity_read(struct tier_popularity *p, vslot_t slot);

/*
 * Draws the curve, in slots, for a volume that has mapped @slots. False, with
 * the curve untouched, until there are reads to go by.
 */
bool tier_popularity_curve(struct tier_popularity *p, u32 slots,
			   enum tier_memory memory, struct tier_curve *curve);
/* Lowers the weight of the past; in the short memory far more if it has @misled. */
void tier_popularity_fade(struct tier_popularity *p, bool misled);

#endif
