/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the planning may do just now. policy.c grants the effort at each tick,
 * and says whether to migrate; the round says whether it was asked for. Whoever
 * looks at a slot spends effort, and every search stops once that is gone.
 */
#ifndef DM_TIER_POLICY_PLAN_MANDATE_H
#define DM_TIER_POLICY_PLAN_MANDATE_H

#include "base/port.h"

/* Slots looked at between two ticks; what is left over waits for the next. */
#define TIER_EFFORT 16384

struct tier_mandate {
	s32 effort;
	bool migrating; /* migrate=1, and within the window */
	bool asked; /* the round under way was asked for */
};

static inline bool tier_mandate_to_move(const struct tier_mandate *mandate)
{
	return mandate->migrating || mandate->asked;
}

#endif
