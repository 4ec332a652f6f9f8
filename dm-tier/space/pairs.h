/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A slot above the slowest tier may have a second place on another member, which
 * the log records. It holds all that was flushed to the slot, for as long as the
 * log names it, so it is freed only after a commit. One on the slowest tier is a
 * recorded home, and any other is a twin.
 *
 * Calls need the map lock unless they say otherwise.
 */
#ifndef DM_TIER_SPACE_PAIRS_H
#define DM_TIER_SPACE_PAIRS_H

#include "space/space.h"

/* Whether the log has room for so many more. */
bool tier_seconds_fit(struct tier_space *space, u32 count);
void tier_seconds_set_limit(struct tier_space *space, u32 limit);
/* Allocated slots count as second places from before they are, until after. */
void tier_seconds_claim(struct tier_space *space, mslot_t second, u32 count);
void tier_seconds_disclaim(struct tier_space *space, mslot_t second, u32 count);
/* Disclaims and frees them. */
void tier_seconds_free(struct tier_space *space, mslot_t second, u32 count);

/* @volume is the place's owner, or NULL if it is not mapped. It may have a second. */
void tier_pair(struct tier_space *space, struct tier_vmap *volume,
	       mslot_t place, mslot_t second);
/* Returns the second place, if there was one. It is still claimed. */
mslot_t tier_unpair(struct tier_space *space, struct tier_vmap *volume,
		    mslot_t place);
/* For places that the log has let go, and that no bio is aimed at. */
void tier_pairs_drop(struct tier_space *space, mslot_t place, u32 count);
/* Whether the two may differ. Only a copy from one to the other mends that. */
void tier_pair_set_unsure(struct tier_space *space, mslot_t place, bool unsure);

/* The rest need no lock. Inside a gate, what they return stays the slot's. */
mslot_t tier_second(struct tier_space *space, mslot_t place);
/* The same, if it can be believed. */
mslot_t tier_good_second(struct tier_space *space, mslot_t place);
bool tier_pair_unsure(struct tier_space *space, mslot_t place);
/* How many of @most places have none, or have theirs in a row and are as sure. */
u32 tier_pair_run(struct tier_space *space, mslot_t place, u32 most);
u32 tier_pairs_unsure(const struct tier_space *space);
/* The first place that is, or TIER_NO_PLACE. May take long. */
mslot_t tier_first_unsure(struct tier_space *space);

/* These have been written. */
void tier_places_stir(struct tier_space *space, mslot_t place, u32 count);
bool tier_place_stirred(struct tier_space *space, mslot_t place);
void tier_place_calm(struct tier_space *space, mslot_t place);

#endif
