// SPDX-License-Identifier: GPL-2.0
/* A dry run of the round that the message "round" would start. */
#include "policy/state.h"

struct preview {
	struct tier_policy *p;
	struct tier_move *moves;
	u32 count;
	u32 max;
	u32 affordable;
	s64 room[TIER_LEVELS];
};

static void note(struct preview *v, u16 volume, vslot_t slot, u8 from, u8 to)
{
	u32 chunk = BIT(tier_move_shift(v->p->geometry.slot_shift)), back;

	v->room[from]++;
	v->room[to]--;
	/* A swap's two halves come by turns. */
	for (back = 1; back <= min(v->count, 2U) && slot % chunk; back++) {
		struct tier_move *last = &v->moves[v->count - back];

		if (last->volume == volume &&
		    last->slot + last->count == slot && last->from == from &&
		    last->to == to) {
			last->count++;
			return;
		}
	}
	if (v->count < v->max)
		v->moves[v->count++] = (struct tier_move){ slot, 1, volume,
							   from, to };
}

/* Rankings keep the hottest, so the coldest are given their heat inverted. */
static void rank_residents(struct tier_policy *p, struct tier_ranking *cold)
{
	struct tier_extent_wish wish = { .count = 1 };
	u32 index, heat;
	bool clean;

	tier_ranking_clear(cold);
	for (index = 0; index < p->geometry.slots[p->fastest]; index++) {
		if (!(index % 4096))
			tier_yield();
		if (!tier_view_resident(p->view, p->fastest, index,
					&wish.volume, &wish.extent) ||
		    p->volume[wish.volume].placement == TIER_PLACE_FROZEN ||
		    !tier_room_borrowed(p, wish.volume, p->fastest) ||
		    !tier_movable(p, wish.volume, wish.extent, &clean))
			continue;
		heat = tier_policy_heat(p, wish.volume, wish.extent);
		wish.heat = U32_MAX >> min(fls64(heat), 31);
		tier_ranking_offer(cold, &wish);
	}
	tier_ranking_sort(cold);
}

/* Demotes the coldest resident, if there is no @wish or it loses to it. */
static bool evict(struct preview *v, const struct tier_extent_wish *wish)
{
	struct tier_policy *p = v->p;
	struct tier_ranking *cold = &p->preview_cold;
	struct tier_victim victim = { .move.from = p->fastest };
	const struct tier_extent_wish *coldest = &cold->wish[cold->next];
	u8 to = p->level[p->fastest].below;

	if (cold->next == cold->count)
		return false;
	victim.worth.heat = tier_policy_heat(p, coldest->volume,
					     coldest->extent);
	if (wish && !tier_room_owed(p, wish->volume, p->fastest) &&
	    !tier_judge_swap(p, wish, &victim))
		return false;
	cold->next++;
	note(v, coldest->volume, coldest->extent, p->fastest,
	     v->room[to] > 0 ? to : p->slowest);
	return true;
}

static void promote(struct preview *v, const struct tier_extent_wish *wish)
{
	struct tier_policy *p = v->p;
	u64 slot = (u64)wish->extent << tier_extent_shift(p);
	u64 end = min_t(u64, slot + ((u64)wish->count << tier_extent_shift(p)),
			p->volume[wish->volume].slots);
	bool clean;

	for (; slot < end && v->affordable && v->count < v->max; slot++) {
		u8 from = tier_movable(p, wish->volume, slot, &clean);
		u8 to = p->fastest;

		if (from <= to)
			continue;
		if (v->room[to] <= 0 && !evict(v, wish))
			to = p->level[to].below;
		if (to == from || (to != p->fastest && v->room[to] <= 0))
			return;
		note(v, wish->volume, slot, from, to);
		v->affordable--;
	}
}

u32 tier_policy_preview(struct tier_policy *p, struct tier_move *moves, u32 max)
{
	struct preview v = { .p = p, .moves = moves, .max = max };
	const struct tier_zones *zones = &p->tracker->zones;
	struct tier_ranking *hot = &p->preview_hot;
	bool asked = p->round.asked;
	s32 effort = p->effort;
	struct tier_extent_wish wish;
	u32 i;

	if (p->fastest == p->slowest)
		return 0;
	p->round.asked = true;
	v.affordable = tier_pace_affordable(&p->pace);
	for (i = p->fastest; i; i = p->level[i].below)
		v.room[i] = tier_room_soon(p, i);
	tier_ranking_clear(hot);
	for (i = 0; i < zones->count; i++) {
		tier_round_survey_zone(p, &zones->zone[i],
				       zones->zone[i].touched, hot, NULL);
		p->effort = effort;
		if (!(i % 256))
			tier_yield();
	}
	tier_ranking_sort(hot);
	rank_residents(p, &p->preview_cold);

	while (v.room[p->fastest] < 0 && evict(&v, NULL))
		;
	while (tier_ranking_pop(hot, &wish))
		promote(&v, &wish);
	p->round.asked = asked;
	p->effort = effort;
	return v.count;
}
