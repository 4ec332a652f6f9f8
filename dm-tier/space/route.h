/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A move as the space sees it: which slots can go together, where to, and what
 * becomes of both places afterwards. Calls need the map lock.
 */
#ifndef DM_TIER_SPACE_ROUTE_H
#define DM_TIER_SPACE_ROUTE_H

#include "space/view.h"

struct tier_route {
	struct tier_vmap *volume;
	vslot_t slot;
	u32 count;

	/* Set by tier_route_open(). */
	mslot_t from;
	mslot_t to;
	bool going_home;
};

struct tier_route_terms {
	unsigned long avoid; /* members */
	u8 from; /* tiers */
	u8 to;
	bool rescue; /* to the good home, or nowhere */
};

/*
 * Takes a destination for as many of the slots as lie in a row within one chunk,
 * and lowers the count to those. False if the first cannot move now. The caller
 * makes them busy before it lets go of the lock.
 */
bool tier_route_open(struct tier_view *view, struct tier_route *route,
		     const struct tier_route_terms *terms);
/* Whether the destination already holds the data. */
bool tier_route_is_clean(struct tier_space *space,
			 const struct tier_route *route);

/* Once the map names the destination, and nobody uses the source. */
void tier_route_arrive(struct tier_space *space, const struct tier_route *route,
		       bool written);
/* A destination that is @in_doubt may be in the map on disk, and stays taken. */
void tier_route_abandon(struct tier_space *space,
			const struct tier_route *route, bool in_doubt);

#endif
