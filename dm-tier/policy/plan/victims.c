// SPDX-License-Identifier: GPL-2.0
/*
 * Finds what should leave a fast tier by sampling its residents, so that a hit
 * has no list to keep in order and a search costs the same on any tier.
 */
#include "policy/state.h"

static u32 common_divisor(u32 a, u32 b)
{
	while (b) {
		u32 rest = a % b;

		a = b;
		b = rest;
	}
	return a;
}

/* Steps of the golden ratio spread any few samples evenly, and visit all. */
void tier_victims_init(struct tier_policy *p)
{
	u8 tier;

	for (tier = p->fastest; tier != p->slowest;
	     tier = p->level[tier].below) {
		u32 slots = p->geometry.slots[tier];
		u32 stride = tier_reduce(0x9e3779b9, slots);

		while (common_divisor(slots, stride) != 1)
			stride++;
		p->level[tier].stride = stride;
	}
}

void tier_victims_forget(struct tier_policy *p)
{
	u32 volume, tier;

	for (tier = 1; tier < TIER_LEVELS - 1; tier++) {
		p->level[tier].open.count = 0;
		p->level[tier].refusals = 0;
		p->level[tier].barren = 0;
		p->level[tier].stuck = false;
		for (volume = 0; volume < TIER_MAX_VOLUMES; volume++)
			p->volume[volume].reserved[tier].count = 0;
	}
}

u8 tier_movable(struct tier_policy *p, u16 volume, vslot_t slot, bool *clean)
{
	struct tier_place place = tier_view_locate(p->view, volume, slot);

	p->effort--;
	*clean = place.flags & TIER_SLOT_CLEAN;
	if (place.flags & TIER_SLOT_BUSY ||
	    tier_pace_banned(&p->pace, volume, slot) ||
	    tier_orders_pinned(p, volume, slot))
		return 0;
	return place.tier;
}

static void enlist(struct tier_shortlist *list, struct tier_suspect suspect,
		   u32 extent_shift)
{
	struct tier_suspect *s = list->suspect;
	u32 at;

	if (list->count == TIER_SHORTLIST && suspect.rank >= s[0].rank)
		return;
	for (at = 0; at < list->count; at++)
		if (s[at].volume == suspect.volume &&
		    !((s[at].slot ^ suspect.slot) >> extent_shift))
			return;
	if (list->count == TIER_SHORTLIST)
		memmove(s, s + 1, --list->count * sizeof(*s));
	for (at = list->count++; at && s[at - 1].rank <= suspect.rank; at--)
		s[at] = s[at - 1];
	s[at] = suspect;
}

static void sample(struct tier_policy *p, u8 tier)
{
	struct tier_level_state *level = &p->level[tier];
	u32 slots = p->geometry.slots[tier], shift = tier_extent_shift(p);
	struct tier_shortlist *list = &level->open;
	struct tier_suspect s;
	u64 hand = (u64)level->hand + level->stride;
	bool clean;

	level->hand = hand < slots ? hand : hand - slots;
	level->barren += level->barren < slots;
	p->effort--;
	if (!tier_view_resident(p->view, tier, level->hand, &s.volume,
				&s.slot) ||
	    s.volume >= TIER_MAX_VOLUMES ||
	    s.slot >= p->volume[s.volume].slots ||
	    p->volume[s.volume].placement == TIER_PLACE_FROZEN ||
	    tier_movable(p, s.volume, s.slot, &clean) != tier)
		return;
	if (tier_room_contested(p) && !tier_room_borrowed(p, s.volume, tier))
		list = &p->volume[s.volume].reserved[tier];
	else
		level->barren = 0;
	s.rank = tier_tracker_worth(p->tracker, s.volume, s.slot >> shift).rank;
	if (p->volume[s.volume].placement == TIER_PLACE_LOWEST)
		s.rank = 0;
	s.slot = s.slot >> shift << shift;
	enlist(list, s, shift);
}

void tier_victims_sample(struct tier_policy *p, u8 tier, u32 samples)
{
	while (samples--)
		sample(p, tier);
}

bool tier_victims_exhausted(const struct tier_policy *p, u8 tier)
{
	return p->level[tier].barren == p->geometry.slots[tier];
}

/* Moves a suspect on to the first slot of its extent that can go. */
static bool find_slot(struct tier_policy *p, struct tier_suspect *s, u8 tier,
		      bool *clean)
{
	vslot_t last = s->slot | (u32)(BIT(tier_extent_shift(p)) - 1);

	while (tier_movable(p, s->volume, s->slot, clean) != tier) {
		if (s->slot == last)
			return false;
		s->slot++;
	}
	return true;
}

static bool goes_along(struct tier_policy *p, const struct tier_victim *victim,
		       vslot_t leader, vslot_t slot)
{
	const struct tier_move *move = &victim->move;
	u32 shift = tier_extent_shift(p);
	struct tier_worth worth;
	bool clean;

	if ((slot ^ leader) >> tier_move_shift(p->geometry.slot_shift) ||
	    tier_movable(p, move->volume, slot, &clean) != move->from ||
	    (victim->clean && !clean))
		return false;
	if (!((slot ^ leader) >> shift))
		return true;
	worth = tier_tracker_worth(p->tracker, move->volume, slot >> shift);
	return worth.rank / 2 <= victim->worth.rank;
}

/* Cold neighbours leave together: one copy, and their layout is kept. */
static void widen(struct tier_policy *p, struct tier_victim *victim, u32 most)
{
	struct tier_move *move = &victim->move;
	vslot_t leader = move->slot;

	while (move->count < most &&
	       goes_along(p, victim, leader, move->slot + move->count))
		move->count++;
	while (move->count < most &&
	       goes_along(p, victim, leader, move->slot - 1)) {
		move->slot--;
		move->count++;
	}
}

bool tier_victims_peek(struct tier_policy *p, struct tier_shortlist *list,
		       u8 tier, u32 most, struct tier_victim *victim)
{
	u32 shift = tier_extent_shift(p), tries;

	for (tries = 0; list->count; tries++) {
		struct tier_suspect s = list->suspect[--list->count];
		u32 borrowed = list == &p->level[tier].open ?
				       tier_room_borrowed(p, s.volume, tier) :
				       U32_MAX;

		if (!borrowed || !find_slot(p, &s, tier, &victim->clean))
			continue;
		victim->worth = tier_tracker_worth(p->tracker, s.volume,
						   s.slot >> shift);
		if (p->volume[s.volume].placement == TIER_PLACE_LOWEST)
			victim->worth = (struct tier_worth){};
		/* It may have been used since it was listed. */
		s.rank = victim->worth.rank;
		if (list->count && tries < TIER_SHORTLIST &&
		    s.rank > list->suspect[list->count - 1].rank) {
			enlist(list, s, shift);
			continue;
		}
		list->suspect[list->count++] = s;
		tier_tracker_appeal(p->tracker, s.volume, s.slot >> shift,
				    &victim->worth);
		victim->move = (struct tier_move){
			.slot = s.slot,
			.count = 1,
			.volume = s.volume,
			.from = tier,
		};
		widen(p, victim, min(most, borrowed));
		return true;
	}
	return false;
}

static bool belongs_in_middle(const struct tier_policy *p,
			      const struct tier_victim *victim, u8 tier)
{
	u16 volume = victim->move.volume;

	if (!tier_follows_heat(p, volume))
		return false;
	return tier_room_soon(p, tier) > 0 || tier_room_owed(p, volume, tier) ||
	       victim->worth.heat > p->level[tier].threshold;
}

bool tier_victims_refuge(const struct tier_policy *p,
			 struct tier_victim *victim)
{
	struct tier_move *move = &victim->move;
	u32 room = tier_room_now(p, p->slowest);
	u8 next = p->level[move->from].below;

	move->to = p->slowest;
	if (next != p->slowest) {
		u32 nearer = min(tier_room_now(p, next),
				 tier_pace_affordable(&p->pace));

		if (nearer && (!room || belongs_in_middle(p, victim, next))) {
			move->to = next;
			room = nearer;
			victim->clean = false;
		}
	}
	if (room)
		move->count = min(move->count, room);
	return room;
}
