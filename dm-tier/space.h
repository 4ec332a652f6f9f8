/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: Space
 *
 * Which member slots are taken, where a new one should go, and who lives in each
 * slot outside the slowest tier. All of it follows from the maps, and none of it
 * is stored.
 *
 * Calls need the pool's lock unless they say otherwise.
 */
#ifndef DM_TIER_SPACE_H
#define DM_TIER_SPACE_H

#include "volume.h"

/* These two sleep, and need maps that hold still instead of the lock. */
struct tier_space *tier_space_create(struct tier_pool *pool,
				     const struct tier_label *label);
void tier_space_destroy(struct tier_space *space);

struct tier_wish {
	struct tier_volume *volume;
	vslot_t slot;
	u32 count; /* lowered to what was given */
	u8 tier;
	bool anywhere; /* even within a fence */
	unsigned long avoid; /* members */
};

/* The tiers to try in turn: @first, then the slower ones, then the faster. */
static inline u8 tier_fallback(u8 first, unsigned int step)
{
	return first + step < TIER_LEVELS ? first + step :
					    TIER_LEVELS - 1 - step;
}

/* Returns TIER_UNMAPPED if the tier has no room. */
mslot_t tier_space_alloc(struct tier_space *space, struct tier_wish *wish);
/* Flash is then owed a discard, unless the slots have had one. */
void tier_space_free(struct tier_space *space, mslot_t mslot, u32 count);
void tier_space_free_trimmed(struct tier_space *space, mslot_t mslot,
			     u32 count);
/* Allocates a run that is owed a discard, and lowers @count to its length. */
mslot_t tier_space_take_untrimmed(struct tier_space *space, u32 *count);
/* After a volume was made or grown. */
void tier_space_lay_out(struct tier_space *space);

/* Points slots at allocated member slots, or at none. Frees nothing. */
void tier_space_map(struct tier_space *space, struct tier_volume *volume,
		    vslot_t slot, u32 count, mslot_t to);

/* Keeps new data out of a range, until an empty fence replaces it. */
void tier_space_fence(struct tier_space *space, unsigned int member,
		      struct tier_span fence);
/* For a copy of the log. */
void tier_space_give_back(struct tier_space *space, unsigned int member,
			  struct tier_span span);
/*
 * Sets aside @count free slots in a row, and returns the first, or 0. It takes
 * the lock itself, and searches without.
 */
u32 tier_space_take_area(struct tier_space *space, unsigned int member,
			 u32 from, u32 count);
/* For a member that has left the pool. */
void tier_space_forget(struct tier_space *space, unsigned int member);

/* Without the lock, the rest give answers that may be out of date. */
struct tier_usage {
	u32 slots; /* that volumes can have */
	u32 mapped;
	u32 available;
	u32 fenced; /* still to leave the fence */
};

struct tier_usage tier_member_usage(struct tier_space *space,
				    unsigned int member);
/* Leaves out members being drained, but for what is mapped on them. */
struct tier_usage tier_tier_usage(struct tier_space *space, u8 tier);
struct tier_usage tier_pool_usage(struct tier_space *space);
bool tier_space_untrimmed(const struct tier_space *space);
bool tier_space_fenced(struct tier_space *space, mslot_t mslot);
/* The member of @tier whose turn it is to hold this slot. */
unsigned int tier_space_stripe(struct tier_space *space,
			       const struct tier_volume *volume, vslot_t slot,
			       u8 tier);
u8 tier_space_slowest(const struct tier_space *space);
u64 tier_space_memory(const struct tier_space *space);
void tier_space_geometry(const struct tier_space *space,
			 struct tier_geometry *geometry);
struct tier_place tier_space_place(struct tier_space *space, mslot_t mslot);
bool tier_space_resident(struct tier_space *space, u8 tier, u32 index,
			 u16 *volume, vslot_t *slot);

#endif
