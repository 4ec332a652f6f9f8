// SPDX-License-Identifier: GPL-2.0
#include "space/homes.h"
#include "space/area.h"
#include "space/pairs.h"

/* For one hold of the map lock, whatever the pool's size. */
#define SHED_LOOKS 512
#define SHED_BATCH 16

static bool is_clean(struct tier_space *space, mslot_t mslot)
{
	const unsigned long *clean = area_of(space, mslot)->clean;

	return clean && test_bit(tier_mslot_number(mslot), clean);
}

static unsigned long ailing_members(struct tier_space *space)
{
	return space->host->ailing ? space->host->ailing(space->host) : 0;
}

mslot_t tier_home(struct tier_space *space, mslot_t mslot)
{
	return home_of(space, mslot);
}

mslot_t tier_good_home(struct tier_space *space, mslot_t mslot)
{
	mslot_t home = home_of(space, mslot);

	if (!is_clean(space, mslot) || !home || is_doubted(space, home) ||
	    tier_space_failed(space, home))
		return TIER_UNMAPPED;
	return home;
}

bool tier_home_unsure(struct tier_space *space, mslot_t mslot)
{
	return tier_good_home(space, mslot) && tier_place_stirred(space, mslot);
}

mslot_t tier_good_copy(struct tier_space *space, mslot_t mslot)
{
	if (second_of(space, mslot))
		return tier_good_second(space, mslot);
	return tier_good_home(space, mslot);
}

bool tier_home_doubted(struct tier_space *space, mslot_t mslot)
{
	return is_clean(space, mslot) &&
	       is_doubted(space, home_of(space, mslot));
}

void tier_homes_soil(struct tier_space *space, mslot_t mslot, u32 count)
{
	unsigned long *clean = area_of(space, mslot)->clean;
	u32 n = tier_mslot_number(mslot);

	for (; clean && count; count--, n++) {
		if (test_bit(n, clean))
			clear_bit(n, clean);
	}
}

static void set_spare(struct tier_space *space, mslot_t mslot, bool spare)
{
	struct tier_slots *homed = &area_of(space, mslot)->homed;
	u32 n = tier_mslot_number(mslot);

	area_of(space, home_of(space, mslot))->spare_homes += spare ? 1 : -1;
	if (spare)
		tier_set_add(homed, n, 1);
	else
		tier_set_remove(homed, n, 1);
}

static void give_home(struct tier_space *space, mslot_t mslot, mslot_t home,
		      bool clean)
{
	struct area *area = area_of(space, mslot);

	area->home[tier_mslot_number(mslot)] = home;
	set_spare(space, mslot, true);
	if (clean)
		set_bit(tier_mslot_number(mslot), area->clean);
}

mslot_t tier_home_take(struct tier_space *space, mslot_t mslot)
{
	mslot_t home = home_of(space, mslot);

	assert_locked(space);
	if (home != TIER_UNMAPPED) {
		set_spare(space, mslot, false);
		tier_homes_soil(space, mslot, 1);
		area_of(space, mslot)->home[tier_mslot_number(mslot)] =
			TIER_UNMAPPED;
	}
	return home;
}

/* For good, so that the slot has nowhere to be rescued to. */
static mslot_t take_home(struct tier_space *space, mslot_t mslot)
{
	if (home_of(space, mslot))
		tier_homes_acquit(space, mslot);
	return tier_home_take(space, mslot);
}

void tier_home_offer(struct tier_space *space, mslot_t mslot, mslot_t home,
		     bool clean)
{
	assert_locked(space);
	if (area_of(space, mslot)->home && !home_of(space, mslot) &&
	    !area_of(space, home)->home && !tier_space_fenced(space, home))
		give_home(space, mslot, home, clean);
	else
		tier_space_free(space, home, 1);
}

void tier_homes_drop(struct tier_space *space, mslot_t mslot, u32 count)
{
	u32 i;

	assert_locked(space);
	for (i = 0; i < count && area_of(space, mslot)->home; i++) {
		mslot_t home = take_home(space, tier_mslot_add(mslot, i));

		if (home != TIER_UNMAPPED)
			tier_space_free(space, home, 1);
	}
}

u32 tier_homes_bind(struct tier_space *space, mslot_t from, u32 most)
{
	bool good = !!tier_good_home(space, from);
	mslot_t home = home_of(space, from);
	u32 n;

	assert_locked(space);
	for (n = 0; home && n < most; n++) {
		mslot_t next = tier_mslot_add(from, n);

		if (home_of(space, next) != tier_mslot_add(home, n) ||
		    !!tier_good_home(space, next) != good)
			break;
		set_spare(space, next, false);
	}
	return n;
}

void tier_homes_unbind(struct tier_space *space, mslot_t from, u32 count,
		       bool arrived)
{
	u32 i;

	assert_locked(space);
	for (i = 0; i < count; i++) {
		set_spare(space, tier_mslot_add(from, i), true);
		if (arrived)
			take_home(space, tier_mslot_add(from, i));
	}
	if (arrived)
		tier_space_free(space, from, count);
}

void tier_homes_vacate(struct tier_space *space, mslot_t from, mslot_t to,
		       u32 count, bool clean)
{
	bool promoted = !area_of(space, from)->home;
	u32 i;

	assert_locked(space);
	if (!area_of(space, to)->home) {
		tier_homes_drop(space, from, count);
		tier_space_free(space, from, count);
		return;
	}
	for (i = 0; i < count; i++) {
		mslot_t source = tier_mslot_add(from, i);
		bool same = clean &&
			    (promoted || tier_good_home(space, source));
		mslot_t home;

		if (tier_home_unsure(space, source))
			tier_places_stir(space, tier_mslot_add(to, i), 1);
		home = promoted ? source : take_home(space, source);
		if (home != TIER_UNMAPPED)
			tier_home_offer(space, tier_mslot_add(to, i), home,
					same);
	}
	if (!promoted)
		tier_space_free(space, from, count);
}

bool tier_homes_suspect(struct tier_space *space, mslot_t mslot, u32 count)
{
	struct tier_slots *suspect = &area_of(space, mslot)->suspect;
	bool any = false;

	assert_locked(space);
	for (; count; count--, mslot = tier_mslot_add(mslot, 1)) {
		if (!tier_good_copy(space, mslot))
			continue;
		tier_set_remove(suspect, tier_mslot_number(mslot), 1);
		tier_set_add(suspect, tier_mslot_number(mslot), 1);
		any = true;
	}
	return any;
}

void tier_homes_acquit(struct tier_space *space, mslot_t mslot)
{
	assert_locked(space);
	tier_set_remove(&area_of(space, mslot)->suspect,
			tier_mslot_number(mslot), 1);
}

bool tier_homes_next_suspect(struct tier_space *space, mslot_t *at, u16 *volume,
			     vslot_t *slot)
{
	u32 n, from = tier_mslot_number(*at) + 1;
	unsigned int m;

	assert_locked(space);
	for (m = tier_mslot_member(*at); m < TIER_MAX_MEMBERS; m++, from = 0) {
		struct area *area = &space->area[m];

		n = tier_set_size(&area->suspect) ?
			    tier_set_next(&area->suspect, from) :
			    0;
		if (!n || n < from)
			continue;
		*at = tier_mslot(m, n);
		if (!area->owner[n] || !tier_good_copy(space, *at))
			tier_homes_acquit(space, *at);
		*volume = area->owner[n] - 1;
		*slot = area->owner_slot[n];
		return true;
	}
	return false;
}

/* Members whose good homes are worth more than the slots that they hold. */
static unsigned long doubtful_members(struct tier_space *space)
{
	return ailing_members(space) | space->draining;
}

static mslot_t next_spare(struct tier_space *space, unsigned int m)
{
	struct area *area = &space->area[m];

	area->shed_cursor = tier_set_next(&area->homed, area->shed_cursor + 1);
	return tier_mslot(m, area->shed_cursor);
}

static u32 looks_at(struct tier_space *space, unsigned int m)
{
	return min_t(u32, tier_set_size(&space->area[m].homed), SHED_LOOKS);
}

static bool shed(struct tier_space *space, unsigned int m, unsigned long avoid,
		 bool anywhere, bool keep_good)
{
	u32 looks = looks_at(space, m), count = 0;

	while (looks-- && count < SHED_BATCH) {
		mslot_t mslot = next_spare(space, m);
		mslot_t home = home_of(space, mslot);

		if (avoid & BIT(tier_mslot_member(home)) ||
		    (!anywhere && tier_space_fenced(space, home)) ||
		    (keep_good && tier_good_home(space, mslot)))
			continue;
		tier_homes_drop(space, mslot, 1);
		count++;
	}
	return count;
}

bool tier_homes_shed(struct tier_space *space, unsigned long avoid,
		     bool anywhere)
{
	unsigned long doubtful = doubtful_members(space);
	unsigned int m;

	assert_locked(space);
	for (m = 0; m < TIER_MAX_MEMBERS; m++) {
		if (shed(space, m, avoid, anywhere, doubtful & BIT(m)))
			return true;
	}
	/* A volume's write has no other way: it must not fail for space. */
	for_each_set_bit(m, &doubtful, TIER_MAX_MEMBERS) {
		if (anywhere && shed(space, m, avoid, anywhere, false))
			return true;
	}
	return false;
}

void tier_homes_shed_fenced(struct tier_space *space, unsigned int m)
{
	u32 looks = looks_at(space, m);
	unsigned long ailing;

	assert_locked(space);
	if (!looks || !(space->members[space->slowest] & space->fenced))
		return;
	ailing = ailing_members(space);
	while (looks--) {
		mslot_t mslot = next_spare(space, m);
		mslot_t home = home_of(space, mslot);

		if (!tier_space_fenced(space, home))
			continue;
		/* If it is the sounder copy, the slot leaves by way of it. */
		if (!(ailing & BIT(m)) ||
		    ailing & BIT(tier_mslot_member(home)) ||
		    !tier_homes_suspect(space, mslot, 1))
			tier_homes_drop(space, mslot, 1);
	}
}

void tier_homes_inherit(struct tier_space *space, struct tier_space *old)
{
	unsigned int m;
	u32 n;

	if (space->slowest != old->slowest)
		return;
	for (m = 0; m < TIER_MAX_MEMBERS; m++) {
		const struct area *area = &old->area[m];

		for (n = 0; area->home && n < area->slots.span.end; n++) {
			mslot_t home = area->home[n], mslot = tier_mslot(m, n);

			if (!(n & U16_MAX))
				tier_yield();
			if (home == TIER_UNMAPPED)
				continue;
			tier_slots_take(&area_of(space, home)->slots,
					tier_mslot_number(home), 1);
			give_home(space, mslot, home, is_clean(old, mslot));
			if (tier_place_stirred(old, mslot))
				tier_places_stir(space, mslot, 1);
		}
	}
}
