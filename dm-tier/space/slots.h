/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which slots of one member are free. A fence marks a range that is being
 * emptied: searches pass it by, unless told to look @anywhere. Only space/ calls
 * this, and it does the locking.
 */
#ifndef DM_TIER_SPACE_SLOTS_H
#define DM_TIER_SPACE_SLOTS_H

#include "base/address.h"

struct tier_slots {
	struct tier_span span;
	struct tier_span fence;
	u32 free;
	u32 fenced_free;
	unsigned long *taken;
	unsigned long *full; /* a bit for each group, so that searches skip it */
};

int tier_slots_init(struct tier_slots *slots, struct tier_span span);
void tier_slots_destroy(struct tier_slots *slots);

void tier_slots_take(struct tier_slots *slots, u32 at, u32 count);
void tier_slots_release(struct tier_slots *slots, u32 at, u32 count);
void tier_slots_fence(struct tier_slots *slots, struct tier_span fence);

static inline u32 tier_slots_available(const struct tier_slots *slots,
				       bool anywhere)
{
	return slots->free - (anywhere ? 0 : slots->fenced_free);
}

static inline bool tier_slots_fenced(const struct tier_slots *slots, u32 at)
{
	return at >= slots->fence.first && at < slots->fence.end;
}

/* How many of the @most slots from @at on are free; @at may be anything. */
u32 tier_slots_run(const struct tier_slots *slots, u64 at, u32 most,
		   bool anywhere);
/* The next free slot, wrapping round; 0 if there is none. */
u32 tier_slots_find(const struct tier_slots *slots, u32 from, bool anywhere);
/* The start of @count free slots in a row, at or after @from, or 0. */
u32 tier_slots_find_area(const struct tier_slots *slots, u32 from, u32 count);

/* The same serves as a set of slots that is quick to search: the free are in it. */
int tier_set_init(struct tier_slots *set, struct tier_span span);

/* None of them is in the set yet. */
static inline void tier_set_add(struct tier_slots *set, u32 at, u32 count)
{
	tier_slots_release(set, at, count);
}

/* Any of them may be. */
void tier_set_remove(struct tier_slots *set, u32 at, u32 count);

static inline u32 tier_set_size(const struct tier_slots *set)
{
	return READ_ONCE(set->free);
}

static inline u32 tier_set_next(const struct tier_slots *set, u32 from)
{
	return tier_slots_find(set, from, true);
}

#endif
