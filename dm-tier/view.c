// SPDX-License-Identifier: GPL-2.0
/* Shows the policy the maps. It holds the policy lock, and not the pool's. */
#include "space.h"
#include "view.h"

static struct tier_volume *volume_of(struct tier_view *view, u16 id)
{
	return id < TIER_MAX_VOLUMES ? view->pool->volume[id] : NULL;
}

struct tier_place tier_view_locate(struct tier_view *view, u16 id, vslot_t slot)
{
	const struct tier_volume *volume = volume_of(view, id);
	struct tier_place place = {};
	mslot_t mslot;
	bool busy;

	if (!volume || slot >= volume->slots)
		return place;
	/* First, or a first write that ends meanwhile would show as neither. */
	busy = tier_slot_busy(volume, slot);
	mslot = tier_slot_place(volume, slot);
	if (mslot != TIER_UNMAPPED)
		place = tier_space_place(view->pool->space, mslot);
	if (busy)
		place.flags |= TIER_SLOT_BUSY;
	return place;
}

bool tier_view_resident(struct tier_view *view, u8 tier, u32 index, u16 *volume,
			vslot_t *slot)
{
	return tier_space_resident(view->pool->space, tier, index, volume,
				   slot);
}

u32 tier_view_free(struct tier_view *view, u8 tier)
{
	return tier_tier_usage(view->pool->space, tier).available;
}

u32 tier_view_capacity(struct tier_view *view, u8 tier)
{
	return tier_tier_usage(view->pool->space, tier).slots;
}

u32 tier_view_used(struct tier_view *view, u16 id, u8 tier)
{
	const struct tier_volume *volume = volume_of(view, id);

	return volume ? READ_ONCE(volume->used[tier]) : 0;
}
