// SPDX-License-Identifier: GPL-2.0
/*
 * A round surveys the extents that were touched on slow tiers, sets each fast
 * tier's threshold, and leaves the planner a plan of the hottest.
 */
#include "policy/state.h"

#define MIN_SAMPLES 16
#define MAX_SAMPLES 512
#define MAX_QUIET_ROUNDS 64

static bool ages_by_round(const struct tier_policy *p)
{
	return p->settings.value[TIER_SET_AGING] == TIER_AGING_ROUND;
}

static u64 period_ns(const struct tier_policy *p)
{
	return p->settings.value[TIER_SET_PERIOD_MS] * TIER_MS;
}

/* An extent's slots may lie apart: the slowest of its two ends speaks for it. */
static u8 tier_of_extent(struct tier_policy *p, u16 volume, extent_t extent)
{
	u32 shift = tier_extent_shift(p);
	vslot_t first = extent << shift;
	vslot_t last =
		min_t(u64, first + BIT_ULL(shift), p->volume[volume].slots) - 1;
	u8 head = tier_view_locate(p->view, volume, first).tier, tail;

	if (!shift)
		return head;
	tail = tier_view_locate(p->view, volume, last).tier;
	return head && tail ? max(head, tail) : p->slowest;
}

/* Spares the plan what the planner has only just refused the like of. */
static bool promising(const struct tier_policy *p,
		      const struct tier_extent_wish *wish, u8 tier)
{
	const struct tier_level_state *first = &p->level[p->fastest];

	if (!tier_judge_fill(p, wish, tier, p->fastest))
		return false;
	return p->round.asked || p->round.thorough || !first->refusals ||
	       tier != first->below || tier_room_contested(p) ||
	       tier_room_soon(p, p->fastest) > 0 ||
	       tier_judge_swap(p, wish, &first->survivor);
}

void tier_round_survey_zone(struct tier_policy *p, const struct tier_zone *zone,
			    u64 extents, struct tier_ranking *ranking,
			    u64 *census)
{
	struct tier_extent_wish wish = {
		.volume = zone->volume,
		.count = 1,
		.reason = TIER_WISH_HEAT,
	};
	bool contested = tier_room_contested(p);

	if (!zone->used || !tier_follows_heat(p, zone->volume))
		return;
	if (!p->round.asked && p->tracker->rules.recency &&
	    tier_zone_deserted(&p->tracker->zones, zone, p->tracker->clock))
		return;
	for (; extents; extents &= extents - 1) {
		u8 tier;

		p->effort--;
		wish.extent = zone->number << TIER_ZONE_SHIFT |
			      __ffs64(extents);
		wish.heat = tier_tracker_heat(p->tracker, wish.volume,
					      wish.extent);
		if (!wish.heat)
			continue;
		tier = tier_of_extent(p, wish.volume, wish.extent);
		if (tier <= p->fastest)
			continue;
		if (census && tier == p->slowest)
			census[tier_grade(wish.heat)] +=
				BIT(tier_extent_shift(p));
		if (promising(p, &wish, tier) ||
		    (contested && tier_room_owed(p, wish.volume, p->fastest)))
			tier_ranking_offer(ranking, &wish);
	}
}

static struct tier_zone *zone_to_survey(struct tier_policy *p)
{
	struct tier_zones *zones = &p->tracker->zones;
	struct tier_round *r = &p->round;

	/* Bounded, though misses may be listed as fast as they are taken. */
	if (r->cursor >= zones->count)
		return NULL;
	r->cursor++;
	return r->thorough ? &zones->zone[r->cursor - 1] :
			     tier_zones_take_missed(zones);
}

/* Returns whether it is complete. */
static bool survey(struct tier_policy *p)
{
	struct tier_round *r = &p->round;

	/* Half of the effort is left for the planner. */
	while (p->effort > TIER_EFFORT / 2) {
		struct tier_zone *zone = zone_to_survey(p);
		u64 extents;

		if (!zone)
			return true;
		extents = r->thorough ? zone->touched : zone->missed;
		p->effort -= !(r->cursor % 8);
		if (!extents)
			continue;
		zone->missed = 0;
		r->surveyed += hweight64(extents);
		tier_round_survey_zone(p, zone, extents, &r->plan, r->census);
	}
	return false;
}

static void sample_residents(struct tier_policy *p, u8 tier)
{
	struct tier_round *r = &p->round;
	u32 slots = p->geometry.slots[tier], i;
	u32 samples = min(slots,
			  clamp_t(u32, r->surveyed, MIN_SAMPLES, MAX_SAMPLES));

	for (i = 0; i < samples; i++) {
		u32 first = div_u64((u64)slots * i, samples);
		u32 span = div_u64((u64)slots * (i + 1), samples) - first;
		u32 index = first + tier_reduce(tier_mix(r->count + i), span);
		vslot_t slot;
		u16 volume;

		if (tier_view_resident(p->view, tier, index, &volume, &slot))
			r->census[tier_grade(
				tier_policy_heat(p, volume, slot))] += span;
	}
}

/* As much data is at least as hot as a threshold as fits down to its tier. */
static void set_thresholds(struct tier_policy *p)
{
	const u64 *census = p->round.census;
	u32 grade = TIER_GRADES;
	u64 room = 0, hot = 0;
	u8 tier;

	for (tier = p->fastest; tier != p->slowest; tier = p->level[tier].below)
		sample_residents(p, tier);
	for (tier = p->fastest; tier != p->slowest;
	     tier = p->level[tier].below) {
		u32 capacity = tier_view_capacity(p->view, tier);

		room += capacity - min(capacity, p->level[tier].headroom);
		while (grade > 1 && (hot < room || grade == TIER_GRADES))
			hot += census[--grade];
		p->level[tier].threshold = tier_grade_floor(grade);
	}
}

void tier_round_cancel(struct tier_policy *p)
{
	struct tier_round *r = &p->round;

	r->wanted |= r->asked;
	r->asked = false;
	r->phase = TIER_ROUND_IDLE;
	r->errand.end = 0;
	tier_ranking_clear(&r->plan);
}

void tier_round_finish(struct tier_policy *p)
{
	struct tier_round *r = &p->round;

	/* A plan that was full and fruitful may have left something out. */
	if (r->plan.count == r->plan.capacity && r->started != p->pace.started)
		r->stale = true;
	r->asked = false;
	tier_round_cancel(p);
	if (ages_by_round(p))
		tier_tracker_age(p->tracker);
}

static void begin(struct tier_policy *p)
{
	struct tier_round *r = &p->round;
	u8 tier;

	r->count++;
	r->quiet = r->traffic ? 0 : r->quiet + 1;
	r->traffic = false;
	r->due_ns = p->pace.now_ns + period_ns(p);
	r->asked = r->wanted;
	r->wanted = false;
	if (!r->asked && !p->migrating) {
		tier_round_finish(p);
		return;
	}
	if (r->asked) {
		tier_pace_forgive(&p->pace);
		tier_victims_forget(p);
		tier_orders_restart(p);
	}
	r->phase = TIER_ROUND_SURVEY;
	r->thorough = r->asked || r->stale ||
		      !p->settings.value[TIER_SET_RECENCY];
	r->stale = false;
	r->cursor = 0;
	r->surveyed = 0;
	memset(r->census, 0, sizeof(r->census));
	for (tier = 1; tier < TIER_LEVELS; tier++) {
		p->level[tier].barren = 0;
		p->level[tier].stuck = false;
	}
}

static void plan(struct tier_policy *p)
{
	struct tier_round *r = &p->round;

	set_thresholds(p);
	tier_ranking_sort(&r->plan);
	r->phase = TIER_ROUND_MOVING;
	r->started = p->pace.started;
	/* However long the survey took, the plan gets its time. */
	r->due_ns = max(r->due_ns, p->pace.now_ns + period_ns(p) / 2);
	if (!r->plan.count && !r->asked)
		tier_round_finish(p);
}

/* With no traffic there is nothing new to plan, but heat may be left to age. */
static bool needed(const struct tier_policy *p)
{
	const struct tier_round *r = &p->round;

	if (ages_by_round(p) &&
	    (r->traffic || r->quiet < p->settings.value[TIER_SET_COUNTER_BITS]))
		return true;
	/* Equals that may swap would otherwise do so for ever. */
	if (!p->settings.value[TIER_SET_HYSTERESIS] &&
	    r->quiet >= MAX_QUIET_ROUNDS)
		return p->migrating && r->traffic;
	return p->migrating && (r->traffic || r->stale);
}

u64 tier_round_tick(struct tier_policy *p)
{
	struct tier_round *r = &p->round;
	u64 now = p->pace.now_ns;
	bool due;

	/* The period may have been shortened. */
	r->due_ns = min(r->due_ns, now + period_ns(p));
	due = now >= r->due_ns;
	if (r->phase == TIER_ROUND_MOVING && due && !r->asked) {
		r->overdue++;
		r->stale = true;
		tier_round_finish(p);
	}
	if (r->wanted)
		tier_round_cancel(p);
	if (r->phase == TIER_ROUND_IDLE && (r->wanted || (due && needed(p))))
		begin(p);
	if (r->phase == TIER_ROUND_SURVEY) {
		if (!survey(p))
			return TIER_MS;
		plan(p);
	}
	if (r->phase == TIER_ROUND_IDLE && !needed(p))
		return U64_MAX;
	return r->due_ns > now ? r->due_ns - now : period_ns(p);
}

void tier_policy_request_round(struct tier_policy *p)
{
	p->round.wanted = true;
}

bool tier_policy_round_active(const struct tier_policy *p)
{
	return p->round.wanted || p->round.phase != TIER_ROUND_IDLE;
}
