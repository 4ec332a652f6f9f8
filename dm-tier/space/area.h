/* SPDX-License-Identifier: GPL-2.0 */
/* The inside of a space. Only space/ includes this. */
#ifndef DM_TIER_SPACE_AREA_H
#define DM_TIER_SPACE_AREA_H

#include "space/plan.h"
#include "space/slots.h"

/* One member's part. */
struct area {
	struct tier_slots slots;
	struct tier_slots untrimmed; /* a set; empty if it takes no discards */
	u32 mapped;
	u32 set_aside;
	u32 cursor;
	u32 origin; /* where slot 0 of the first volume belongs */
	u32 index_base; /* of its slots, within the tier */
	u32 spare_homes; /* on it, that no move is bound for */
	u32 sole; /* mapped slots with no second place */
	u32 seconds; /* slots that are second places, or are about to be, or were */
	u32 protected; /* mapped slots of protected volumes */
	u8 tier;

	/* By slot number; NULL on the slowest tier. */
	u16 *owner; /* the volume's id plus one */
	vslot_t *owner_slot;
	mslot_t *home;
	unsigned long *clean; /* the home holds the same data; atomic */
	struct tier_slots homed; /* a set: slots whose homes are spare */
	struct tier_slots suspect; /* a set: those that should go there */
	u32 shed_cursor;
	mslot_t *second;
	u32 pairs; /* slots that have one */
	unsigned long *unsure; /* the two may differ */
	unsigned long *stirred; /* written lately; atomic */
};

struct tier_space {
	struct tier_space_host *host;
	unsigned int slot_shift; /* in sectors */
	struct area area[TIER_MAX_MEMBERS];
	unsigned long members[TIER_LEVELS];
	unsigned long draining;
	unsigned long fenced;
	u32 indexes[TIER_LEVELS];
	u32 stripe; /* slots that make whole stripes on all the slowest tier */
	u32 seconds_limit;
	u32 unsure; /* pairs */
	u64 promised; /* the slots of protected volumes */
	u64 protected; /* those of them that are mapped */
	u32 lent; /* slots of the fastest tier, as shelves */
	bool recalled; /* until all of them are back */
	u32 held; /* slots of the write log */
	u32 wanted; /* by that, of those that volumes have */
	u32 claims; /* unmapped slots that have dirty lines */
	u8 fastest;
	u8 slowest;
};

static inline struct area *area_of(struct tier_space *space, mslot_t mslot)
{
	return &space->area[tier_mslot_member(mslot)];
}

static inline mslot_t home_of(struct tier_space *space, mslot_t mslot)
{
	const struct area *area = area_of(space, mslot);

	return area->home ? area->home[tier_mslot_number(mslot)] :
			    TIER_UNMAPPED;
}

static inline mslot_t second_of(struct tier_space *space, mslot_t mslot)
{
	const struct area *area = area_of(space, mslot);

	return area->second ?
		       READ_ONCE(area->second[tier_mslot_number(mslot)]) :
		       TIER_UNMAPPED;
}

static inline unsigned long failed_members(const struct tier_space *space)
{
	return space->host->failed ? READ_ONCE(*space->host->failed) : 0;
}

/* Those of a tier that take new data. */
static inline unsigned long open_members(const struct tier_space *space,
					 u8 tier)
{
	return space->members[tier] & ~space->draining & ~failed_members(space);
}

/* What was written to its member may have been only in a cache that is lost. */
static inline bool is_doubted(struct tier_space *space, mslot_t mslot)
{
	struct tier_space_host *host = space->host;

	return host->has_failed_a_flush &&
	       host->has_failed_a_flush(host, tier_mslot_member(mslot));
}

static inline u32 area_size(const struct area *area)
{
	return area->slots.span.end - area->slots.span.first;
}

static inline void area_take(struct area *area, u32 at, u32 count)
{
	tier_slots_take(&area->slots, at, count);
	tier_set_remove(&area->untrimmed, at, count);
}

static inline void area_set_aside(struct area *area, struct tier_span span)
{
	area_take(area, span.first, span.end - span.first);
	area->set_aside += span.end - span.first;
}

static inline void area_fence(struct tier_space *space, unsigned int member,
			      struct tier_span fence)
{
	struct area *area = &space->area[member];

	tier_slots_fence(&area->slots, fence);
	__assign_bit(member, &space->fenced, fence.end > fence.first);
	__assign_bit(member, &space->draining,
		     fence.end - fence.first == area_size(area));
}

static inline void area_count_sole(struct tier_space *space,
				   struct tier_vmap *volume, mslot_t mslot,
				   int by)
{
	unsigned int m = tier_mslot_member(mslot);

	WRITE_ONCE(space->area[m].sole, space->area[m].sole + by);
	WRITE_ONCE(volume->sole[m], volume->sole[m] + by);
}

/* The slot is being mapped, or with -1 unmapped. */
static inline void area_count(struct tier_space *space,
			      struct tier_vmap *volume, mslot_t mslot, int by)
{
	struct area *area = area_of(space, mslot);

	area->mapped += by;
	volume->used[area->tier] += by;
	volume->on[tier_mslot_member(mslot)] += by;
	if (!second_of(space, mslot))
		area_count_sole(space, volume, mslot, by);
	if (volume->protect) {
		area->protected += by;
		space->protected += by;
	}
}

static inline void area_own(struct area *area, u32 n, u16 volume, vslot_t slot)
{
	if (area->owner) {
		WRITE_ONCE(area->owner_slot[n], slot);
		WRITE_ONCE(area->owner[n], volume + 1);
	}
}

static inline void assert_locked(const struct tier_space *space)
{
	lockdep_assert_held(space->host->lock);
}

#endif
