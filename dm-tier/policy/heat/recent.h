/* SPDX-License-Identifier: GPL-2.0 */
/*
 * When each of the extents used most recently was last used. It forgets the
 * oldest of a set, so TIER_NEVER may also mean long ago. Only the tracker calls
 * it.
 */
#ifndef DM_TIER_POLICY_HEAT_RECENT_H
#define DM_TIER_POLICY_HEAT_RECENT_H

#include "policy/common/hash.h"

#define TIER_RECENT_WAYS 4
#define TIER_NEVER U32_MAX

/* The latest comes first. */
struct tier_recent_set {
	struct tier_stamp {
		u32 tag;
		u32 clock;
	} way[TIER_RECENT_WAYS];
};

struct tier_recent {
	struct tier_recent_set *set;
	u32 sets;
};

static inline struct tier_stamp *tier_recent_ways(const struct tier_recent *r,
						  u64 hash)
{
	return r->set[tier_reduce(hash >> 32, r->sets)].way;
}

/* Ticks since the extent was stamped, or TIER_NEVER. */
static inline u32 tier_recent_idle(const struct tier_recent *r, u64 hash,
				   u32 clock)
{
	const struct tier_stamp *way = tier_recent_ways(r, hash);
	u32 i;

	for (i = 0; i < TIER_RECENT_WAYS; i++)
		if (way[i].tag == ((u32)hash | 1))
			return clock - way[i].clock;
	return TIER_NEVER;
}

static inline void tier_recent_stamp(struct tier_recent *r, u64 hash, u32 clock)
{
	struct tier_stamp *way = tier_recent_ways(r, hash);
	struct tier_stamp carried = { .tag = (u32)hash | 1, .clock = clock };
	u32 i;

	for (i = 0; i < TIER_RECENT_WAYS; i++) {
		struct tier_stamp pushed = way[i];

		way[i] = carried;
		if (pushed.tag == way[0].tag)
			return;
		carried = pushed;
	}
}

#endif
