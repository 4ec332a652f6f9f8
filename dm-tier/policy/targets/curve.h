/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The share of a volume's reads that a given amount of space would serve. A
 * curve never falls. It is a plain value, for any part of targets/.
 */
#ifndef DM_TIER_POLICY_TARGETS_CURVE_H
#define DM_TIER_POLICY_TARGETS_CURVE_H

#include "base/address.h"

/* A share of one, in fixed point. */
#define TIER_SHARE_SHIFT 20
#define TIER_WHOLE (1U << TIER_SHARE_SHIFT)

#define TIER_CURVE_POINTS 128

struct tier_curve_point {
	u32 size;
	u32 share;
};

/* Straight from the origin through each point, and level after the last. */
struct tier_curve {
	u32 count;
	struct tier_curve_point point[TIER_CURVE_POINTS];
};

/* Bends the point, if it must, so that the curve never falls or turns back. */
void tier_curve_append(struct tier_curve *curve, u64 size, u32 share);
u32 tier_curve_share(const struct tier_curve *curve, u64 size);
/* The least size that serves @share, or as much as any size does. */
u32 tier_curve_size(const struct tier_curve *curve, u32 share);

/* The size from which it is level. */
static inline u32 tier_curve_span(const struct tier_curve *curve)
{
	return curve->count ? curve->point[curve->count - 1].size : 0;
}

/* @part of @whole, at most TIER_WHOLE; 0 of nothing. */
static inline u32 tier_share(u64 part, u64 whole)
{
	if (part >= whole)
		return whole ? TIER_WHOLE : 0;
	return (u32)mul_u64_u64_div_u64(part, TIER_WHOLE, whole);
}

/* @value is below 2^44. */
static inline u64 tier_share_of(u64 value, u32 share)
{
	return value * share >> TIER_SHARE_SHIFT;
}

/*
 * Curves are drawn from the addresses whose key is below a limit. Multiples of
 * the golden ratio spread evenly, so any run of addresses has its due part in
 * the sample, which a random hash would give only on average.
 */
static inline u32 tier_sample_key(u64 address)
{
	return (u32)address * 0x9e3779b9U;
}

#endif
