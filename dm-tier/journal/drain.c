// SPDX-License-Identifier: GPL-2.0
#include "journal/drain.h"
#include "device/failure.h"
#include "map/stock.h"

bool tier_member_drained(struct tier_map *map, const struct tier_label *label,
			 unsigned int m)
{
	return label->member[m].flags & TIER_MEMBER_DRAINING &&
	       !tier_stock_on_member(map, m).fenced &&
	       tier_copy_on(label, m) < 0;
}

enum tier_member_state tier_member_state(struct tier_map *map,
					 const struct tier_label *label,
					 unsigned int m)
{
	if (!READ_ONCE(map->members->member[m].bdev))
		return TIER_STATE_MISSING;
	if (tier_member_drained(map, label, m))
		return TIER_STATE_DRAINED;
	if (label->member[m].flags & TIER_MEMBER_DRAINING)
		return TIER_STATE_DRAINING;
	return tier_members_failed(map->members) & BIT(m) ? TIER_STATE_FAILED :
							    TIER_STATE_ACTIVE;
}

unsigned long tier_members_in(struct tier_map *map,
			      const struct tier_label *label,
			      enum tier_member_state state)
{
	unsigned long members = 0;
	unsigned int m;

	tier_for_each_member(label, m) {
		if (tier_member_state(map, label, m) == state)
			members |= BIT(m);
	}
	return members;
}
