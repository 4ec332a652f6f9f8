// SPDX-License-Identifier: GPL-2.0
#include "space/shares.h"
#include "space/area.h"

#define PLENTY ((s64)U32_MAX)

bool tier_shares_promised(const struct tier_space *space)
{
	return space->promised;
}

bool tier_shares_overpromised(struct tier_space *space)
{
	return space->promised > tier_tier_usage(space, space->slowest).slots;
}

s64 tier_shares_allowance(struct tier_space *space)
{
	unsigned long members = open_members(space, space->slowest);
	s64 slots = 0, taken = 0;
	unsigned int m;

	if (!space->promised)
		return PLENTY;
	for_each_set_bit(m, &members, TIER_MAX_MEMBERS) {
		const struct area *area = &space->area[m];

		slots += area_size(area) - area->set_aside;
		taken += area->mapped - area->protected;
	}
	return max_t(s64, slots - (s64)space->promised, 0) - taken;
}

static s64 writers_share(s64 unwritten)
{
	return clamp_t(s64, unwritten, 0, TIER_WRITERS_SHARE);
}

s64 tier_shares_spare_flash(const struct tier_view *view)
{
	struct tier_space *space = view->space;
	struct tier_usage pool, slow;
	s64 room, unwritten, homeless;

	if (!space->promised)
		return PLENTY;
	pool = tier_pool_usage(space);
	slow = tier_tier_usage(space, space->slowest);
	room = (s64)pool.available - slow.available;
	/* Those yet to be written, for which the slowest tier is too small. */
	homeless = (s64)space->promised -
		   (s64)max_t(u64, slow.slots, space->protected);
	unwritten = (s64)(view->slots - space->promised) -
		    (s64)(pool.mapped - space->protected);
	return room + space->lent + tier_shares_allowance(space) -
	       writers_share(unwritten + max_t(s64, homeless, 0));
}

s64 tier_shares_spare_homes(const struct tier_view *view)
{
	struct tier_space *space = view->space;
	struct tier_usage pool = tier_pool_usage(space);
	s64 slow = tier_tier_usage(space, space->slowest).available;
	/* Protected volumes have the first call on the log too. */
	s64 log = (s64)(space->seconds_limit >> !!space->promised) -
		  pool.seconds;
	s64 room = min((s64)pool.available - tier_view_owed(view, pool),
		       slow - writers_share((s64)(space->promised -
						  space->protected)));

	return min(log, room - (TIER_MOVERS_SHARE
				<< tier_chunk_order(space->slot_shift)));
}

s64 tier_shares_room(struct tier_space *space, bool protect)
{
	u64 slots = 0, slow = 0, mapped = 0, protected = 0;
	unsigned int m;

	for (m = 0; m < TIER_MAX_MEMBERS; m++) {
		const struct area *area = &space->area[m];

		if (!(space->members[area->tier] & ~failed_members(space) &
		      BIT(m)))
			continue;
		slots += area_size(area) - area->set_aside;
		if (area->tier == space->slowest)
			slow += area_size(area) - area->set_aside;
		mapped += area->mapped;
		protected += area->protected;
	}
	if (!protect)
		mapped += max(min(space->promised, slow), protected) -
			  protected;
	return (s64)slots - (s64)mapped;
}
