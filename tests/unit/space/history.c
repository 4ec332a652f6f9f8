// SPDX-License-Identifier: GPL-2.0
/* Random histories of a space, against a model of what each member slot holds. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <cmocka.h>

#include "space/alloc.h"
#include "space/homes.h"
#include "space/open.h"
#include "space/route.h"

#define MEMBERS 5
#define MEMBER_END 640
#define VOLUMES 3
#define VOLUME_SLOTS 320
#define ROUTES 6
#define STEPS 1500

/* The volumes leave three slots over. The last member spans two groups. */
static const struct tier_area_plan members[MEMBERS] = {
	{ .span = { 1, 41 }, .tier = 1, .takes_discards = true },
	{ .span = { 16, 46 }, .tier = 1 },
	{ .span = { 3, 103 }, .tier = 2, .takes_discards = true },
	{ .span = { 16, 209 }, .tier = 3, .stripe = 384 },
	{ .span = { 16, 616 }, .tier = 3, .rotates = true },
};

struct flight {
	struct tier_route route; /* its count is 0 if there is none */
	bool written;
};

static struct {
	struct tier_view view;
	struct tier_space_host host;
	struct tier_vmap volume[VOLUMES];
	mslot_t place[VOLUMES][VOLUME_SLOTS];
	unsigned long busy[VOLUMES][BITS_TO_LONGS(VOLUME_SLOTS)];
	struct flight flight[ROUTES];
	struct tier_span fence[MEMBERS];
	/* Each write stores a number of its own. */
	u32 expected[VOLUMES][VOLUME_SLOTS];
	u32 stored[MEMBERS][MEMBER_END];
	u32 writes;
	bool claimed[MEMBERS][MEMBER_END];
} pool;

static struct {
	u32 clean, copied, abandoned, within_fence;
} seen;

static u32 pick(u32 bound)
{
	return random() % bound;
}

static u32 *stored(mslot_t mslot, u32 i)
{
	return pool.stored[tier_mslot_member(mslot)] +
	       tier_mslot_number(mslot) + i;
}

static void start(u32 seed)
{
	struct tier_space_plan plan = { .host = &pool.host, .slot_shift = 7 };

	memset(&pool, 0, sizeof(pool));
	memcpy(plan.member, members, sizeof(members));
	for (u16 v = 0; v < VOLUMES; v++) {
		pool.volume[v] = (struct tier_vmap){ .place = pool.place[v],
						     .busy = pool.busy[v],
						     .slots = VOLUME_SLOTS,
						     .id = v };
		pool.view.volume[v] = &pool.volume[v];
		pool.view.slots += VOLUME_SLOTS;
	}
	pool.view.space = tier_space_create(&plan, &pool.view);
	assert_non_null(pool.view.space);
	srandom(seed);
}

static int stop(void **state)
{
	tier_space_destroy(pool.view.space);
	pool.view.space = NULL;
	return 0;
}

static void allocate(struct tier_vmap *volume, vslot_t slot, u32 most)
{
	struct tier_wish wish = {
		.volume = volume,
		.slot = slot,
		.count = tier_slot_run(volume, slot, TIER_UNMAPPED, most),
		.tier = 1 + pick(3),
	};
	mslot_t mslot = tier_space_alloc_first(pool.view.space, &wish);

	for (u32 i = 0; mslot && i < wish.count; i++)
		assert_false(tier_space_fenced(pool.view.space,
					       tier_mslot_add(mslot, i)));
	if (!mslot) {
		wish.anywhere = true;
		mslot = tier_space_alloc_first(pool.view.space, &wish);
		seen.within_fence++;
	}
	assert_int_not_equal(mslot, TIER_UNMAPPED);
	tier_space_map(pool.view.space, volume, slot, wish.count, mslot);
}

/* A write to a slot that is moving goes to both of its places. */
static void write_slots(struct tier_vmap *volume, vslot_t slot, u32 count)
{
	for (; count; count--, slot++) {
		if (!volume->place[slot])
			allocate(volume, slot, count);
		pool.expected[volume->id][slot] = ++pool.writes;
		*stored(volume->place[slot], 0) = pool.writes;
		tier_homes_soil(pool.view.space, volume->place[slot], 1);
		for (u32 i = 0; i < ROUTES; i++) {
			const struct tier_route *r = &pool.flight[i].route;

			if (r->volume != volume || slot - r->slot >= r->count)
				continue;
			*stored(r->to, slot - r->slot) = pool.writes;
			pool.flight[i].written = true;
		}
	}
}

static void discard(struct tier_vmap *volume, vslot_t slot, u32 count)
{
	for (; count; count--, slot++) {
		mslot_t mslot = volume->place[slot];

		if (!mslot || tier_slot_busy(volume, slot))
			continue;
		tier_space_map(pool.view.space, volume, slot, 1, TIER_UNMAPPED);
		tier_homes_drop(pool.view.space, mslot, 1);
		tier_space_free(pool.view.space, mslot, 1);
	}
}

static void set_out(struct flight *f, struct tier_vmap *volume, vslot_t slot,
		    u32 count)
{
	u8 from = tier_view_locate(&pool.view, volume->id, slot).tier;
	struct tier_route_terms terms = { .from = from,
					  .to = 1 + (from + pick(2)) % 3 };
	struct tier_route r = { .volume = volume,
				.slot = slot,
				.count = count };

	if (!tier_route_open(&pool.view, &r, &terms))
		return;
	assert_in_range(r.count, 1, count);
	assert_int_equal(tier_space_tier(pool.view.space, r.to), terms.to);
	tier_slots_occupy(volume, slot, r.count);
	*f = (struct flight){ .route = r };
	if (tier_route_is_clean(pool.view.space, &r)) {
		seen.clean++;
		return;
	}
	memcpy(stored(r.to, 0), stored(r.from, 0), r.count * sizeof(u32));
	seen.copied++;
}

static void finish(struct flight *f)
{
	const struct tier_route *r = &f->route;

	if (pick(5)) {
		tier_route_switch(pool.view.space, r, false);
		tier_route_arrive(pool.view.space, r, f->written);
	} else {
		tier_route_abandon(pool.view.space, r, false);
		seen.abandoned++;
	}
	tier_slots_vacate(r->volume, r->slot, r->count);
	*f = (struct flight){};
}

/* Lifts a fence, or sets one round some or all of a member. */
static void fence(u32 m)
{
	struct tier_span span = members[m].span;

	if (pool.fence[m].end) {
		span = (struct tier_span){};
	} else if (pick(3)) {
		span.first += pick(span.end - span.first);
		span.end -= pick(span.end - span.first);
	}
	pool.fence[m] = span;
	tier_space_fence(pool.view.space, m, span);
	tier_homes_shed_fenced(pool.view.space, pick(MEMBERS));
}

static void trim(u32 count)
{
	mslot_t mslot = tier_space_take_untrimmed(pool.view.space, &count);

	if (!mslot)
		return;
	memset(stored(mslot, 0), 0, count * sizeof(u32));
	tier_space_free_trimmed(pool.view.space, mslot, count);
}

static void fill(void)
{
	for (u16 v = 0; v < VOLUMES; v++)
		for (vslot_t slot = 0; slot < VOLUME_SLOTS; slot++)
			if (!pool.place[v][slot])
				write_slots(&pool.volume[v], slot, 1);
}

static void act(void)
{
	struct tier_vmap *volume = &pool.volume[pick(VOLUMES)];
	struct flight *f = &pool.flight[pick(ROUTES)];
	vslot_t slot = pick(pick(2) ? VOLUME_SLOTS : 24);
	u32 count = 1 + pick(min(VOLUME_SLOTS - slot, 16U)), what = pick(100);

	if (what < 25)
		write_slots(volume, slot, count);
	else if (what < 29)
		discard(volume, slot, count);
	else if (what < 30)
		fence(pick(MEMBERS));
	else if (what < 33)
		trim(count);
	else if (f->route.count)
		finish(f);
	else
		set_out(f, volume, slot, count);
}

static void claim(mslot_t mslot)
{
	u32 m = tier_mslot_member(mslot), n = tier_mslot_number(mslot);

	assert_true(m < MEMBERS);
	assert_in_range(n, members[m].span.first, members[m].span.end - 1);
	assert_false(pool.claimed[m][n]);
	pool.claimed[m][n] = true;
}

static void check_slot(u16 v, vslot_t slot, mslot_t mslot)
{
	struct tier_place place = tier_view_locate(&pool.view, v, slot);
	mslot_t home = tier_home(pool.view.space, mslot);
	vslot_t resident;
	u16 owner;

	claim(mslot);
	assert_int_equal(*stored(mslot, 0), pool.expected[v][slot]);
	if (home)
		claim(home);
	if (tier_good_home(pool.view.space, mslot))
		assert_int_equal(*stored(home, 0), pool.expected[v][slot]);
	if (place.tier == 3)
		return;
	assert_true(tier_view_resident(&pool.view, place.tier, place.index,
				       &owner, &resident));
	assert_true(owner == v && resident == slot);
}

static void check_member(u32 m, u32 mapped)
{
	struct tier_usage usage = tier_member_usage(pool.view.space, m);
	u32 available = 0, fenced = 0;

	for (u32 n = members[m].span.first; n < members[m].span.end; n++) {
		bool within = n >= pool.fence[m].first && n < pool.fence[m].end;

		available += !within && !pool.claimed[m][n];
		fenced += within && pool.claimed[m][n];
	}
	assert_int_equal(usage.mapped, mapped);
	assert_int_equal(usage.available, available);
	assert_int_equal(usage.fenced, fenced);
}

static void check(void)
{
	u32 mapped[MEMBERS] = {};

	memset(pool.claimed, 0, sizeof(pool.claimed));
	for (u16 v = 0; v < VOLUMES; v++) {
		u32 used[TIER_LEVELS] = {};

		for (vslot_t slot = 0; slot < VOLUME_SLOTS; slot++) {
			mslot_t mslot = pool.place[v][slot];

			if (!mslot)
				continue;
			check_slot(v, slot, mslot);
			mapped[tier_mslot_member(mslot)]++;
			used[members[tier_mslot_member(mslot)].tier]++;
		}
		assert_memory_equal(used, pool.volume[v].used, sizeof(used));
	}
	for (u32 f = 0; f < ROUTES; f++) {
		const struct tier_route *r = &pool.flight[f].route;

		for (u32 i = 0; r->end == TIER_END_NEW && i < r->count; i++)
			claim(tier_mslot_add(r->to, i));
	}
	for (u32 m = 0; m < MEMBERS; m++)
		check_member(m, mapped[m]);
}

static void any_history_keeps_the_data_and_the_books(void **state)
{
	u32 seeds = getenv("SOAK") && *getenv("SOAK") == '1' ? 400 : 8;

	for (u32 seed = 1; seed <= seeds; seed++) {
		start(seed);
		for (u32 i = 0; i < STEPS; i++) {
			act();
			if (seed % 2 && !pick(50))
				fill();
			check();
		}
		stop(state);
	}
	assert_true(seen.clean && seen.copied && seen.abandoned &&
		    seen.within_fence);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(any_history_keeps_the_data_and_the_books,
					  stop),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
