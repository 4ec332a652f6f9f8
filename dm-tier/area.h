/* SPDX-License-Identifier: GPL-2.0 */
/* The inside of struct tier_space, for space.c and homes.c alone. */
#ifndef DM_TIER_AREA_H
#define DM_TIER_AREA_H

#include "slots.h"
#include "space.h"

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
	u8 tier;

	/* By slot number; NULL on the slowest tier. */
	u16 *owner; /* the volume's id plus one */
	vslot_t *owner_slot;
	mslot_t *home;
	unsigned long *clean; /* the home holds the same data; atomic */
	struct tier_slots homed; /* a set: slots whose homes are spare */
	struct tier_slots suspect; /* a set: those that should go there */
	u32 shed_cursor;
};

struct tier_space {
	struct tier_pool *pool;
	struct area area[TIER_MAX_MEMBERS];
	unsigned long members[TIER_LEVELS];
	unsigned long draining;
	unsigned long fenced;
	u32 indexes[TIER_LEVELS];
	u32 stripe; /* slots that make whole stripes on all the slowest tier */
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

/* Frees some homes that @wish could use. Returns whether it did. */
bool tier_homes_shed_for(struct tier_space *space,
			 const struct tier_wish *wish);
/* Gives a new space the homes of the one that it replaces. */
void tier_homes_inherit(struct tier_space *space, struct tier_space *old);

#endif
