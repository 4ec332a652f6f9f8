// SPDX-License-Identifier: GPL-2.0
#include "policy/plan/planner.h"

static void hand_out(struct tier_planner *p, const struct tier_move *move)
{
	u32 shift = tier_tracker_extent_shift(p->tracker);
	extent_t extent;

	tier_pace_start(p->pace, move);
	tier_room_move_started(p->room, move);
	if (move->to > move->from)
		return;
	for (extent = move->slot >> shift;
	     extent <= (move->slot + move->count - 1) >> shift; extent++)
		tier_tracker_welcome(p->tracker, move->volume, extent);
}

/* Takes up a wish, unless it could not even win free space. */
static void take_up(struct tier_planner *p, struct tier_errand *e,
		    const struct tier_extent_wish *wish)
{
	u32 shift = tier_tracker_extent_shift(p->tracker);

	p->mandate->effort--;
	if (!tier_setup_follows_heat(p->setup, wish->volume) ||
	    (!tier_judge_fill(p->judge, wish, p->setup->slowest,
			      p->setup->fastest) &&
	     !tier_room_contested(p->room)))
		return;
	*e = (struct tier_errand){
		.wish = *wish,
		.slot = wish->extent << shift,
		.end = min_t(u64, ((u64)wish->extent + wish->count) << shift,
			     p->setup->volume[wish->volume].slots),
	};
}

static enum tier_step pursue(struct tier_planner *p, struct tier_errand *e,
			     struct tier_move *move)
{
	if (!tier_errand_active(e))
		return TIER_STEP_ON;
	if (!tier_pace_allows(p->pace, tier_judge_urgency(p->judge, &e->wish)))
		return TIER_STEP_WAIT;
	return tier_placer_run(p->placer, e, move);
}

static bool from_queue(struct tier_planner *p, struct tier_queue *queue,
		       struct tier_errand *e, struct tier_move *move)
{
	enum tier_step step = TIER_STEP_ON;
	struct tier_extent_wish wish;

	while (step == TIER_STEP_ON && p->mandate->effort > 0) {
		if (!tier_errand_active(e)) {
			if (!tier_queue_pop(queue, &wish))
				break;
			take_up(p, e, &wish);
		}
		step = pursue(p, e, move);
	}
	return step == TIER_STEP_MOVE;
}

static bool short_of_room(const struct tier_planner *p, u8 tier)
{
	return tier_mandate_to_move(p->mandate) &&
	       tier_room_lacking(p->room, tier) > 0 &&
	       (!tier_victims_stuck(p->victims, tier) ||
		tier_lend_open(p->lend, tier));
}

/* Headroom to make, approvals and orders. */
static bool has_duties(const struct tier_planner *p)
{
	u8 tier;

	for (tier = p->setup->fastest; tier != p->setup->slowest;
	     tier = p->setup->below[tier])
		if (short_of_room(p, tier))
			return true;
	return tier_placer_waiting(p->placer) || tier_orders_busy(p->orders);
}

static bool from_plan(struct tier_planner *p, struct tier_move *move)
{
	struct tier_errand *e = tier_round_errand(p->round);
	enum tier_step step = TIER_STEP_ON;
	struct tier_extent_wish wish;

	while (tier_round_moving(p->round) && step == TIER_STEP_ON &&
	       p->mandate->effort > 0) {
		if (tier_errand_active(e) && p->mandate->asked)
			step = tier_pace_admits(p->pace, &p->orders_turn) ?
				       tier_placer_run(p->placer, e, move) :
				       TIER_STEP_WAIT;
		else if (tier_errand_active(e))
			step = pursue(p, e, move);
		else if (tier_round_pop(p->round, &wish))
			take_up(p, e, &wish);
		else if (!p->mandate->asked || !has_duties(p))
			tier_round_finish(p->round);
		else
			step = TIER_STEP_WAIT;
	}
	return step == TIER_STEP_MOVE;
}

static bool from_orders(struct tier_planner *p, struct tier_move *move)
{
	enum tier_step step = TIER_STEP_ON;

	while (step == TIER_STEP_ON && p->mandate->effort > 0) {
		struct tier_errand *e = tier_orders_next(p->orders);

		if (!e || !tier_pace_admits(p->pace, &p->orders_turn))
			break;
		step = tier_placer_run(p->placer, e, move);
	}
	return step == TIER_STEP_MOVE;
}

static bool make_headroom(struct tier_planner *p, u8 tier,
			  struct tier_move *move)
{
	struct tier_victim victim;

	if (tier_lend_open(p->lend, tier) && short_of_room(p, tier) &&
	    tier_lend_cheapest(p->lend, tier, tier_room_lacking(p->room, tier),
			       &victim) &&
	    victim.shelves)
		tier_room_lend(p->room, p->room->shelves - victim.move.count);
	return short_of_room(p, tier) &&
	       tier_pace_admits(p->pace, &p->headroom_turn) &&
	       tier_victims_for_headroom(p->victims, tier, move);
}

static bool choose(struct tier_planner *p, struct tier_move *move,
		   struct tier_turn **turn)
{
	enum tier_step step = tier_placer_approved(p->placer, move);
	u8 tier;

	if (step != TIER_STEP_ON)
		return step == TIER_STEP_MOVE;
	*turn = &p->orders_turn;
	if (from_orders(p, move) || (p->mandate->asked && from_plan(p, move)))
		return true;
	*turn = &p->headroom_turn;
	for (tier = p->setup->fastest; tier != p->setup->slowest;
	     tier = p->setup->below[tier])
		if (make_headroom(p, tier, move))
			return true;
	*turn = NULL;
	return from_queue(p, &p->tracker->warm_zones, &p->zone_errand, move) ||
	       from_queue(p, &p->tracker->misses, &p->miss_errand, move) ||
	       tier_lend_displace(p->lend, move) || from_plan(p, move);
}

bool tier_planner_next_move(struct tier_planner *p, struct tier_move *move)
{
	struct tier_turn *turn = NULL;

	if (!choose(p, move, &turn))
		return false;
	hand_out(p, move);
	if (turn)
		*turn = tier_pace_turn(p->pace);
	return true;
}

bool tier_planner_admit(struct tier_planner *p, const struct tier_move *move,
			enum tier_urgency urgency)
{
	if (!tier_pace_allows(p->pace, urgency) &&
	    !tier_pace_admits(p->pace, &p->host_turn))
		return false;
	hand_out(p, move);
	p->host_turn = tier_pace_turn(p->pace);
	return true;
}

void tier_planner_move_ended(struct tier_planner *p,
			     const struct tier_move *move,
			     enum tier_outcome outcome)
{
	bool moved = outcome == TIER_MOVE_COPIED ||
		     outcome == TIER_MOVE_REMAPPED;

	tier_pace_ended(p->pace, move, outcome);
	tier_room_move_ended(p->room, move);
	if (moved)
		tier_victims_moved(p->victims, move);
	tier_orders_move_ended(p->orders, move, moved);
}

void tier_planner_cancel(struct tier_planner *p)
{
	tier_placer_cancel(p->placer);
	tier_queue_clear(&p->tracker->misses);
	tier_queue_clear(&p->tracker->warm_zones);
	p->zone_errand.end = 0;
	p->miss_errand.end = 0;
	tier_round_cancel(p->round);
	tier_victims_forget(p->victims);
	tier_orders_restart(p->orders);
}

static bool has_wishes(const struct tier_planner *p)
{
	return !tier_queue_empty(&p->tracker->misses) ||
	       !tier_queue_empty(&p->tracker->warm_zones) ||
	       tier_errand_active(&p->miss_errand) ||
	       tier_errand_active(&p->zone_errand) ||
	       tier_round_moving(p->round);
}

bool tier_planner_has_work(const struct tier_planner *p)
{
	return has_wishes(p) || has_duties(p);
}
