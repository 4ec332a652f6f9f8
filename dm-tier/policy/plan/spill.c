// SPDX-License-Identifier: GPL-2.0
#include "policy/plan/spill.h"

/* Shares are in 1024ths. */
#define SHARE_BITS 10
#define LEAST_STEP 8
#define MAX_STEP 64
#define MAX_SHARE 384

#define EPOCH_NS (250 * TIER_MS)
#define CALM_EPOCHS 2
#define MAX_SKIPPED 20
#define LULL_WEIGHT 4
#define LEVEL_SHIFT 6
#define MIN_REQUESTS 1000
#define RETRY_NS (300 * TIER_SECOND)
#define MAX_FAILURES 8

/* A step may copy one slot for each so many requests of an epoch. */
#define REQUESTS_A_COPY 32

/* Per cent of a tier's unloaded access time. */
#define SATURATED 250
#define RELIEVED 130
#define SLOW_IDLE 102
#define SLOW_BUSY 106
#define SLOW_SWAMPED 200

/* Requests at once from which a tier may be at its limit. */
#define BUSY_DEPTH 7

/* A tier this many times slower than a saturated one could add nothing. */
#define MAX_RATIO 48

/* Golden-ratio steps give any run of chunks very nearly its exact share. */
bool tier_spill_holds(const struct tier_spill *s, u16 volume, vslot_t slot)
{
	u32 chunk = slot >> tier_move_shift(s->setup->geometry.slot_shift);

	return ((chunk + volume) * 0x9e3779b9U) >> (32 - SHARE_BITS) < s->share;
}

static u8 second(const struct tier_spill *s)
{
	return s->setup->below[s->setup->fastest];
}

static bool allowed(const struct tier_spill *s)
{
	return s->setup->settings.value[TIER_SET_SPILL] &&
	       s->mandate->migrating && second(s) &&
	       !tier_room_contested(s->room);
}

/*
 * A queue shows it. But a device with no scheduler makes its submitters wait
 * instead, and then all that shows is how many requests it has at once.
 */
static bool may_be_saturated(const struct tier_spill *s,
			     struct tier_rates rates)
{
	const struct tier_timing *fast = &s->speed->timing[s->setup->fastest];
	const struct tier_timing *slow = &s->speed->timing[second(s)];

	/* A tier that was timed only under a deep queue has shown its rate. */
	if (fast->recent_ns * MAX_RATIO < slow->unloaded_ns &&
	    slow->seen_undisturbed &&
	    s->slow_peak < (rates.fast * 2 * LEAST_STEP) >> SHARE_BITS)
		return false;
	return tier_speed_load(s->speed, s->setup->fastest) >= SATURATED ||
	       rates.fast * fast->recent_ns >= BUSY_DEPTH * TIER_SECOND;
}

/*
 * The first step is a probe. Tiers that serve equally many requests at once
 * would share the load in the ratio of their access times: the second step goes
 * halfway there, and the others a sixth each.
 */
static u32 next_step(const struct tier_spill *s)
{
	const struct tier_timing *timing = s->speed->timing;
	u64 even = div64_u64(timing[s->setup->fastest].unloaded_ns
				     << SHARE_BITS,
			     timing[second(s)].unloaded_ns + 1);

	if (!s->share)
		return LEAST_STEP;
	return clamp_t(u64, div_u64(even, s->share == LEAST_STEP ? 2 : 6),
		       LEAST_STEP, MAX_STEP);
}

static void widen(struct tier_spill *s, struct tier_rates rates)
{
	s->before = rates;
	s->step = next_step(s);
	s->share += s->step;
	s->copies = s->requests / REQUESTS_A_COPY;
	s->cursor = 0;
	s->calm = 0;
	s->phase = TIER_SPILL_SHEDDING;
}

/* What was held back returns as it is missed. */
static void release(struct tier_spill *s)
{
	s->share = 0;
	s->strained = 0;
	s->calm = 0;
	s->phase = TIER_SPILL_OFF;
}

static bool may_widen(const struct tier_spill *s, u32 slow_load)
{
	return s->share < MAX_SHARE &&
	       tier_speed_load(s->speed, second(s)) < slow_load;
}

/*
 * If the fast tier is as busy as before, all that the slow one serves is gain.
 * Its own rate shows that with far less noise than the total does.
 */
static void judge_step(struct tier_spill *s, struct tier_rates rates)
{
	u64 shed = (s->before.fast * s->step) >> SHARE_BITS;
	bool gained = rates.fast + shed - (shed >> 2) > s->before.fast &&
		      rates.slow > (rates.fast * s->share) >> (SHARE_BITS + 2);

	if (!gained && s->share == LEAST_STEP) {
		s->retry_ns = s->pace->now_ns + (RETRY_NS << s->failures);
		s->failures += s->failures < MAX_FAILURES;
		release(s);
	} else if (gained && may_widen(s, SLOW_BUSY)) {
		widen(s, rates);
	} else {
		if (rates.fast + rates.slow + 2 * shed <
		    s->before.fast + s->before.slow)
			s->share -= s->step;
		s->capped = !gained;
		s->phase = TIER_SPILL_HOLDING;
	}
}

static void hold(struct tier_spill *s, struct tier_rates rates)
{
	u32 slow_load = tier_speed_load(s->speed, second(s));
	bool swamped = slow_load >= SLOW_SWAMPED;
	bool relieved = tier_speed_load(s->speed, s->setup->fastest) <
				RELIEVED &&
			rates.fast < s->before.fast - (s->before.fast >> 4);

	/* It may have stopped short for a moment's queue. */
	s->calm = !s->capped && may_be_saturated(s, rates) &&
				  may_widen(s, SLOW_IDLE) ?
			  s->calm + 1 :
			  0;
	s->strained = swamped || relieved ? s->strained + 1 : 0;
	if (s->calm >= 2 * CALM_EPOCHS) {
		widen(s, rates);
	} else if (s->strained >= CALM_EPOCHS) {
		s->strained = 0;
		s->capped = true;
		s->share -= min_t(u32, s->share, LEAST_STEP);
		/* Unless it is the slow tier's queue that starves the fast. */
		if (!s->share || slow_load < SLOW_BUSY)
			release(s);
	}
}

static bool level_with(u64 rate, u64 other)
{
	return max(rate, other) - min(rate, other) <= rate >> LEVEL_SHIFT;
}

static void end_epoch(struct tier_spill *s, u64 elapsed)
{
	struct tier_rates rates = {
		.fast = div64_u64((s->requests - s->slow_requests) *
					  TIER_SECOND,
				  elapsed),
		.slow = div64_u64(s->slow_requests * TIER_SECOND, elapsed),
	};
	bool slow_idle = s->slow_requests < s->requests >> 8;

	s->skipped = 0;
	switch (s->phase) {
	case TIER_SPILL_OFF:
		s->calm = slow_idle && may_be_saturated(s, rates) ?
				  s->calm + 1 :
				  0;
		/* Against a rate that wanders, no step could be judged. */
		if (s->calm && !level_with(rates.fast, s->before.fast))
			s->calm = 1;
		s->before = rates;
		if (s->calm >= CALM_EPOCHS && s->pace->now_ns >= s->retry_ns)
			widen(s, rates);
		break;
	case TIER_SPILL_SHEDDING:
		break;
	case TIER_SPILL_MEASURING:
		judge_step(s, rates);
		break;
	case TIER_SPILL_HOLDING:
		hold(s, rates);
		break;
	}
}

/*
 * A lull or a wave of promotions says nothing about saturation. The share
 * outlasts a short one: a new hot region is likely to need it too.
 */
static void skip_epoch(struct tier_spill *s)
{
	s->calm = 0;
	if (s->phase == TIER_SPILL_MEASURING)
		s->phase = TIER_SPILL_HOLDING;
	s->skipped += s->disturbed ? 1 : LULL_WEIGHT;
	if (s->skipped > MAX_SKIPPED)
		release(s);
}

static void begin_epoch(struct tier_spill *s)
{
	s->epoch_ns = s->pace->now_ns;
	s->disturbed = false;
	s->requests = 0;
	s->slow_requests = 0;
}

void tier_spill_tick(struct tier_spill *s)
{
	u64 elapsed = s->pace->now_ns - s->epoch_ns;

	if (s->phase == TIER_SPILL_SHEDDING && !tier_spill_shedding(s) &&
	    !s->room->level[s->setup->fastest].leaving) {
		s->phase = TIER_SPILL_MEASURING;
		/* It was last timed beside copies. */
		tier_speed_forget_load(s->speed, second(s));
		begin_epoch(s);
		return;
	}
	s->disturbed |= tier_pace_disturbs(s->pace) &&
			s->phase != TIER_SPILL_SHEDDING;
	/* An epoch ends on a fresh count, or its rate would be too low. */
	if (elapsed < EPOCH_NS || s->pace->foreground_ns != s->pace->now_ns)
		return;
	s->slow_peak = max(s->slow_peak,
			   div64_u64(s->slow_requests * TIER_SECOND, elapsed));
	if (!allowed(s))
		release(s);
	else if (s->disturbed || s->requests < MIN_REQUESTS)
		skip_epoch(s);
	else
		end_epoch(s, elapsed);
	begin_epoch(s);
}

void tier_spill_stop(struct tier_spill *s)
{
	release(s);
}

/* Only what is in use sheds load, and only so much of it is worth a copy. */
static bool should_shed(struct tier_spill *s, u16 volume, vslot_t slot)
{
	u32 cost = tier_copy_accesses(BIT_ULL(s->setup->geometry.slot_shift)) >>
		   8;
	bool clean;

	if (!tier_spill_holds(s, volume, slot) ||
	    !tier_setup_follows_heat(s->setup, volume) ||
	    tier_pins_movable(s->pins, volume, slot, &clean) !=
		    s->setup->fastest ||
	    !tier_tracker_in_use(s->tracker, volume,
				 slot >> tier_tracker_extent_shift(s->tracker)))
		return false;
	if (clean || second(s) != s->setup->slowest)
		return true;
	/* A large slot takes as long as several small ones. */
	if (s->copies < cost)
		return false;
	s->copies -= cost;
	return true;
}

bool tier_spill_next(struct tier_spill *s, struct tier_move *move)
{
	*move = (struct tier_move){
		.count = 1,
		.from = s->setup->fastest,
		.to = second(s),
	};
	while (tier_spill_shedding(s) && s->mandate->effort-- > 0)
		if (tier_view_resident(s->setup->view, s->setup->fastest,
				       s->cursor++, &move->volume,
				       &move->slot) &&
		    should_shed(s, move->volume, move->slot) &&
		    tier_room_now(s->room, move->to) &&
		    (move->to == s->setup->slowest ||
		     tier_pace_affordable(s->pace)))
			return true;
	return false;
}
