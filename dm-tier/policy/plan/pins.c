// SPDX-License-Identifier: GPL-2.0
#include "policy/plan/pins.h"

void tier_pins_set(struct tier_pins *pins, const struct tier_pin *pin,
		   u32 count)
{
	pins->pin = pin;
	pins->count = count;
}

u8 tier_pins_movable(const struct tier_pins *pins, u16 volume, vslot_t slot,
		     bool *clean)
{
	struct tier_place place = tier_view_locate(pins->setup->view, volume,
						   slot);

	pins->mandate->effort--;
	*clean = place.flags & TIER_SLOT_CLEAN;
	if (place.flags & TIER_SLOT_BUSY ||
	    tier_pace_banned(pins->pace, volume, slot) ||
	    tier_pins_tier(pins, volume, slot))
		return 0;
	return place.tier;
}
