/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A move as the space sees it: which slots can go together, where to, and what
 * becomes of all their places afterwards. Calls need the map lock.
 */
#ifndef DM_TIER_SPACE_ROUTE_H
#define DM_TIER_SPACE_ROUTE_H

#include "space/view.h"

enum tier_route_aim {
	TIER_AIM_TIER,
	TIER_AIM_RESCUE, /* to make do with the good copy, or nothing */
	TIER_AIM_PAIR, /* the slots stay, and get a second place, or an equal one */
};

enum tier_route_end {
	TIER_END_NEW,
	TIER_END_HOME,
	TIER_END_SECOND,
};

struct tier_route {
	struct tier_vmap *volume;
	vslot_t slot;
	u32 count;

	/* Set by tier_route_open(). */
	mslot_t from;
	mslot_t to;
	enum tier_route_end end; /* what @to is */
	mslot_t had; /* their second places now */
	mslot_t second; /* and afterwards */
	bool stays; /* at @from */
	bool falls_back; /* @from has failed, and must not be read */
};

struct tier_route_terms {
	unsigned long avoid; /* members */
	enum tier_route_aim aim;
	u8 from; /* tiers; only TIER_AIM_TIER heeds the first */
	u8 to;
};

/*
 * Takes a destination for as many of the slots as lie in a row within one chunk,
 * and lowers the count to those. False if the first cannot move now. The caller
 * makes them busy before it lets go of the lock.
 *
 * A protected slot never ends up above the slowest tier with fewer places than it
 * had. One on a failed member goes to its good copy, whatever the terms.
 */
bool tier_route_open(struct tier_view *view, struct tier_route *route,
		     const struct tier_route_terms *terms);
/* Whether the destination already holds the data. */
bool tier_route_is_clean(struct tier_space *space,
			 const struct tier_route *route);

/* Once it is committed. If @differs, a write failed at some of its places only. */
void tier_route_switch(struct tier_space *space, const struct tier_route *route,
		       bool differs);
/* After that, once nobody uses the places that it has left. */
void tier_route_arrive(struct tier_space *space, const struct tier_route *route,
		       bool written);
/* A destination that is @in_doubt may be in the map on disk, and stays taken. */
void tier_route_abandon(struct tier_space *space,
			const struct tier_route *route, bool in_doubt);

#endif
