/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Chooses whose turn it is, and hands out moves as the pace allows: approvals
 * first, then orders, headroom, warm zones, misses, room for lines and the
 * round's plan. Every move, the host's own too, starts and ends here, so that
 * the pace and the room count each once.
 *
 * Only policy.c calls it.
 */
#ifndef DM_TIER_POLICY_PLAN_PLANNER_H
#define DM_TIER_POLICY_PLAN_PLANNER_H

#include "policy/plan/placer.h"
#include "policy/plan/round.h"

struct tier_planner {
	const struct tier_setup *setup;
	struct tier_mandate *mandate;
	struct tier_pace *pace;
	struct tier_tracker *tracker;
	struct tier_room *room;
	struct tier_victims *victims;
	const struct tier_judge *judge;
	struct tier_orders *orders;
	struct tier_round *round;
	struct tier_lend *lend;
	struct tier_placer *placer;

	struct tier_errand zone_errand;
	struct tier_errand miss_errand;
	struct tier_turn orders_turn;
	struct tier_turn headroom_turn;
	struct tier_turn host_turn;
};

/* Whether it should be asked for a move again soon. */
bool tier_planner_has_work(const struct tier_planner *p);
/* Drops all that was planned; moves that have started go on. */
void tier_planner_cancel(struct tier_planner *p);

bool tier_planner_next_move(struct tier_planner *p, struct tier_move *move);
bool tier_planner_admit(struct tier_planner *p, const struct tier_move *move,
			enum tier_urgency urgency);
void tier_planner_move_ended(struct tier_planner *p,
			     const struct tier_move *move,
			     enum tier_outcome outcome);

#endif
