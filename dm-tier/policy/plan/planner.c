// SPDX-License-Identifier: GPL-2.0
/*
 * Turns wishes into moves. A swap is a demotion and a promotion that are
 * handed out one by one. The promotion goes at once if the headroom can take
 * it, and otherwise waits, approved, until the demotion has ended.
 */
#include "policy/state.h"

/* Residents sampled for each demotion, and for each wish that loses. */
#define SAMPLES_A_VICTIM 32
#define SAMPLES_A_REFUSAL 4
#define SAMPLES_AFRESH 128
#define QUICK_REFUSALS 31

/* What promote gives a range, so that it is not the next to leave. */
#define PROMOTED_HEAT (4 * TIER_HEAT_UNIT)

enum step {
	STEP_MOVE, /* there is a move to hand out */
	STEP_ON, /* progress, with nothing to hand out */
	STEP_WAIT, /* for a move to end, or for the next tick */
	STEP_REFUSED,
};

static bool is_order(enum tier_reason reason)
{
	return reason >= TIER_WISH_PLACEMENT;
}

static bool ignores_budget(enum tier_reason reason)
{
	return reason >= TIER_WISH_PIN;
}

static void hand_out(struct tier_policy *p, const struct tier_move *move)
{
	struct tier_volume_state *v = &p->volume[move->volume];
	u32 shift = tier_extent_shift(p);
	extent_t extent;

	tier_pace_start(&p->pace, move);
	p->level[move->from].leaving += move->count;
	v->leaving[move->from] += move->count;
	v->arriving[move->to] += move->count;
	if (move->to > move->from)
		return;
	tier_judge_promoted(p, move);
	for (extent = move->slot >> shift;
	     extent <= (move->slot + move->count - 1) >> shift; extent++)
		tier_tracker_welcome(p->tracker, move->volume, extent);
}

/* The slot's tier, if the errand should move it and can. */
static u8 source(struct tier_policy *p, struct tier_errand *e, vslot_t slot)
{
	u16 volume = e->wish.volume;
	struct tier_place place = tier_view_locate(p->view, volume, slot);

	p->effort--;
	/* A slot with no tier is busy during its first write. */
	if ((!place.tier && !(place.flags & TIER_SLOT_BUSY)) ||
	    place.tier == (e->to ? e->to : p->fastest) ||
	    (e->wish.reason != TIER_WISH_PIN &&
	     tier_orders_pinned(p, volume, slot)))
		return 0;
	if (place.flags & TIER_SLOT_BUSY ||
	    tier_pace_banned(&p->pace, volume, slot)) {
		e->incomplete = true;
		return 0;
	}
	return place.tier;
}

static bool next_run(struct tier_policy *p, struct tier_errand *e,
		     struct tier_move *run)
{
	u32 chunk = BIT(tier_move_shift(p->geometry.slot_shift));

	for (; e->slot < e->end && p->effort > 0; e->slot++) {
		*run = (struct tier_move){
			.slot = e->slot,
			.count = 1,
			.volume = e->wish.volume,
			.from = source(p, e, e->slot),
		};
		if (!run->from)
			continue;
		while (run->count < e->end - run->slot &&
		       (run->slot + run->count) % chunk &&
		       source(p, e, run->slot + run->count) == run->from)
			run->count++;
		return true;
	}
	return false;
}

static void keep_promoted(struct tier_policy *p, const struct tier_move *run)
{
	u32 heat = max(p->level[run->to].threshold, PROMOTED_HEAT), i;

	for (i = 0; i < run->count; i++)
		tier_tracker_inherit(p->tracker, run->volume,
				     (run->slot + i) >> tier_extent_shift(p),
				     heat);
}

/* Lets a run go now, or when the slots that are leaving have left. */
static enum step approve(struct tier_policy *p, struct tier_errand *e,
			 const struct tier_move *run, struct tier_move *move)
{
	bool fits = tier_room_now(p, run->to) >= run->count;

	if (!fits && p->approved - p->issued == TIER_APPROVALS)
		return STEP_WAIT;
	e->slot = run->slot + run->count;
	e->earned -= min(e->earned, run->count);
	if (e->wish.reason == TIER_WISH_PROMOTE)
		keep_promoted(p, run);
	if (fits) {
		*move = *run;
		return STEP_MOVE;
	}
	p->approval[p->approved++ % TIER_APPROVALS] = (struct tier_approval){
		.move = *run,
		.urgency = tier_judge_urgency(p, &e->wish),
		.reason = e->wish.reason,
	};
	p->level[run->to].promised += run->count;
	p->volume[run->volume].arriving[run->to] += run->count;
	return STEP_ON;
}

static bool open_victim(struct tier_policy *p, u8 tier, u32 most,
			struct tier_victim *victim)
{
	struct tier_shortlist *list = &p->level[tier].open;

	if (list->count < TIER_SHORTLIST / 4 &&
	    !tier_victims_exhausted(p, tier))
		tier_victims_sample(p, tier, SAMPLES_AFRESH);
	return tier_victims_peek(p, list, tier, most, victim);
}

/* A pin outranks every reservation. */
static bool any_victim(struct tier_policy *p, u8 tier, u32 most,
		       struct tier_victim *victim)
{
	u32 volume;

	tier_victims_sample(p, tier, SAMPLES_A_VICTIM);
	for (volume = 0; volume < TIER_MAX_VOLUMES; volume++)
		if (tier_victims_peek(p, &p->volume[volume].reserved[tier],
				      tier, most, victim))
			return true;
	return false;
}

/* Finds a victim that the errand is entitled to, or can beat. */
static bool find_victim(struct tier_policy *p, const struct tier_errand *e,
			const struct tier_move *run, bool owed,
			struct tier_victim *victim)
{
	struct tier_shortlist *own = &p->volume[run->volume].reserved[run->to];
	u32 most = run->count - e->earned;

	if (open_victim(p, run->to, most, victim)) {
		tier_victims_refuge(p, victim);
		if (owed || tier_judge_swap(p, &e->wish, victim))
			return true;
		p->level[run->to].survivor = *victim;
		p->level[run->to].refusals = QUICK_REFUSALS;
	}
	if (!tier_room_contested(p) || e->wish.reason == TIER_WISH_PLACEMENT)
		return false;
	if (is_order(e->wish.reason))
		return any_victim(p, run->to, most, victim);
	if (!tier_victims_peek(p, own, run->to, most, victim))
		return false;
	tier_victims_refuge(p, victim);
	return tier_judge_swap(p, &e->wish, victim);
}

/* With no victim to be had, what is free must do, headroom or not. */
static enum step squeeze_in(struct tier_policy *p, struct tier_errand *e,
			    struct tier_move *run, struct tier_move *move)
{
	u32 room = tier_room_now(p, run->to);

	if (room < run->count && p->pace.unfinished)
		return STEP_WAIT;
	if (!room)
		return STEP_REFUSED;
	run->count = min(run->count, room);
	return approve(p, e, run, move);
}

static bool may_claim(const struct tier_policy *p, const struct tier_errand *e,
		      const struct tier_move *run)
{
	if (e->wish.reason == TIER_WISH_HEAT && !p->round.asked &&
	    e->wish.heat < p->level[run->to].threshold &&
	    !tier_room_contested(p))
		return false;
	return tier_judge_fill(p, &e->wish, run->from, run->to);
}

/* Most wishes of a steady workload lose, and that must be cheap. */
static bool hopeless(struct tier_policy *p, const struct tier_errand *e,
		     u8 tier)
{
	struct tier_level_state *level = &p->level[tier];

	if (!level->refusals || e->wish.reason == TIER_WISH_ZONE ||
	    tier_room_contested(p) ||
	    tier_judge_swap(p, &e->wish, &level->survivor))
		return false;
	level->refusals--;
	return true;
}

/* Tries to get a run onto the fast tier @run->to. */
static enum step claim(struct tier_policy *p, struct tier_errand *e,
		       struct tier_move *run, struct tier_move *move)
{
	bool owed = tier_room_owed(p, run->volume, run->to);
	s64 room = tier_room_soon(p, run->to);
	struct tier_victim victim;

	if (!owed && !may_claim(p, e, run))
		return STEP_REFUSED;
	if (run->to == p->fastest && !is_order(e->wish.reason) &&
	    tier_spill_holds(p, run->volume, run->slot)) {
		e->slot += run->count;
		return STEP_ON;
	}
	if (room >= run->count || e->earned >= run->count)
		return approve(p, e, run, move);

	if (room <= 0 && hopeless(p, e, run->to))
		return STEP_REFUSED;
	if (!find_victim(p, e, run, owed, &victim)) {
		tier_victims_sample(p, run->to, SAMPLES_A_REFUSAL + run->count);
		if (is_order(e->wish.reason) &&
		    !tier_victims_exhausted(p, run->to))
			return STEP_ON;
		if (ignores_budget(e->wish.reason))
			return squeeze_in(p, e, run, move);
		if (room <= 0)
			return STEP_REFUSED;
		run->count = room;
		return approve(p, e, run, move);
	}
	/* In a full pool, the promotion makes the room for the demotion. */
	if (!tier_victims_refuge(p, &victim))
		return squeeze_in(p, e, run, move);
	tier_victims_sample(p, run->to, SAMPLES_A_VICTIM);
	e->earned += victim.move.count;
	*move = victim.move;
	return STEP_MOVE;
}

/* Sends a run to the slowest tier by order. */
static enum step sink(struct tier_policy *p, struct tier_errand *e,
		      struct tier_move *run, struct tier_move *move)
{
	if (tier_room_now(p, run->to) || p->pace.unfinished)
		return squeeze_in(p, e, run, move);
	return tier_orders_filler(p, move) ? STEP_MOVE : STEP_REFUSED;
}

static enum step place(struct tier_policy *p, struct tier_errand *e,
		       struct tier_move *run, struct tier_move *move)
{
	u32 affordable = tier_pace_affordable(&p->pace);
	enum step step = STEP_REFUSED;

	run->to = e->to;
	if (e->to == p->slowest)
		return sink(p, e, run, move);
	if (e->to)
		return claim(p, e, run, move);
	affordable -= min(affordable,
			  p->level[1].promised + p->level[2].promised);
	run->count = min(run->count, affordable);
	for (run->to = p->fastest; run->to < run->from && run->count;
	     run->to = p->level[run->to].below) {
		step = claim(p, e, run, move);
		if (step != STEP_REFUSED)
			break;
	}
	return step;
}

static enum step run_errand(struct tier_policy *p, struct tier_errand *e,
			    struct tier_move *move)
{
	struct tier_move run;
	enum step step;

	if (!next_run(p, e, &run))
		return tier_errand_active(e) ? STEP_WAIT : STEP_ON;
	step = place(p, e, &run, move);
	if (step != STEP_REFUSED)
		return step;
	e->incomplete = true;
	e->end = 0;
	return STEP_ON;
}

/* Takes up a wish, unless it could not even win free space. */
static void take_up(struct tier_policy *p, struct tier_errand *e,
		    const struct tier_extent_wish *wish)
{
	u32 shift = tier_extent_shift(p);

	p->effort--;
	if (!tier_follows_heat(p, wish->volume) ||
	    (!tier_judge_fill(p, wish, p->slowest, p->fastest) &&
	     !tier_room_contested(p)))
		return;
	*e = (struct tier_errand){
		.wish = *wish,
		.slot = wish->extent << shift,
		.end = min_t(u64, ((u64)wish->extent + wish->count) << shift,
			     p->volume[wish->volume].slots),
	};
}

static enum step pursue(struct tier_policy *p, struct tier_errand *e,
			struct tier_move *move)
{
	if (!tier_errand_active(e))
		return STEP_ON;
	if (!tier_pace_allows(&p->pace, tier_judge_urgency(p, &e->wish)))
		return STEP_WAIT;
	return run_errand(p, e, move);
}

static bool from_queue(struct tier_policy *p, struct tier_queue *queue,
		       struct tier_errand *e, struct tier_move *move)
{
	enum step step = STEP_ON;
	struct tier_extent_wish wish;

	while (step == STEP_ON && p->effort > 0) {
		if (!tier_errand_active(e)) {
			if (!tier_queue_pop(queue, &wish))
				break;
			take_up(p, e, &wish);
		}
		step = pursue(p, e, move);
	}
	return step == STEP_MOVE;
}

static bool from_plan(struct tier_policy *p, struct tier_move *move)
{
	struct tier_round *r = &p->round;
	enum step step = STEP_ON;
	struct tier_extent_wish wish;

	while (r->phase == TIER_ROUND_MOVING && step == STEP_ON &&
	       p->effort > 0) {
		if (tier_errand_active(&r->errand) && r->asked)
			step = tier_pace_admits(&p->pace, &p->orders.turn) ?
				       run_errand(p, &r->errand, move) :
				       STEP_WAIT;
		else if (tier_errand_active(&r->errand))
			step = pursue(p, &r->errand, move);
		else if (tier_ranking_pop(&r->plan, &wish))
			take_up(p, &r->errand, &wish);
		else if (!r->asked || !tier_planner_has_work(p))
			tier_round_finish(p);
		else
			step = STEP_WAIT;
	}
	return step == STEP_MOVE;
}

static bool from_orders(struct tier_policy *p, struct tier_move *move)
{
	enum step step = STEP_ON;

	while (step == STEP_ON && p->effort > 0 && tier_orders_next(p) &&
	       tier_pace_admits(&p->pace, &p->orders.turn))
		step = run_errand(p, &p->orders.errand, move);
	return step == STEP_MOVE;
}

static bool short_of_room(const struct tier_policy *p, u8 tier)
{
	return (p->migrating || p->round.asked) && !p->level[tier].stuck &&
	       tier_room_soon(p, tier) < 0;
}

static bool make_headroom(struct tier_policy *p, u8 tier,
			  struct tier_move *move)
{
	u32 chunk = BIT(tier_move_shift(p->geometry.slot_shift));
	struct tier_victim victim;

	if (!short_of_room(p, tier) ||
	    !tier_pace_admits(&p->pace, &p->headroom_turn))
		return false;
	tier_victims_sample(p, tier, SAMPLES_A_VICTIM);
	while (!open_victim(p, tier,
			    min_t(s64, chunk, -tier_room_soon(p, tier)),
			    &victim)) {
		p->level[tier].stuck = tier_victims_exhausted(p, tier);
		if (p->level[tier].stuck || p->effort <= 0)
			return false;
	}
	if (!tier_victims_refuge(p, &victim)) {
		p->level[tier].stuck = !p->pace.unfinished;
		return false;
	}
	*move = victim.move;
	return true;
}

static void withdraw(struct tier_policy *p)
{
	const struct tier_approval *a =
		&p->approval[p->issued++ % TIER_APPROVALS];

	p->level[a->move.to].promised -= a->move.count;
	p->volume[a->move.volume].arriving[a->move.to] -= a->move.count;
}

/* The map, the pins and the budget may all have changed since the approval. */
static bool still_valid(struct tier_policy *p, const struct tier_approval *a,
			struct tier_move *move)
{
	struct tier_errand e = {
		.wish = { .volume = a->move.volume, .reason = a->reason },
		.slot = a->move.slot,
		.end = a->move.slot + a->move.count,
		.to = a->move.to,
	};

	if (!next_run(p, &e, move) || move->from != a->move.from)
		return false;
	move->to = a->move.to;
	move->count = min(move->count, tier_view_free(p->view, move->to));
	if (!ignores_budget(a->reason))
		move->count = min(move->count, tier_pace_affordable(&p->pace));
	return move->count;
}

/* STEP_WAIT means that nothing else should start before the first of them. */
static enum step from_approvals(struct tier_policy *p, struct tier_move *move)
{
	while (p->issued != p->approved && p->effort > 0) {
		const struct tier_approval *a =
			&p->approval[p->issued % TIER_APPROVALS];
		bool valid;

		if (!tier_pace_allows(&p->pace, a->urgency))
			return STEP_WAIT;
		if (tier_view_free(p->view, a->move.to) < a->move.count &&
		    p->level[a->move.to].leaving)
			break;
		valid = still_valid(p, a, move);
		if (is_order(a->reason) &&
		    (!valid || move->count < a->move.count))
			p->orders.unsettled = true;
		withdraw(p);
		if (valid)
			return STEP_MOVE;
	}
	return STEP_ON;
}

static bool choose(struct tier_policy *p, struct tier_move *move,
		   struct tier_turn **turn)
{
	enum step step = from_approvals(p, move);
	u8 tier;

	if (step != STEP_ON)
		return step == STEP_MOVE;
	*turn = &p->orders.turn;
	if (from_orders(p, move) || (p->round.asked && from_plan(p, move)))
		return true;
	*turn = &p->headroom_turn;
	for (tier = p->fastest; tier != p->slowest; tier = p->level[tier].below)
		if (make_headroom(p, tier, move))
			return true;
	*turn = NULL;
	if (tier_spill_shedding(p) && tier_pace_allows(&p->pace, TIER_PROMPT) &&
	    tier_spill_next(p, move))
		return true;
	return from_queue(p, &p->tracker->warm_zones, &p->zone_errand, move) ||
	       from_queue(p, &p->tracker->misses, &p->miss_errand, move) ||
	       from_plan(p, move);
}

bool tier_policy_next_move(struct tier_policy *p, struct tier_move *move)
{
	struct tier_turn *turn = NULL;

	if (!choose(p, move, &turn))
		return false;
	hand_out(p, move);
	if (turn)
		*turn = tier_pace_turn(&p->pace);
	return true;
}

bool tier_policy_admit(struct tier_policy *p, const struct tier_move *move)
{
	if (!tier_pace_admits(&p->pace, &p->host_turn))
		return false;
	hand_out(p, move);
	p->host_turn = tier_pace_turn(&p->pace);
	return true;
}

void tier_policy_move_copied(struct tier_policy *p,
			     const struct tier_move *move,
			     enum tier_outcome outcome, u64 copy_ns)
{
	(void)copy_ns;
	tier_pace_copied(&p->pace, move, outcome);
}

static void deduct(u32 *slots, u32 count)
{
	*slots -= min(*slots, count);
}

void tier_policy_move_ended(struct tier_policy *p, const struct tier_move *move,
			    enum tier_outcome outcome)
{
	struct tier_volume_state *v = &p->volume[move->volume];
	bool moved = outcome == TIER_MOVE_COPIED ||
		     outcome == TIER_MOVE_REMAPPED;
	u8 pinned = tier_orders_pinned(p, move->volume, move->slot);

	tier_pace_ended(&p->pace, move, outcome);
	deduct(&p->level[move->from].leaving, move->count);
	deduct(&v->leaving[move->from], move->count);
	deduct(&v->arriving[move->to], move->count);
	if (moved) {
		p->level[move->to].barren = 0;
		p->level[1].stuck = false;
		p->level[2].stuck = false;
	}
	/* A pin or a placement may have come while it was under way. */
	if (pinned ? !moved || pinned != move->to :
	    v->placement == TIER_PLACE_LOWEST ?
		     !moved || move->to != p->slowest :
		     v->placement == TIER_PLACE_HIGHEST && !moved)
		p->orders.unsettled = true;
	/*
	 * The host switches its map before it reports. Until then the move
	 * counted twice, and a sweep may have stopped short.
	 */
	if (!v->leaving[move->from] && tier_orders_misplaced(p, move->volume))
		p->orders.unsettled = true;
}

void tier_planner_cancel(struct tier_policy *p)
{
	struct tier_tracker *t = p->tracker;

	while (p->issued != p->approved)
		withdraw(p);
	t->misses.tail = t->misses.head;
	t->warm_zones.tail = t->warm_zones.head;
	p->zone_errand.end = 0;
	p->miss_errand.end = 0;
	tier_round_cancel(p);
	tier_spill_stop(p);
	tier_victims_forget(p);
	tier_orders_restart(p);
}

/* A round's plan aside. */
bool tier_planner_has_work(const struct tier_policy *p)
{
	u8 tier;

	for (tier = p->fastest; tier != p->slowest; tier = p->level[tier].below)
		if (short_of_room(p, tier))
			return true;
	return p->issued != p->approved ||
	       tier_errand_active(&p->orders.errand);
}
