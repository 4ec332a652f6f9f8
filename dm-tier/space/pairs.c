// SPDX-License-Identifier: GPL-2.0
#include "space/pairs.h"
#include "space/area.h"

bool tier_seconds_fit(struct tier_space *space, u32 count)
{
	u64 seconds = count;
	unsigned int m;

	for (m = 0; m < TIER_MAX_MEMBERS; m++)
		seconds += space->area[m].seconds;
	return seconds <= space->seconds_limit;
}

void tier_seconds_set_limit(struct tier_space *space, u32 limit)
{
	assert_locked(space);
	space->seconds_limit = limit;
}

void tier_seconds_claim(struct tier_space *space, mslot_t second, u32 count)
{
	assert_locked(space);
	area_of(space, second)->seconds += count;
}

void tier_seconds_disclaim(struct tier_space *space, mslot_t second, u32 count)
{
	assert_locked(space);
	area_of(space, second)->seconds -= count;
}

void tier_seconds_free(struct tier_space *space, mslot_t second, u32 count)
{
	tier_seconds_disclaim(space, second, count);
	tier_space_free(space, second, count);
}

void tier_pair(struct tier_space *space, struct tier_vmap *volume,
	       mslot_t place, mslot_t second)
{
	struct area *area = area_of(space, place);

	assert_locked(space);
	if (!second_of(space, place)) {
		area->pairs++;
		if (volume)
			area_count_sole(space, volume, place, -1);
	}
	WRITE_ONCE(area->second[tier_mslot_number(place)], second);
}

mslot_t tier_unpair(struct tier_space *space, struct tier_vmap *volume,
		    mslot_t place)
{
	struct area *area = area_of(space, place);
	mslot_t second = second_of(space, place);

	assert_locked(space);
	if (!second)
		return TIER_UNMAPPED;
	WRITE_ONCE(area->second[tier_mslot_number(place)], TIER_UNMAPPED);
	area->pairs--;
	/* A reader that finds the pair no longer unsure must find it gone. */
	smp_wmb();
	tier_pair_set_unsure(space, place, false);
	if (volume)
		area_count_sole(space, volume, place, 1);
	return second;
}

void tier_pairs_drop(struct tier_space *space, mslot_t place, u32 count)
{
	for (; count && area_of(space, place)->pairs; count--) {
		mslot_t second = tier_unpair(space, NULL, place);

		if (second)
			tier_seconds_free(space, second, 1);
		place = tier_mslot_add(place, 1);
	}
}

bool tier_pair_unsure(struct tier_space *space, mslot_t place)
{
	const unsigned long *unsure = area_of(space, place)->unsure;

	return unsure && test_bit(tier_mslot_number(place), unsure);
}

void tier_pair_set_unsure(struct tier_space *space, mslot_t place, bool unsure)
{
	assert_locked(space);
	unsure &= second_of(space, place) != TIER_UNMAPPED;
	if (unsure == tier_pair_unsure(space, place))
		return;
	__assign_bit(tier_mslot_number(place), area_of(space, place)->unsure,
		     unsure);
	WRITE_ONCE(space->unsure, space->unsure + (unsure ? 1 : -1));
}

mslot_t tier_second(struct tier_space *space, mslot_t place)
{
	return second_of(space, place);
}

/* A place that has failed may have lost anything, so even doubt is better. */
mslot_t tier_good_second(struct tier_space *space, mslot_t place)
{
	mslot_t second = second_of(space, place);

	if (!second || tier_space_failed(space, second) ||
	    (is_doubted(space, second) && !tier_space_failed(space, place)))
		return TIER_UNMAPPED;
	return second;
}

u32 tier_pair_run(struct tier_space *space, mslot_t place, u32 most)
{
	mslot_t second = second_of(space, place);
	bool unsure = tier_pair_unsure(space, place);
	u32 n;

	if (!area_of(space, place)->second)
		return most;
	for (n = 1; n < most; n++) {
		mslot_t next = tier_mslot_add(place, n);

		if (second_of(space, next) != tier_mslot_along(second, n) ||
		    tier_pair_unsure(space, next) != unsure)
			break;
	}
	return n;
}

u32 tier_pairs_unsure(const struct tier_space *space)
{
	return READ_ONCE(space->unsure);
}

mslot_t tier_first_unsure(struct tier_space *space)
{
	unsigned int m;

	for (m = 0; m < TIER_MAX_MEMBERS; m++) {
		const struct area *area = &space->area[m];
		u32 end = area->unsure ? area->slots.span.end : 0;
		u32 n = end ? find_next_bit(area->unsure, end, 0) : 0;

		if (n < end)
			return tier_mslot(m, n);
	}
	return TIER_NO_PLACE;
}

void tier_places_stir(struct tier_space *space, mslot_t place, u32 count)
{
	unsigned long *stirred = area_of(space, place)->stirred;
	u32 n = tier_mslot_number(place);

	for (; stirred && count; count--, n++) {
		if (!test_bit(n, stirred))
			set_bit(n, stirred);
	}
}

bool tier_place_stirred(struct tier_space *space, mslot_t place)
{
	const unsigned long *stirred = area_of(space, place)->stirred;

	return stirred && test_bit(tier_mslot_number(place), stirred);
}

void tier_place_calm(struct tier_space *space, mslot_t place)
{
	if (tier_place_stirred(space, place))
		clear_bit(tier_mslot_number(place),
			  area_of(space, place)->stirred);
}
