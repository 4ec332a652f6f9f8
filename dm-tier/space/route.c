// SPDX-License-Identifier: GPL-2.0
#include "space/route.h"
#include "space/alloc.h"
#include "space/area.h"
#include "space/homes.h"
#include "space/pairs.h"
#include "space/shares.h"

/* How many of the slots lie in a row and in one chunk, and are paired alike. */
static u32 movable(struct tier_space *space, struct tier_route *route)
{
	const struct tier_vmap *volume = route->volume;
	u32 most;

	if (route->slot >= volume->slots || tier_slot_busy(volume, route->slot))
		return 0;
	route->from = tier_slot_place(volume, route->slot);
	if (!route->from)
		return 0;
	most = tier_chunk_rest(volume, route->slot,
			       tier_chunk_order(space->slot_shift));
	most = tier_slot_run(volume, route->slot, route->from,
			     min(route->count, most));
	return tier_pair_run(space, route->from, most);
}

static u32 slots_to_spare(const struct tier_view *view)
{
	struct tier_usage usage = tier_pool_usage(view->space);
	u32 owed = tier_view_owed(view, usage);

	return usage.available - min(usage.available, owed);
}

/* Writers may be waiting for the very slots that it would leave. */
static bool gives_way(const struct tier_view *view,
		      const struct tier_route *route, u8 to)
{
	struct tier_space *space = view->space;

	if (route->volume->protect)
		return to == space->slowest &&
		       tier_shares_spare_flash(view) < 0;
	return area_of(space, route->from)->tier == space->slowest &&
	       tier_shares_allowance(space) < 0;
}

static bool limit(struct tier_route *route, s64 most)
{
	route->count = clamp_t(s64, most, 0, route->count);
	return route->count;
}

static u8 tier_of(struct tier_space *space, mslot_t mslot)
{
	return area_of(space, mslot)->tier;
}

/* Whether what is there may stay. */
static bool is_open(struct tier_space *space, mslot_t mslot)
{
	return mslot && !tier_space_fenced(space, mslot) &&
	       !tier_space_failed(space, mslot);
}

static bool end_at_home(struct tier_space *space, struct tier_route *route)
{
	route->end = TIER_END_HOME;
	route->to = home_of(space, route->from);
	route->count = tier_homes_bind(space, route->from, route->count);
	return route->count;
}

static bool end_at_second(struct tier_route *route)
{
	route->end = TIER_END_SECOND;
	route->to = route->had;
	return true;
}

static struct tier_wish wish_of(const struct tier_route *route, u8 tier,
				unsigned long avoid)
{
	return (struct tier_wish){
		.volume = route->volume,
		.slot = route->slot,
		.count = route->count,
		.tier = tier,
		.avoid = avoid,
	};
}

static bool end_anew(struct tier_space *space, struct tier_route *route,
		     u8 tier, unsigned long avoid)
{
	struct tier_wish wish = wish_of(route, tier, avoid);

	route->to = tier_space_alloc(space, &wish);
	route->count = wish.count;
	return route->to != TIER_UNMAPPED;
}

/* A protected slot on a working member keeps both places, and both are mended. */
static bool open_to_copy(struct tier_space *space, struct tier_route *route)
{
	if (!tier_good_copy(space, route->from))
		return false;
	route->falls_back = tier_space_failed(space, route->from);
	if (!route->had)
		return end_at_home(space, route);
	route->stays = route->volume->protect && !route->falls_back;
	if (route->stays)
		route->second = route->had;
	return end_at_second(route);
}

static bool open_downwards(struct tier_view *view, struct tier_route *route,
			   unsigned long avoid)
{
	struct tier_space *space = view->space;
	mslot_t second = tier_good_second(space, route->from);

	if (!route->volume->protect &&
	    !limit(route, tier_shares_allowance(space)))
		return false;
	if (!avoid && is_open(space, second) &&
	    tier_of(space, second) == space->slowest)
		return end_at_second(route);
	/* A pair frees more than it takes. */
	if (!route->had && !gives_way(view, route, space->slowest) &&
	    !limit(route, slots_to_spare(view)))
		return false;
	if (!avoid && is_open(space, home_of(space, route->from)))
		return end_at_home(space, route);
	return end_anew(space, route, space->slowest, avoid);
}

static bool may_pair(struct tier_space *space, const struct tier_route *route,
		     mslot_t second)
{
	return is_open(space, second) && !is_doubted(space, second) &&
	       tier_seconds_fit(space, route->count);
}

static bool open_upwards(struct tier_view *view, struct tier_route *route,
			 u8 tier, unsigned long avoid)
{
	struct tier_space *space = view->space;
	mslot_t second = TIER_UNMAPPED;

	if (!gives_way(view, route, tier) &&
	    !limit(route, slots_to_spare(view)))
		return false;
	if (route->volume->protect &&
	    tier_of(space, route->from) == space->slowest) {
		second = route->from;
		if (!limit(route, tier_shares_spare_flash(view)) ||
		    !may_pair(space, route, second))
			return false;
	} else if (route->volume->protect) {
		second = tier_good_second(space, route->from);
	}
	if (second)
		avoid |= BIT(tier_mslot_member(second));
	if (!end_anew(space, route, tier, avoid))
		return false;
	route->second = second;
	return true;
}

/* A fence has to be left, and a twin's member may be all that a lower tier has. */
static bool open_to_tier(struct tier_view *view, struct tier_route *route,
			 const struct tier_route_terms *terms)
{
	struct tier_space *space = view->space;
	unsigned int step, tiers = 1;
	u32 count = route->count;

	if (tier_space_fenced(space, route->from))
		tiers = TIER_LEVELS - 1;
	else if (route->had && terms->to > terms->from)
		tiers = TIER_LEVELS - terms->to;

	for (step = 0; step < tiers; step++) {
		u8 tier = tier_fallback(terms->to, step);

		route->count = count;
		if (tier == space->slowest ?
			    open_downwards(view, route, terms->avoid) :
			    open_upwards(view, route, tier, terms->avoid))
			return true;
	}
	return false;
}

static bool pair_with_twin(struct tier_view *view, struct tier_route *route,
			   u8 fastest)
{
	struct tier_wish wish = wish_of(route, fastest, 0);

	wish.count = clamp_t(s64, tier_shares_spare_flash(view), 0,
			     min(route->count, slots_to_spare(view)));
	if (wish.count)
		route->to = tier_space_alloc_twin(view->space, &wish,
						  route->from);
	if (route->to)
		route->count = wish.count;
	return route->to != TIER_UNMAPPED;
}

static bool pair_with_home(struct tier_space *space, struct tier_route *route)
{
	if (may_pair(space, route, home_of(space, route->from)))
		return end_at_home(space, route);
	if (!end_anew(space, route, space->slowest, 0))
		return false;
	if (may_pair(space, route, route->to))
		return true;
	tier_space_free_trimmed(space, route->to, route->count);
	route->to = TIER_UNMAPPED;
	return false;
}

/* @tier says which kind is wanted. A slot that needs one takes the other too. */
static bool open_to_pair(struct tier_view *view, struct tier_route *route,
			 u8 tier)
{
	struct tier_space *space = view->space;
	mslot_t kept = tier_good_second(space, route->from);
	bool found;

	if (tier_of(space, route->from) == space->slowest)
		return false;
	if (!is_open(space, kept))
		kept = TIER_UNMAPPED;

	if (kept && tier_of(space, kept) == tier)
		found = end_at_second(route);
	else if (!tier_seconds_fit(space, route->count))
		found = false;
	else if (tier != space->slowest)
		found = pair_with_twin(view, route, tier) ||
			(!kept && pair_with_home(space, route));
	else
		found = pair_with_home(space, route) ||
			(route->volume->protect &&
			 pair_with_twin(view, route, 0));
	route->stays = true;
	route->second = route->to;
	return found;
}

static bool makes_a_second(const struct tier_route *route)
{
	return route->second && route->second != route->had;
}

static bool open_as_aimed(struct tier_view *view, struct tier_route *route,
			  const struct tier_route_terms *terms)
{
	struct tier_space *space = view->space;

	if (terms->aim == TIER_AIM_RESCUE ||
	    (tier_space_failed(space, route->from) &&
	     (route->had || tier_good_home(space, route->from))))
		return open_to_copy(space, route);
	if (terms->aim == TIER_AIM_PAIR)
		return open_to_pair(view, route, terms->to);
	return tier_of(space, route->from) == terms->from &&
	       open_to_tier(view, route, terms);
}

bool tier_route_open(struct tier_view *view, struct tier_route *route,
		     const struct tier_route_terms *terms)
{
	struct tier_space *space = view->space;

	assert_locked(space);
	*route = (struct tier_route){
		.volume = route->volume,
		.slot = route->slot,
		.count = route->count,
	};
	route->count = movable(space, route);
	if (!route->count)
		return false;
	route->had = second_of(space, route->from);
	if (!open_as_aimed(view, route, terms))
		return false;
	if (makes_a_second(route))
		tier_seconds_claim(space, route->second, route->count);
	return true;
}

/* Every write that has succeeded since the promotion has soiled its slot. */
bool tier_route_is_clean(struct tier_space *space,
			 const struct tier_route *route)
{
	u32 i;

	if (route->end == TIER_END_NEW)
		return false;
	for (i = 0; i < route->count; i++) {
		mslot_t from = tier_mslot_add(route->from, i);

		if (route->end == TIER_END_HOME ?
			    !tier_good_home(space, from) :
			    !route->falls_back && tier_pair_unsure(space, from))
			return false;
	}
	return true;
}

static void switch_second(struct tier_space *space,
			  const struct tier_route *route, u32 i)
{
	mslot_t place = tier_mslot_add(route->from, i);

	if (route->end == TIER_END_SECOND) {
		tier_homes_acquit(space, place);
		return;
	}
	if (route->end == TIER_END_HOME) {
		tier_homes_unbind(space, place, 1, false);
		tier_home_take(space, place);
	}
	tier_pair(space, route->volume, place,
		  tier_mslot_add(route->second, i));
}

void tier_route_switch(struct tier_space *space, const struct tier_route *route,
		       bool differs)
{
	mslot_t place = route->stays ? route->from : route->to;
	u32 i;

	for (i = 0; i < route->count; i++) {
		mslot_t at = tier_mslot_add(place, i);
		bool unsure = differs;

		if (route->stays) {
			unsure |= route->end == TIER_END_HOME &&
				  tier_home_unsure(space, at);
			switch_second(space, route, i);
		} else {
			unsure |= tier_pair_unsure(space,
						   tier_mslot_add(route->from,
								  i));
			tier_place_calm(space, at);
			if (route->second)
				tier_pair(space, NULL, at,
					  tier_mslot_add(route->second, i));
		}
		tier_pair_set_unsure(space, at, unsure);
	}
	if (!route->stays)
		tier_space_map(space, route->volume, route->slot, route->count,
			       place);
}

static void leave_source(struct tier_space *space,
			 const struct tier_route *route, bool written)
{
	if (route->end == TIER_END_HOME)
		tier_homes_unbind(space, route->from, route->count, true);
	else if (route->second != route->from)
		tier_homes_vacate(space, route->from, route->to, route->count,
				  !written);
}

/* A second place that is no longer needed may yet serve as a home. */
static void leave_second(struct tier_space *space,
			 const struct tier_route *route, u32 i, bool written)
{
	mslot_t from = tier_mslot_add(route->from, i);
	mslot_t had = tier_mslot_add(route->had, i);
	bool clean = !route->stays && !written &&
		     tier_good_second(space, from) &&
		     !tier_pair_unsure(space, from);

	if (!route->stays)
		tier_unpair(space, NULL, from);
	if (route->had == route->second)
		return;
	tier_seconds_disclaim(space, had, 1);
	if (route->had != route->to)
		tier_home_offer(space,
				route->stays ? from :
					       tier_mslot_add(route->to, i),
				had, clean);
}

void tier_route_arrive(struct tier_space *space, const struct tier_route *route,
		       bool written)
{
	u32 i;

	for (i = 0; route->had && i < route->count; i++)
		leave_second(space, route, i, written);
	if (!route->stays)
		leave_source(space, route, written);
}

void tier_route_abandon(struct tier_space *space,
			const struct tier_route *route, bool in_doubt)
{
	u32 i;

	if (makes_a_second(route))
		tier_seconds_disclaim(space, route->second, route->count);
	if (route->end == TIER_END_HOME)
		tier_homes_unbind(space, route->from, route->count, false);
	else if (route->end == TIER_END_NEW && !in_doubt)
		tier_space_free(space, route->to, route->count);
	/* A slot that was lost meanwhile has left its home to the move. */
	for (i = 0; i < route->count; i++) {
		if (!route->volume->place[route->slot + i])
			tier_homes_drop(space, tier_mslot_add(route->from, i),
					1);
	}
}
