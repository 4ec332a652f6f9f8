/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Finds an errand's slots their room, or a victim that they can beat. A swap is
 * a demotion and a promotion that are handed out one by one. The promotion goes
 * at once if the headroom can take it, and otherwise waits, approved, until the
 * demotion has ended. Approvals hold their room, go in order, and are checked
 * again before they do.
 *
 * Only the planner calls it, and starts every move that it is given.
 */
#ifndef DM_TIER_POLICY_PLAN_PLACER_H
#define DM_TIER_POLICY_PLAN_PLACER_H

#include "policy/plan/lend.h"
#include "policy/plan/orders.h"

#define TIER_APPROVALS 128

enum tier_step {
	TIER_STEP_MOVE, /* there is a move to hand out */
	TIER_STEP_ON, /* progress, with nothing to hand out */
	TIER_STEP_WAIT, /* for a move to end, or for the next tick */
	TIER_STEP_REFUSED,
};

struct tier_approval {
	struct tier_move move;
	u8 urgency;
	u8 reason;
};

struct tier_placer {
	const struct tier_setup *setup;
	struct tier_mandate *mandate;
	const struct tier_pace *pace;
	struct tier_tracker *tracker;
	const struct tier_pins *pins;
	struct tier_room *room;
	struct tier_victims *victims;
	const struct tier_judge *judge;
	struct tier_orders *orders;
	const struct tier_lend *lend;

	struct tier_approval approval[TIER_APPROVALS]; /* waiting for room */
	u32 approved;
	u32 issued;
};

/* Takes the errand one step on. One that is refused is ended. */
enum tier_step tier_placer_run(struct tier_placer *p, struct tier_errand *e,
			       struct tier_move *move);
/* TIER_STEP_WAIT means that nothing else should start before an approval. */
enum tier_step tier_placer_approved(struct tier_placer *p,
				    struct tier_move *move);
void tier_placer_cancel(struct tier_placer *p);

static inline bool tier_placer_waiting(const struct tier_placer *p)
{
	return p->issued != p->approved;
}

#endif
