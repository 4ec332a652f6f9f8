/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The space: which member slots are taken, and who lives in each slot outside
 * the slowest tier. All of it follows from the maps and their second places.
 *
 * The module and the simulator both keep their pools in one. Calls need the map
 * lock, and do not sleep, unless they say otherwise.
 */
#ifndef DM_TIER_SPACE_SPACE_H
#define DM_TIER_SPACE_SPACE_H

#include "base/view.h"
#include "space/vmap.h"

struct tier_space;

/* Points slots at allocated member slots, or at none. Frees nothing. */
void tier_space_map(struct tier_space *space, struct tier_vmap *volume,
		    vslot_t slot, u32 count, mslot_t to);

/* Flash is then owed a discard, unless the slots have had one. */
void tier_space_free(struct tier_space *space, mslot_t mslot, u32 count);
void tier_space_free_trimmed(struct tier_space *space, mslot_t mslot,
			     u32 count);
/* Allocates a run that is owed a discard, and lowers @count to its length. */
mslot_t tier_space_take_untrimmed(struct tier_space *space, u32 *count);

/* Keeps new data out of a range, until an empty fence replaces it. */
void tier_space_fence(struct tier_space *space, unsigned int member,
		      struct tier_span fence);
/* For a copy of the log. False if any of the slots is taken. */
bool tier_space_set_aside(struct tier_space *space, unsigned int member,
			  struct tier_span span);
void tier_space_give_back(struct tier_space *space, unsigned int member,
			  struct tier_span span);
/* For a member that has left the pool. */
void tier_space_forget(struct tier_space *space, unsigned int member);

/* Without the lock, the rest give answers that may be out of date. */
struct tier_usage {
	u32 slots; /* that volumes can have */
	u32 mapped;
	u32 sole; /* of those, the ones with no second place */
	u32 pairs; /* slots that have one; they may have been unmapped */
	u32 seconds; /* slots that are one */
	u32 available;
	u32 fenced; /* still to leave the fence */
};

struct tier_usage tier_member_usage(struct tier_space *space,
				    unsigned int member);
/* Leaves out members that are failed or being drained, but for what is mapped on them. */
struct tier_usage tier_tier_usage(struct tier_space *space, u8 tier);
struct tier_usage tier_pool_usage(struct tier_space *space);
bool tier_space_untrimmed(const struct tier_space *space);
bool tier_space_fenced(struct tier_space *space, mslot_t mslot);
bool tier_space_failed(const struct tier_space *space, mslot_t mslot);
/*
 * Finds the first mapped place above the slowest tier from @at on, and whose it is.
 * If there is none, @at is TIER_NO_PLACE, or where @budget ran out.
 */
bool tier_space_next_resident(struct tier_space *space, mslot_t *at,
			      u32 *budget, u16 *volume, vslot_t *slot);
/* The first of @count free slots in a row, or 0. May take long. */
u32 tier_space_find_area(struct tier_space *space, unsigned int member,
			 u32 from, u32 count);
u8 tier_space_tier(struct tier_space *space, mslot_t mslot);
u8 tier_space_fastest(const struct tier_space *space);
u8 tier_space_slowest(const struct tier_space *space);

static inline bool tier_on_slowest(struct tier_space *space, mslot_t mslot)
{
	return tier_space_tier(space, mslot) == tier_space_slowest(space);
}
u64 tier_space_memory(const struct tier_space *space);
void tier_space_geometry(const struct tier_space *space,
			 struct tier_geometry *geometry);

#endif
