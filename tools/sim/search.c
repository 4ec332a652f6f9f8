// SPDX-License-Identifier: GPL-2.0
#include "sim/search.h"

#include <math.h>

#include "sim/replay.h"
#include "util/units.h"

/* Sizes nearer than this are as good as equal. */
#define PRECISION 1.05
/* Extents of one slot are tried, and of 4, 16 and 64. */
#define EXTENT_STEP 2
#define EXTENT_STEPS 4
/* Of several sizes to choose, all but the first take these few values. */
#define COARSE_STEP 3
#define COARSE_STEPS 4

struct quest {
	struct sim_search *search;
	const struct sim_workload *w;
	u32 open[SIM_LEVELS]; /* the levels whose size is to be chosen */
	u32 nr_open;
	u64 unit; /* of sizes */
};

u64 sim_volume_bytes(const struct sim_setup *setup,
		     const struct sim_volume_info *volume)
{
	u64 unit = max(SIM_MIB, BIT_ULL(setup->slot_shift));

	return DIV_ROUND_UP(volume->bytes, unit) * unit;
}

static double price_of(const struct sim_setup *setup)
{
	double price = 0;

	for (u32 level = 0; level <= setup->slowest; level++)
		price += sim_tier_price(&setup->level[level]);
	return price;
}

static int evaluate(const struct sim_setup *setup, const struct sim_workload *w,
		    enum sim_system system, struct sim_candidate *c)
{
	struct sim_run run;

	*c = (struct sim_candidate){ .found = true, .setup = *setup };
	if (sim_setup_resolve(&c->setup, w) ||
	    sim_replay(&c->setup, w, system, &run))
		return -1;
	for (u32 i = 0; i < w->nr_volumes; i++)
		if (w->volumes[i].target_us)
			c->strain =
				fmax(c->strain,
				     run.volumes[i].reads.mean_us /
					     (double)w->volumes[i].target_us);
	c->price = price_of(&c->setup);
	c->read_us = run.reads.mean_us;
	c->fast_hit_ratio = run.fast_hit_ratio;
	c->lag_seconds = run.lag_seconds;
	c->migrated_bytes = run.migrated_bytes;
	sim_run_free(&run);
	return 0;
}

static u64 fast_bytes(const struct sim_setup *setup)
{
	u64 bytes = 0;

	for (u32 level = 0; level < setup->slowest; level++)
		bytes += setup->level[level].bytes;
	return bytes;
}

/* Devices may have no price; less of them is better all the same. */
static bool beats(const struct sim_setup *setup, const struct sim_candidate *c)
{
	double price = price_of(setup);

	return !c->found || price < c->price ||
	       (price == c->price && fast_bytes(setup) < fast_bytes(&c->setup));
}

/* Returns whether the pool meets the targets, or -1. */
static int try_pool(struct quest *q, const struct sim_setup *setup)
{
	struct sim_search *s = q->search;
	struct sim_candidate c;

	if (evaluate(setup, q->w, SIM_TIERED, &c))
		return -1;
	if (!s->closest.found || c.strain < s->closest.strain)
		s->closest = c;
	if (sim_meets_targets(&c) && beats(setup, &s->cheapest))
		s->cheapest = c;
	return sim_meets_targets(&c);
}

/* Enough for every extent that is touched, with room to spare. */
static u64 most_useful_units(const struct quest *q,
			     const struct sim_setup *setup)
{
	u32 shift = sim_extent_shift(setup);
	u64 bytes = 0;

	for (u32 i = 0; i < q->w->nr_volumes; i++)
		bytes += sim_space_touched(&q->w->spaces[i], shift) << shift;
	return DIV_ROUND_UP(bytes + bytes / 4, q->unit);
}

/* Takes more of a fast level never to be worse. */
static int bisect(struct quest *q, struct sim_setup *setup, u64 high)
{
	u32 level = q->open[0];
	u64 low = 0;
	int met;

	/* Only a size that would be a real saving is worth a replay. */
	for (; high; high = (u64)((double)high / PRECISION)) {
		sim_setup_size_tier(setup, level,
				    (u64)((double)(high * q->unit) *
					  PRECISION));
		if (beats(setup, &q->search->cheapest))
			break;
	}
	if (!high)
		return 0;
	sim_setup_size_tier(setup, level, high * q->unit);
	met = try_pool(q, setup);
	if (met <= 0)
		return met;

	while (high - low > 1 && (double)high > (double)low * PRECISION) {
		u64 middle = (u64)sqrt((double)(low + 1) * (double)high);

		middle = clamp_t(u64, middle, low + 1, high - 1);
		sim_setup_size_tier(setup, level, middle * q->unit);
		met = try_pool(q, setup);
		if (met < 0)
			return -1;
		*(met ? &high : &low) = middle;
	}
	return 0;
}

static int try_sizes(struct quest *q, struct sim_setup *setup)
{
	u64 most = most_useful_units(q, setup);
	u32 choices = 1;

	if (!q->nr_open)
		return try_pool(q, setup) < 0 ? -1 : 0;
	for (u32 i = 1; i < q->nr_open; i++)
		choices *= COARSE_STEPS;
	for (u32 choice = 0; choice < choices; choice++) {
		for (u32 i = 1, rest = choice; i < q->nr_open; i++) {
			u64 units = most;

			for (u32 step = rest % COARSE_STEPS; step; step--)
				units = DIV_ROUND_UP(units, COARSE_STEP);
			sim_setup_size_tier(setup, q->open[i], units * q->unit);
			rest /= COARSE_STEPS;
		}
		if (bisect(q, setup, most))
			return -1;
	}
	return 0;
}

static u64 volumes_bytes(const struct sim_setup *setup,
			 const struct sim_workload *w)
{
	u64 bytes = 0;

	for (u32 i = 0; i < w->nr_volumes; i++)
		bytes += sim_volume_bytes(setup, &w->volumes[i]);
	return bytes;
}

/*
 * The slowest tier holds the volumes whole, so that every slot can keep a home.
 * That decides the slot size, which then stays as the fast levels are varied.
 */
static int lay_foundation(struct quest *q, struct sim_setup *setup,
			  struct sim_workload *w)
{
	struct sim_tier *slowest = &setup->level[setup->slowest];
	u64 given = slowest->bytes;

	for (u32 level = 0; level < setup->slowest; level++) {
		struct sim_tier *tier = &setup->level[level];

		if (!tier->devices || tier->bytes || tier->percent)
			continue;
		q->open[q->nr_open++] = level;
		tier->bytes = max(w->footprint, SIM_GIB);
	}
	for (int pass = 0; pass < 2; pass++) {
		sim_setup_size_tier(setup, setup->slowest,
				    max(given, volumes_bytes(setup, w)));
		if (sim_setup_resolve(setup, w))
			return -1;
	}
	if (given && given < slowest->bytes)
		sim_workload_note(
			w,
			"the volumes' addresses reach further than the slowest tier, so it is taken to be %s",
			size_text(slowest->bytes).text);
	tier_settings_choose(&setup->settings, TIER_SET_SLOT_SIZE,
			     BIT_ULL(setup->slot_shift));
	q->unit = max(SIM_MIB, BIT_ULL(setup->slot_shift));
	return 0;
}

static int try_alone(const struct sim_setup *setup,
		     const struct sim_workload *w, u32 tier,
		     struct sim_candidate *c)
{
	struct sim_setup alone = *setup;

	if (evaluate(setup, w, tier == 1 ? SIM_FAST_ALONE : SIM_SLOW_ALONE, c))
		return -1;
	if (tier != setup->slowest)
		sim_setup_size_tier(&alone, tier, volumes_bytes(setup, w));
	c->setup.level[tier] = alone.level[tier];
	c->only = tier;
	c->price = sim_tier_price(&alone.level[tier]);
	return 0;
}

int sim_search(struct sim_search *s, const struct sim_setup *kinds,
	       struct sim_workload *w)
{
	bool fixed = kinds->settings.chosen & BIT_ULL(TIER_SET_EXTENT_SIZE);
	struct quest q = { .search = s, .w = w };
	struct sim_setup setup = *kinds;
	struct sim_candidate flat;
	u64 extent;

	if (lay_foundation(&q, &setup, w) ||
	    (!s->slow.found && try_alone(&setup, w, setup.slowest, &s->slow)))
		return -1;
	if (sim_meets_targets(&s->slow))
		return 0;
	if (try_alone(&setup, w, 1, &flat))
		return -1;
	if (sim_meets_targets(&flat) &&
	    (!s->flat.found || flat.price < s->flat.price))
		s->flat = flat;

	extent = fixed ? BIT_ULL(sim_extent_shift(&setup)) :
			 BIT_ULL(setup.slot_shift);
	for (u32 i = 0; i < (fixed || setup.slowest == 1 ? 1 : EXTENT_STEPS) &&
			extent <= SIM_GIB;
	     i++, extent <<= EXTENT_STEP) {
		tier_settings_choose(&setup.settings, TIER_SET_EXTENT_SIZE,
				     extent);
		if (try_sizes(&q, &setup))
			return -1;
	}
	return 0;
}
