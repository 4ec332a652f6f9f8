/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Where events enter: it passes each to the parts that learn from it. It
 * ignores those of unknown volumes and levels, so that these parts need not
 * check. Only policy.c calls it.
 */
#ifndef DM_TIER_POLICY_INTAKE_H
#define DM_TIER_POLICY_INTAKE_H

#include "policy/plan/round.h"
#include "policy/plan/speed.h"
#include "policy/plan/spill.h"

struct tier_intake {
	const struct tier_setup *setup;
	const struct tier_mandate *mandate;
	struct tier_pace *pace;
	struct tier_speed *speed;
	struct tier_tracker *tracker;
	const struct tier_pins *pins;
	struct tier_orders *orders;
	struct tier_spill *spill;
	struct tier_round *round;

	u32 hits; /* in a row */
	u32 arrivals; /* since the last tick */
};

void tier_intake_record(struct tier_intake *in, const struct tier_event *events,
			u32 count);

/* Events carry no time: what has arrived is dated now. */
static inline void tier_intake_tick(struct tier_intake *in)
{
	if (in->arrivals)
		tier_pace_note_foreground(in->pace, in->arrivals);
	in->arrivals = 0;
}

#endif
