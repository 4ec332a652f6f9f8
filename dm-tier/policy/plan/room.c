// SPDX-License-Identifier: GPL-2.0
/* Who may have how much of a tier: headroom, promises and reservations. */
#include "policy/state.h"

#define HEADROOM_SHARE 64
#define MAX_HEADROOM_BYTES BIT_ULL(32)

static u32 auto_headroom(const struct tier_policy *p, u8 tier)
{
	return min_t(u64, tier_view_capacity(p->view, tier) / HEADROOM_SHARE,
		     MAX_HEADROOM_BYTES >> p->geometry.slot_shift);
}

static u32 wanted_headroom(const struct tier_policy *p)
{
	u64 bytes = p->settings.value[TIER_SET_HEADROOM];
	u32 shift = p->geometry.slot_shift;

	if (bytes == TIER_AUTO)
		return auto_headroom(p, p->fastest);
	return min_t(u64, (bytes + BIT_ULL(shift) - 1) >> shift,
		     tier_view_capacity(p->view, p->fastest));
}

/*
 * Headroom is made of the pool's free slots. With three tiers, some must stay
 * below the first, or the other two could never swap.
 */
void tier_room_review(struct tier_policy *p)
{
	struct tier_level_state *first = &p->level[p->fastest];
	u8 middle = first->below == p->slowest ? 0 : first->below;
	u64 spare = 0, kept = 0;
	u8 tier;

	if (!first->below)
		return;
	for (tier = p->fastest; tier; tier = p->level[tier].below) {
		spare += tier_view_free(p->view, tier);
		spare += p->level[tier].leaving;
	}
	if (middle)
		kept = min_t(u64, (spare + 1) / 2,
			     2U << tier_move_shift(p->geometry.slot_shift));
	first->headroom = min_t(u64, wanted_headroom(p), spare - kept);
	if (middle)
		p->level[middle].headroom =
			min_t(u64, auto_headroom(p, middle),
			      (spare - first->headroom) / 2);
}

u32 tier_room_now(const struct tier_policy *p, u8 tier)
{
	u32 free = tier_view_free(p->view, tier);

	return free - min(free, p->level[tier].promised);
}

s64 tier_room_soon(const struct tier_policy *p, u8 tier)
{
	const struct tier_level_state *level = &p->level[tier];

	return (s64)tier_view_free(p->view, tier) + level->leaving -
	       level->promised - level->headroom;
}

bool tier_room_contested(const struct tier_policy *p)
{
	return p->held_high || tier_targets_enforced(p->targets);
}

static u32 reserved(const struct tier_policy *p, u16 volume, u8 tier)
{
	if (p->volume[volume].placement == TIER_PLACE_HIGHEST)
		return U32_MAX;
	if (!tier_targets_enforced(p->targets))
		return 0;
	return tier_targets_reserved(p->targets, volume, tier);
}

/* What a volume will hold once its moves have ended. */
static s64 held(const struct tier_policy *p, u16 volume, u8 tier)
{
	const struct tier_volume_state *v = &p->volume[volume];

	return (s64)tier_view_used(p->view, volume, tier) + v->arriving[tier] -
	       v->leaving[tier];
}

bool tier_room_owed(const struct tier_policy *p, u16 volume, u8 tier)
{
	u32 owed = reserved(p, volume, tier);

	return owed && held(p, volume, tier) < owed;
}

u32 tier_room_borrowed(const struct tier_policy *p, u16 volume, u8 tier)
{
	u32 owed = reserved(p, volume, tier);

	if (!owed)
		return U32_MAX;
	return max_t(s64, held(p, volume, tier) - owed, 0);
}
