/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Between the policy and the moves: starts what the one asks for, and tells it how
 * the others fared. Each slot that it handed out is reported exactly once. Calls
 * need the policy lock.
 */
#ifndef DM_TIER_PLACEMENT_RELAY_H
#define DM_TIER_PLACEMENT_RELAY_H

#include "move/move.h"

/* What cannot start, on members not in @avoid, is reported as skipped. */
void tier_relay_order(struct tier_moves *moves, struct tier_policy *policy,
		      struct tier_move plan, unsigned long avoid,
		      enum tier_move_cause cause);
void tier_relay_news(struct tier_moves *moves, struct tier_policy *policy);

#endif
