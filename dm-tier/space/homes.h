/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A promoted slot keeps its place on the slowest tier as its home, so that it
 * goes back beside its neighbours, and with no copy while it is clean. A home is
 * free as far as the metadata knows, and is given up when space is short.
 *
 * One that is recorded is a home no longer, but a second place: see pairs.h.
 *
 * A clean home may also be the only good copy. So homes are given up one by one,
 * and those of a member that is ailing or being drained go last.
 *
 * Calls need the map lock unless they say otherwise.
 */
#ifndef DM_TIER_SPACE_HOMES_H
#define DM_TIER_SPACE_HOMES_H

#include "space/space.h"

/* Without the lock, these five give answers that may be out of date. */
mslot_t tier_home(struct tier_space *space, mslot_t mslot);
/* The home, if it can be trusted to hold what the slot does. */
mslot_t tier_good_home(struct tier_space *space, mslot_t mslot);
/* Whether it is good, but may differ by a write that failed. */
bool tier_home_unsure(struct tier_space *space, mslot_t mslot);
/* The good second place, or the good home of a slot that has no second. */
mslot_t tier_good_copy(struct tier_space *space, mslot_t mslot);
/* Whether it would be good, had its member not failed a flush. */
bool tier_home_doubted(struct tier_space *space, mslot_t mslot);

/* When a write to these slots has succeeded, before it ends. Needs no lock. */
void tier_homes_soil(struct tier_space *space, mslot_t mslot, u32 count);

/*
 * For a move home. Returns how many slots from @from on have homes in a row, all
 * good or none, and keeps those from being given up.
 */
u32 tier_homes_bind(struct tier_space *space, mslot_t from, u32 most);
/* If the slots have @arrived, @from is freed. */
void tier_homes_unbind(struct tier_space *space, mslot_t from, u32 count,
		       bool arrived);
/* Frees the source of any other finished move, or keeps it as a home. */
void tier_homes_vacate(struct tier_space *space, mslot_t from, mslot_t to,
		       u32 count, bool clean);
/* Makes an allocated slot a home if it can be one, and otherwise frees it. */
void tier_home_offer(struct tier_space *space, mslot_t mslot, mslot_t home,
		     bool clean);
/* To be its second place: a slot that is suspect stays so. */
mslot_t tier_home_take(struct tier_space *space, mslot_t mslot);
void tier_homes_drop(struct tier_space *space, mslot_t mslot, u32 count);
/* Frees some that are not on @avoid, nor in a fence unless @anywhere. */
bool tier_homes_shed(struct tier_space *space, unsigned long avoid,
		     bool anywhere);
/* Gives up some homes of a member's slots that keep a fence from emptying. */
void tier_homes_shed_fenced(struct tier_space *space, unsigned int member);

/* These slots have failed a request. Returns whether any has a good copy. */
bool tier_homes_suspect(struct tier_space *space, mslot_t mslot, u32 count);
void tier_homes_acquit(struct tier_space *space, mslot_t mslot);
/* Finds the next of them after @at, which starts as 0, and whose slot it is. */
bool tier_homes_next_suspect(struct tier_space *space, mslot_t *at, u16 *volume,
			     vslot_t *slot);

/* For a new space, from the one that it replaces. Sleeps, and needs no lock. */
void tier_homes_inherit(struct tier_space *space, struct tier_space *old);

#endif
