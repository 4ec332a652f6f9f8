// SPDX-License-Identifier: GPL-2.0
/*
 * A saturated fast tier beside an idle slow one serves less than both could.
 * The spill keeps a share of all chunks off the fast tier, and widens that
 * share step by step for as long as the measured throughput rises.
 */
#include "state.h"

/* Shares are in 1024ths. */
#define SHARE_BITS 10
#define STEP 8
#define MAX_SHARE 384

#define EPOCH_NS (250 * TIER_MS)
#define CALM_EPOCHS 4
#define MIN_REQUESTS 1000
#define RETRY_NS (60 * TIER_SECOND)
#define MAX_FAILURES 10

/* Per cent of a tier's unloaded access time. */
#define SATURATED 250
#define RELIEVED 130
#define SLOW_BUSY 104
#define SLOW_SWAMPED 200

/* A tier this many times slower than a saturated one could add nothing. */
#define MAX_RATIO 16

/* Golden-ratio steps give any run of chunks very nearly its exact share. */
bool tier_spill_holds(const struct tier_policy *p, u16 volume, vslot_t slot)
{
	u32 chunk = slot >> tier_chunk_shift(p->geometry.slot_shift);

	return ((chunk + volume) * 0x9e3779b9U) >> (32 - SHARE_BITS) <
	       p->spill.share;
}

static u8 second(const struct tier_policy *p)
{
	return p->level[p->fastest].below;
}

static bool allowed(const struct tier_policy *p)
{
	return p->settings.value[TIER_SET_SPILL] && p->migrating && second(p) &&
	       !tier_room_contested(p);
}

static bool saturated(const struct tier_policy *p)
{
	const struct tier_timing *timing = p->speed.timing;

	return tier_speed_load(&p->speed, p->fastest) >= SATURATED &&
	       timing[p->fastest].recent_ns * MAX_RATIO >=
		       timing[second(p)].unloaded_ns;
}

static void widen(struct tier_spill *s, u64 rate)
{
	s->rate = rate;
	s->share += STEP;
	s->cursor = 0;
	s->calm = 0;
	s->phase = TIER_SPILL_SHEDDING;
}

/* What was held back returns as it is missed. */
static void release(struct tier_spill *s)
{
	s->share = 0;
	s->calm = 0;
	s->phase = TIER_SPILL_OFF;
}

static void judge_step(struct tier_policy *p, u64 rate)
{
	struct tier_spill *s = &p->spill;
	/* A third of what the step would bring if it cost nothing. */
	bool gained = rate > s->rate + ((s->rate * STEP) >> SHARE_BITS) / 3;

	if (!gained && s->share == STEP) {
		s->retry_ns = p->pace.now_ns + (RETRY_NS << s->failures);
		s->failures += s->failures < MAX_FAILURES;
		release(s);
	} else if (gained && s->share < MAX_SHARE &&
		   tier_speed_load(&p->speed, second(p)) < SLOW_BUSY) {
		widen(s, rate);
	} else {
		s->share -= rate < s->rate ? STEP : 0;
		s->phase = TIER_SPILL_HOLDING;
	}
}

static void hold(struct tier_policy *p)
{
	struct tier_spill *s = &p->spill;
	bool swamped = tier_speed_load(&p->speed, second(p)) >= SLOW_SWAMPED;
	bool relieved = tier_speed_load(&p->speed, p->fastest) < RELIEVED;

	s->calm = swamped || relieved ? s->calm + 1 : 0;
	if (s->calm < 2)
		return;
	s->calm = 0;
	s->share = swamped ? s->share - STEP : 0;
	if (!s->share)
		release(s);
}

static void end_epoch(struct tier_policy *p, u64 rate)
{
	struct tier_spill *s = &p->spill;
	bool slow_idle = s->slow_requests < s->requests >> 8;

	switch (s->phase) {
	case TIER_SPILL_OFF:
		s->calm = slow_idle && saturated(p) ? s->calm + 1 : 0;
		if (s->calm < CALM_EPOCHS || p->pace.now_ns < s->retry_ns)
			break;
		/* It was last timed when it was busy. */
		tier_speed_forget_load(&p->speed, second(p));
		widen(s, rate);
		break;
	case TIER_SPILL_SHEDDING:
		break;
	case TIER_SPILL_MEASURING:
		judge_step(p, rate);
		break;
	case TIER_SPILL_HOLDING:
		hold(p);
		break;
	}
}

static void begin_epoch(struct tier_policy *p)
{
	p->spill.epoch_ns = p->pace.now_ns;
	p->spill.requests = 0;
	p->spill.slow_requests = 0;
}

void tier_spill_tick(struct tier_policy *p)
{
	struct tier_spill *s = &p->spill;
	u64 elapsed = p->pace.now_ns - s->epoch_ns;

	if (s->phase == TIER_SPILL_SHEDDING && !tier_spill_shedding(p) &&
	    !p->level[p->fastest].leaving) {
		s->phase = TIER_SPILL_MEASURING;
		begin_epoch(p);
		return;
	}
	/* The workload has changed if far more is missed than was spilled. */
	if (s->share && s->requests >= MIN_REQUESTS / 8 &&
	    s->slow_requests > s->requests / 2)
		release(s);
	/* An epoch ends on a fresh count, or its rate would be too low. */
	if (elapsed < EPOCH_NS || p->pace.foreground_ns != p->pace.now_ns)
		return;
	if (!allowed(p) || s->requests < MIN_REQUESTS)
		release(s);
	else
		end_epoch(p, div64_u64(s->requests * TIER_SECOND, elapsed));
	begin_epoch(p);
}

void tier_spill_stop(struct tier_policy *p)
{
	release(&p->spill);
}

bool tier_spill_shedding(const struct tier_policy *p)
{
	return p->spill.phase == TIER_SPILL_SHEDDING &&
	       p->spill.cursor < p->geometry.slots[p->fastest];
}

/* Only what is in use sheds load, and the slowest tier is spared copies. */
static bool should_shed(struct tier_policy *p, u16 volume, vslot_t slot)
{
	bool clean;

	return tier_spill_holds(p, volume, slot) &&
	       tier_follows_heat(p, volume) &&
	       tier_movable(p, volume, slot, &clean) == p->fastest &&
	       (clean || second(p) != p->slowest) &&
	       tier_tracker_in_use(p->tracker, volume,
				   slot >> tier_extent_shift(p));
}

bool tier_spill_next(struct tier_policy *p, struct tier_move *move)
{
	*move = (struct tier_move){
		.count = 1,
		.from = p->fastest,
		.to = second(p),
	};
	while (tier_spill_shedding(p) && p->effort-- > 0)
		if (tier_view_resident(p->view, p->fastest, p->spill.cursor++,
				       &move->volume, &move->slot) &&
		    should_shed(p, move->volume, move->slot) &&
		    tier_room_now(p, move->to) &&
		    (move->to == p->slowest || tier_pace_affordable(&p->pace)))
			return true;
	return false;
}
