/* SPDX-License-Identifier: GPL-2.0 */
/* Extents, their keys and hashes. No state; for any part of the policy. */
#ifndef DM_TIER_POLICY_COMMON_HASH_H
#define DM_TIER_POLICY_COMMON_HASH_H

#include "base/address.h"

/* An extent of a volume, counted from the volume's start. */
typedef u32 extent_t;

struct tier_key {
	u64 hash;
	extent_t extent;
	u16 volume;
};

/* Every bit of the result depends on every bit of @x. */
static inline u64 tier_mix(u64 x)
{
	x *= 0x9e3779b97f4a7c15ULL;
	x ^= x >> 32;
	x *= 0xd6e8feb86659fd93ULL;
	return x ^ x >> 32;
}

/* Maps a hash evenly onto [0, size), with no division. */
static inline u32 tier_reduce(u32 hash, u32 size)
{
	return (u64)hash * size >> 32;
}

#endif
