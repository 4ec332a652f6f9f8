// SPDX-License-Identifier: GPL-2.0
/* Random histories of a space, against a model of what each member slot holds. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <cmocka.h>

#include "space/alloc.h"
#include "space/duty.h"
#include "space/homes.h"
#include "space/open.h"
#include "space/pairs.h"
#include "space/route.h"
#include "space/shares.h"

#define MEMBERS 5
#define MEMBER_END 640
#define VOLUMES 3
#define VOLUME_SLOTS 320
#define BUSY_SLOTS 24
#define ROUTES 6
#define STEPS 1500
#define SLOWEST 3
#define UPPER_MEMBERS 3
/* The slowest tier has room for so many. */
#define PROTECTABLE 2
#define MAX_ROUNDS 400

/* In what a slot stores: it differs by a write that no flush covered. */
#define RIVAL BIT(31)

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
	bool doomed; /* a member has failed since it set out */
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
	unsigned long failed;
	u32 seconds_limit;
	u32 seed;
} pool;

static struct {
	u32 clean, copied, abandoned, within_fence;
	u32 born_paired, unpaired, starved, fallen_back;
	u32 duty[TIER_DUTY_REFRESH + 1];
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

static mslot_t second_of(mslot_t place)
{
	return tier_second(pool.view.space, place);
}

static bool has_failed(mslot_t place)
{
	return tier_mslot_on(place, pool.failed);
}

static u8 tier_of(mslot_t place)
{
	return members[tier_mslot_member(place)].tier;
}

static void fail_with_books(const char *what)
{
	for (u32 m = 0; m < MEMBERS; m++) {
		struct tier_usage u = tier_member_usage(pool.view.space, m);

		print_error("member %u%s: %u of %u mapped, %u pairs, %u seconds, %u free\n",
			    m, pool.failed & BIT(m) ? " (failed)" : "",
			    u.mapped, u.slots, u.pairs, u.seconds, u.available);
	}
	for (u32 v = 0; v < VOLUMES; v++) {
		const u32 *used = pool.volume[v].used;

		print_error("volume %u%s: %u, %u and %u by tier\n", v,
			    pool.volume[v].protect ? " (protected)" : "",
			    used[1], used[2], used[3]);
	}
	fail_msg("seed %u: %s; allowance %lld, spare flash %lld, spare homes %lld",
		 pool.seed, what, tier_shares_allowance(pool.view.space),
		 tier_shares_spare_flash(&pool.view),
		 tier_shares_spare_homes(&pool.view));
}

/* The new one has no fences. */
static void make_space(void)
{
	struct tier_space_plan plan = { .host = &pool.host, .slot_shift = 7 };
	struct tier_space *old = pool.view.space;

	memcpy(plan.member, members, sizeof(members));
	pool.view.space = tier_space_create(&plan, &pool.view);
	assert_non_null(pool.view.space);
	tier_space_destroy(old);
	tier_seconds_set_limit(pool.view.space, pool.seconds_limit);
	memset(pool.fence, 0, sizeof(pool.fence));
}

/* Only with a small last volume is there room for homes that nobody asked for. */
static void start(u32 seed, u32 seconds_limit, u32 last_slots)
{
	memset(&pool, 0, sizeof(pool));
	pool.seed = seed;
	pool.host.failed = &pool.failed;
	pool.seconds_limit = seconds_limit;
	for (u16 v = 0; v < VOLUMES; v++) {
		u32 slots = v + 1 < VOLUMES ? VOLUME_SLOTS : last_slots;

		pool.volume[v] = (struct tier_vmap){ .place = pool.place[v],
						     .busy = pool.busy[v],
						     .slots = slots,
						     .id = v };
		pool.view.volume[v] = &pool.volume[v];
		pool.view.slots += slots;
	}
	make_space();
	srandom(seed);
}

static int stop(void **state)
{
	tier_space_destroy(pool.view.space);
	pool.view.space = NULL;
	return 0;
}

static bool set_out(struct flight *f, struct tier_route r,
		    struct tier_route_terms terms)
{
	u32 count = r.count;

	if (!tier_route_open(&pool.view, &r, &terms))
		return false;
	assert_in_range(r.count, 1, count);
	assert_false(has_failed(r.to));
	tier_slots_occupy(r.volume, r.slot, r.count);
	*f = (struct flight){ .route = r };
	seen.fallen_back += r.falls_back;
	if (tier_route_is_clean(pool.view.space, &r)) {
		seen.clean++;
		return true;
	}
	assert_false(r.falls_back);
	memcpy(stored(r.to, 0), stored(r.from, 0), r.count * sizeof(u32));
	seen.copied++;
	return true;
}

static bool is_safe(mslot_t place)
{
	return tier_of(place) == SLOWEST ||
	       (!has_failed(place) && second_of(place) &&
		!has_failed(second_of(place)));
}

static void finish(struct flight *f, bool commits)
{
	const struct tier_route *r = &f->route;

	if (!r->count)
		return;
	if (commits && !f->doomed) {
		bool was_safe = r->volume->protect && is_safe(r->from);

		tier_route_switch(pool.view.space, r, false);
		tier_route_arrive(pool.view.space, r, f->written);
		for (u32 i = 0; was_safe && i < r->count; i++)
			assert_true(is_safe(r->volume->place[r->slot + i]));
	} else {
		tier_route_abandon(pool.view.space, r, false);
		seen.abandoned++;
	}
	tier_slots_vacate(r->volume, r->slot, r->count);
	*f = (struct flight){};
}

static void finish_all(void)
{
	for (u32 i = 0; i < ROUTES; i++)
		finish(&pool.flight[i], true);
}

static void move(struct flight *f, struct tier_route r)
{
	mslot_t place = r.volume->place[r.slot];
	u8 from = place ? tier_of(place) : 0, to = 1 + (from + pick(2)) % 3;
	struct tier_route_terms terms = { .from = from, .to = to };

	if (set_out(f, r, terms) &&
	    !tier_space_fenced(pool.view.space, place) && !has_failed(place) &&
	    !f->route.had)
		assert_int_equal(tier_of(f->route.to), to);
}

static void unpair(struct tier_vmap *volume, mslot_t place)
{
	tier_seconds_free(pool.view.space,
			  tier_unpair(pool.view.space, volume, place), 1);
}

/* As the guard does, and as a slot leaves the room that protection is owed. */
static bool do_duty(struct flight *f, struct tier_route r)
{
	struct tier_outlook outlook = tier_outlook(&pool.view, 0);
	struct tier_route_terms terms = { .aim = TIER_AIM_PAIR };
	mslot_t place = r.volume->place[r.slot];
	struct tier_duty duty;

	if (!place || tier_slot_busy(r.volume, r.slot))
		return false;
	r.count = 1;
	terms.from = tier_of(place);
	if (terms.from == SLOWEST) {
		terms.aim = TIER_AIM_TIER;
		terms.to = tier_view_free(&pool.view, 2) ? 2 : 1;
		return !r.volume->protect &&
		       tier_shares_allowance(pool.view.space) < 0 &&
		       set_out(f, r, terms);
	}

	duty = tier_duty_of(pool.view.space, &outlook, r.volume, place);
	seen.duty[duty.kind]++;
	terms.to = duty.tier ?: SLOWEST;
	if (duty.kind == TIER_DUTY_UNPAIR)
		unpair(r.volume, place);
	if (duty.kind == TIER_DUTY_UNPAIR || duty.kind == TIER_DUTY_NONE)
		return duty.kind == TIER_DUTY_UNPAIR;
	if (duty.kind == TIER_DUTY_RESCUE)
		terms.aim = TIER_AIM_RESCUE;
	if (duty.kind == TIER_DUTY_DEMOTE)
		terms.aim = TIER_AIM_TIER;
	return set_out(f, r, terms);
}

static void lift_fences(void)
{
	memset(pool.fence, 0, sizeof(pool.fence));
	for (u32 m = 0; m < MEMBERS; m++)
		tier_space_fence(pool.view.space, m, pool.fence[m]);
}

/* Duties must not undo each other for ever. */
static void do_all_duties(void)
{
	u32 rounds = 0;
	bool any;

	finish_all();
	lift_fences();
	do {
		if (++rounds == MAX_ROUNDS)
			fail_with_books("the duties never end");
		any = false;
		for (u32 i = 0; i < VOLUMES * VOLUME_SLOTS; i++) {
			struct tier_route r = {
				.volume = &pool.volume[i % VOLUMES],
				.slot = i / VOLUMES
			};

			any |= do_duty(pool.flight, r);
			finish(pool.flight, true);
		}
	} while (any);
}

static bool allocate(struct tier_vmap *volume, vslot_t slot, u32 most,
		     bool anywhere)
{
	struct tier_wish wish = {
		.volume = volume,
		.slot = slot,
		.count = tier_slot_run(volume, slot, TIER_UNMAPPED, most),
		.tier = 1 + pick(3),
		.anywhere = anywhere,
	};
	mslot_t second,
		place = tier_space_alloc_new(&pool.view, &wish, &second);

	if (!place)
		return false;
	for (u32 i = 0; i < wish.count; i++) {
		mslot_t at = tier_mslot_add(place, i);

		assert_true(anywhere ||
			    !tier_space_fenced(pool.view.space, at));
		*stored(at, 0) = pool.expected[volume->id][slot + i];
		if (!second)
			continue;
		*stored(second, i) = *stored(at, 0);
		tier_pair(pool.view.space, NULL, at, tier_mslot_add(second, i));
	}
	tier_space_map(pool.view.space, volume, slot, wish.count, place);
	assert_false(has_failed(place));
	assert_true(!volume->protect || is_safe(place) ||
		    tier_shares_overpromised(pool.view.space));
	seen.born_paired += !!second;
	seen.within_fence += anywhere;
	return true;
}

/* A write that is not refused waits for room, so the duties have to make it. */
static bool find_room(struct tier_vmap *volume, vslot_t slot, u32 most)
{
	if (allocate(volume, slot, most, false) ||
	    allocate(volume, slot, 1, true))
		return true;
	if (pool.failed &&
	    tier_shares_room(pool.view.space, volume->protect) <= 0)
		return false;
	/* Without second places it never has to. */
	assert_int_not_equal(pool.seconds_limit, 0);
	seen.starved++;
	do_all_duties();
	if (allocate(volume, slot, 1, true))
		return true;
	if (!pool.failed ||
	    tier_shares_room(pool.view.space, volume->protect) > 0)
		fail_with_books("a write finds no room");
	return false;
}

static struct flight *flight_of(const struct tier_vmap *volume, vslot_t slot)
{
	for (struct flight *f = pool.flight; f < pool.flight + ROUTES; f++) {
		if (f->route.volume == volume &&
		    slot - f->route.slot < f->route.count)
			return f;
	}
	return NULL;
}

/* It waits until the map names the good copy. */
static void leave_failed_place(struct tier_vmap *volume, vslot_t slot)
{
	struct tier_route r = { .volume = volume, .slot = slot };
	struct flight f, *under_way = flight_of(volume, slot);

	if (under_way)
		finish(under_way, true);
	if (!has_failed(volume->place[slot]))
		return;
	assert_true(do_duty(&f, r));
	finish(&f, true);
	assert_false(has_failed(volume->place[slot]));
}

/* A write to a slot that is moving goes to all of its places. */
static void overwrite(struct tier_vmap *volume, vslot_t slot)
{
	struct flight *f = flight_of(volume, slot);
	mslot_t place = volume->place[slot];
	mslot_t second = tier_good_second(pool.view.space, place);

	pool.expected[volume->id][slot] = ++pool.writes;
	*stored(place, 0) = pool.writes;
	tier_homes_soil(pool.view.space, place, 1);
	tier_places_stir(pool.view.space, place, 1);
	if (second && (f || volume->protect)) {
		*stored(second, 0) = pool.writes;
	} else if (second_of(place)) {
		if (f)
			finish(f, false);
		unpair(volume, place);
		seen.unpaired++;
		return;
	}
	if (f) {
		*stored(f->route.to, slot - f->route.slot) = pool.writes;
		f->written = true;
	}
}

static void write_slots(struct tier_vmap *volume, vslot_t slot, u32 count)
{
	for (; count; count--, slot++) {
		mslot_t place = volume->place[slot];

		if (!place && !find_room(volume, slot, count))
			return;
		if (place && has_failed(place) &&
		    tier_good_copy(pool.view.space, place))
			leave_failed_place(volume, slot);
		overwrite(volume, slot);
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
		tier_pairs_drop(pool.view.space, mslot, 1);
		tier_space_free(pool.view.space, mslot, 1);
	}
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
		for (vslot_t slot = 0; slot < pool.volume[v].slots; slot++)
			if (!pool.place[v][slot])
				write_slots(&pool.volume[v], slot, 1);
}

static void act(void)
{
	struct tier_vmap *volume = &pool.volume[pick(VOLUMES)];
	struct flight *f = &pool.flight[pick(ROUTES)];
	vslot_t slot = pick(pick(2) ? volume->slots : BUSY_SLOTS);
	u32 count = 1 + pick(min(volume->slots - slot, 16U)), what = pick(100);

	if (what < 25)
		write_slots(volume, slot, count);
	else if (what < 29)
		discard(volume, slot, count);
	else if (what < 30)
		fence(pick(MEMBERS));
	else if (what < 33)
		trim(count);
	else if (f->route.count)
		finish(f, pick(5));
	else if (what < 70 && pool.seconds_limit)
		do_duty(f,
			(struct tier_route){ .volume = volume, .slot = slot });
	else
		move(f, (struct tier_route){ .volume = volume,
					     .slot = slot,
					     .count = count });
}

static void switch_protection(struct tier_vmap *volume)
{
	finish_all();
	volume->protect = !volume->protect;
	tier_space_lay_out(pool.view.space, pool.view.volume);
}

/* A power cut leaves the places of some pairs unequal. */
static void unsettle(void)
{
	finish_all();
	for (u32 i = 0; i < VOLUMES * VOLUME_SLOTS; i++) {
		mslot_t place = pool.place[i % VOLUMES][i / VOLUMES];

		if (!place || !second_of(place) || pick(2))
			continue;
		*stored(second_of(place), 0) = *stored(place, 0) ^ RIVAL;
		tier_pair_set_unsure(pool.view.space, place, true);
	}
}

static void fail_member(u32 m)
{
	pool.failed = BIT(m);
	for (u32 i = 0; i < ROUTES; i++)
		pool.flight[i].doomed = pool.flight[i].route.count;
}

/* What was counted step by step must be what is counted afresh. */
static void replace_space(void)
{
	s64 allowance, flash;

	finish_all();
	lift_fences();
	allowance = tier_shares_allowance(pool.view.space);
	flash = tier_shares_spare_flash(&pool.view);
	make_space();
	assert_int_equal(tier_shares_allowance(pool.view.space), allowance);
	assert_int_equal(tier_shares_spare_flash(&pool.view), flash);
}

static void administer(bool may_fail)
{
	u32 what = pick(600);

	if (what < 3)
		switch_protection(&pool.volume[pick(PROTECTABLE)]);
	else if (what < 6)
		unsettle();
	else if (what < 9)
		replace_space();
	else if (what < 10 && may_fail && !pool.failed)
		fail_member(pick(UPPER_MEMBERS));
}

static void claim(mslot_t mslot)
{
	u32 m = tier_mslot_member(mslot), n = tier_mslot_number(mslot);

	assert_true(m < MEMBERS);
	assert_in_range(n, members[m].span.first, members[m].span.end - 1);
	assert_false(pool.claimed[m][n]);
	pool.claimed[m][n] = true;
}

static void check_second(mslot_t place, u32 expected)
{
	mslot_t second = second_of(place);

	if (!second)
		return;
	claim(second);
	assert_int_not_equal(tier_mslot_member(second),
			     tier_mslot_member(place));
	assert_int_equal(*stored(second, 0) & ~RIVAL, expected);
	if (!tier_pair_unsure(pool.view.space, place))
		assert_int_equal(*stored(second, 0), *stored(place, 0));
}

static void check_slot(u16 v, vslot_t slot, mslot_t mslot)
{
	struct tier_place place = tier_view_locate(&pool.view, v, slot);
	mslot_t home = tier_home(pool.view.space, mslot);
	vslot_t resident;
	u16 owner;

	claim(mslot);
	assert_int_equal(*stored(mslot, 0) & ~RIVAL, pool.expected[v][slot]);
	check_second(mslot, pool.expected[v][slot]);
	if (home)
		claim(home);
	if (tier_good_home(pool.view.space, mslot))
		assert_int_equal(*stored(home, 0), *stored(mslot, 0));
	if (place.tier == SLOWEST)
		return;
	assert_true(tier_view_resident(&pool.view, place.tier, place.index,
				       &owner, &resident));
	assert_true(owner == v && resident == slot);
}

static void check_member(u32 m, const struct tier_usage *counted)
{
	struct tier_usage usage = tier_member_usage(pool.view.space, m);
	u32 available = 0, fenced = 0;

	for (u32 n = members[m].span.first; n < members[m].span.end; n++) {
		bool within = n >= pool.fence[m].first && n < pool.fence[m].end;

		available += !within && !pool.claimed[m][n];
		fenced += within && pool.claimed[m][n];
	}
	assert_int_equal(usage.mapped, counted->mapped);
	assert_int_equal(usage.sole, counted->sole);
	assert_int_equal(usage.pairs, counted->pairs);
	assert_int_equal(usage.seconds, counted->seconds);
	assert_int_equal(usage.available, available);
	assert_int_equal(usage.fenced, fenced);
}

/* Returns how many of its pairs are unsure. */
static u32 check_volume(u16 v, struct tier_usage counted[MEMBERS])
{
	u32 on[TIER_MAX_MEMBERS] = {}, sole[TIER_MAX_MEMBERS] = {};
	u32 used[TIER_LEVELS] = {}, unsure = 0;

	for (vslot_t slot = 0; slot < VOLUME_SLOTS; slot++) {
		mslot_t second, mslot = pool.place[v][slot];
		u32 m = tier_mslot_member(mslot);

		if (!mslot)
			continue;
		check_slot(v, slot, mslot);
		second = second_of(mslot);
		counted[m].mapped++;
		counted[m].sole += !second;
		counted[m].pairs += !!second;
		counted[tier_mslot_member(second)].seconds += !!second;
		used[members[m].tier]++;
		on[m]++;
		sole[m] += !second;
		unsure += tier_pair_unsure(pool.view.space, mslot);
	}
	assert_memory_equal(used, pool.volume[v].used, sizeof(used));
	assert_memory_equal(on, pool.volume[v].on, sizeof(on));
	assert_memory_equal(sole, pool.volume[v].sole, sizeof(sole));
	return unsure;
}

static void check(void)
{
	struct tier_usage counted[MEMBERS] = {};
	u32 unsure = 0;

	memset(pool.claimed, 0, sizeof(pool.claimed));
	for (u16 v = 0; v < VOLUMES; v++)
		unsure += check_volume(v, counted);
	for (u32 f = 0; f < ROUTES; f++) {
		const struct tier_route *r = &pool.flight[f].route;

		for (u32 i = 0; r->end == TIER_END_NEW && i < r->count; i++)
			claim(tier_mslot_add(r->to, i));
		if (r->second && r->second != r->had)
			counted[tier_mslot_member(r->second)].seconds +=
				r->count;
	}
	for (u32 m = 0; m < MEMBERS; m++)
		check_member(m, &counted[m]);
	assert_int_equal(tier_pairs_unsure(pool.view.space), unsure);
	assert_true(tier_pool_usage(pool.view.space).seconds <=
		    pool.seconds_limit);
}

static void assert_duties_keep_the_promises(void)
{
	do_all_duties();
	check();
	assert_int_equal(tier_pairs_unsure(pool.view.space), 0);
	for (u32 i = 0; i < VOLUMES * VOLUME_SLOTS; i++) {
		const struct tier_vmap *volume = &pool.volume[i % VOLUMES];
		mslot_t place = volume->place[i / VOLUMES];

		if (place && second_of(place))
			assert_false(has_failed(place) ||
				     has_failed(second_of(place)));
		if (place && volume->protect && !pool.failed && !is_safe(place))
			fail_with_books("a slot stays unprotected");
	}
}

static u32 seeds(u32 quick)
{
	return getenv("SOAK") && *getenv("SOAK") == '1' ? 50 * quick : quick;
}

static void any_history_keeps_the_data_and_the_books(void **state)
{
	for (u32 seed = 1; seed <= seeds(8); seed++) {
		start(seed, 0, VOLUME_SLOTS);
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

static void so_does_one_with_second_places_and_failures(void **state)
{
	for (u32 seed = 1; seed <= seeds(16); seed++) {
		start(seed, seed % 5 ? U32_MAX : 24,
		      seed & 4 ? BUSY_SLOTS : VOLUME_SLOTS);
		if (seed % 3)
			switch_protection(pool.volume);
		for (u32 i = 0; i < STEPS; i++) {
			act();
			administer(seed & 2);
			if (seed % 2 && !pick(200))
				fill();
			check();
			if (!pick(300))
				assert_duties_keep_the_promises();
		}
		stop(state);
	}
	assert_true(seen.born_paired && seen.unpaired && seen.starved &&
		    seen.fallen_back);
	for (u32 kind = 0; kind < ARRAY_SIZE(seen.duty); kind++)
		assert_true(seen.duty[kind] || kind == TIER_DUTY_SOIL);
}

static const struct tier_route first_slot = { .volume = pool.volume,
					      .count = 1 };

static void send_first_slot(u8 from, u8 to)
{
	assert_true(
		set_out(pool.flight, first_slot,
			(struct tier_route_terms){ .from = from, .to = to }));
	finish_all();
}

static void start_with_a_promoted_slot(void)
{
	struct tier_wish wish = { .volume = pool.volume,
				  .count = 1,
				  .tier = SLOWEST };

	start(1, U32_MAX, BUSY_SLOTS);
	tier_space_map(pool.view.space, pool.volume, 0, 1,
		       tier_space_alloc(pool.view.space, &wish));
	send_first_slot(SLOWEST, 1);
}

/* Such a write stirs the slot, and leaves its home good. */
static void home_is_never_sure_after_a_write_that_failed(void **state)
{
	for (u32 steps = 0; steps < 8; steps++) {
		start_with_a_promoted_slot();
		if (steps & 1)
			tier_places_stir(pool.view.space, pool.place[0][0], 1);
		if (steps & 2)
			send_first_slot(1, 2);
		if (steps & 4)
			make_space();
		assert_true(do_duty(pool.flight, first_slot));
		finish_all();
		assert_true(second_of(pool.place[0][0]));
		assert_int_equal(tier_pairs_unsure(pool.view.space), steps & 1);
		stop(state);
	}
}

static void slot_that_fails_while_its_home_is_recorded_is_rescued(void **state)
{
	mslot_t at = TIER_UNMAPPED;
	vslot_t slot;
	u16 volume;

	start_with_a_promoted_slot();
	assert_true(do_duty(pool.flight, first_slot));
	assert_true(tier_homes_suspect(pool.view.space, pool.place[0][0], 1));
	finish_all();
	assert_true(second_of(pool.place[0][0]));
	assert_true(
		tier_homes_next_suspect(pool.view.space, &at, &volume, &slot));
	assert_int_equal(at, pool.place[0][0]);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(
			home_is_never_sure_after_a_write_that_failed, stop),
		cmocka_unit_test_teardown(
			slot_that_fails_while_its_home_is_recorded_is_rescued,
			stop),
		cmocka_unit_test_teardown(any_history_keeps_the_data_and_the_books,
					  stop),
		cmocka_unit_test_teardown(
			so_does_one_with_second_places_and_failures, stop),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
