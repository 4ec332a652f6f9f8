/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A saturated fast tier beside an idle slow one serves less than both could.
 * The spill keeps a share of all chunks off the fast tier, and widens that
 * share step by step for as long as the measured throughput rises. A wider
 * share holds all the chunks that a narrower one did.
 *
 * The intake counts requests for it, the planner takes its moves, and the
 * placer keeps out what it holds.
 */
#ifndef DM_TIER_POLICY_PLAN_SPILL_H
#define DM_TIER_POLICY_PLAN_SPILL_H

#include "policy/heat/tracker.h"
#include "policy/plan/pins.h"
#include "policy/plan/room.h"
#include "policy/plan/speed.h"

enum tier_spill_phase {
	TIER_SPILL_OFF,
	TIER_SPILL_SHEDDING,
	TIER_SPILL_MEASURING,
	TIER_SPILL_HOLDING,
};

/* Requests a second. */
struct tier_rates {
	u64 fast;
	u64 slow;
};

struct tier_spill {
	const struct tier_setup *setup;
	struct tier_mandate *mandate;
	const struct tier_pace *pace;
	struct tier_speed *speed;
	const struct tier_tracker *tracker;
	const struct tier_pins *pins;
	const struct tier_room *room;

	enum tier_spill_phase phase;
	u32 share;
	u32 step; /* the last that widened it */
	u32 copies; /* that this step may still make */
	u32 cursor;
	u32 calm; /* epochs in a row that invited a try */
	u32 strained; /* epochs in a row that asked for less */
	u32 skipped; /* epochs in a row that showed nothing */
	u32 failures;
	u32 requests; /* in this epoch */
	u32 slow_requests;
	struct tier_rates before; /* the last step */
	u64 slow_peak; /* requests a second, in any epoch */
	u64 epoch_ns;
	u64 retry_ns;
	bool capped; /* more would bring nothing */
	bool disturbed; /* by many copies, in this epoch */
};

void tier_spill_tick(struct tier_spill *s);
void tier_spill_stop(struct tier_spill *s);
bool tier_spill_holds(const struct tier_spill *s, u16 volume, vslot_t slot);
bool tier_spill_next(struct tier_spill *s, struct tier_move *move);

static inline void tier_spill_count(struct tier_spill *s, bool slow)
{
	s->requests++;
	s->slow_requests += slow;
}

static inline bool tier_spill_active(const struct tier_spill *s)
{
	return s->share;
}

static inline bool tier_spill_shedding(const struct tier_spill *s)
{
	return s->phase == TIER_SPILL_SHEDDING &&
	       s->cursor < s->setup->geometry.slots[s->setup->fastest];
}

#endif
