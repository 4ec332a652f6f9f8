// SPDX-License-Identifier: GPL-2.0
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <cmocka.h>

#include "policy/targets/quota.h"

#define US 1000ULL
#define ALPHA 90
#define DELTA 70
#define MOST 6
#define ROUNDS 1500

struct market {
	struct tier_claim claim[MOST];
	struct tier_curve curve[MOST];
	struct tier_claim *order[MOST];
	struct tier_claims all;
};

/*
 * Reads go evenly to 1024 slots, so that a slot of tier 1 saves 1 us, and one
 * of tier 2 saves 0.5 us, out of 1124 us.
 */
static struct tier_claim *add(struct market *m, u64 target_ns, u64 tier1,
			      u64 tier2)
{
	u32 i = m->all.count;

	m->all = (struct tier_claims){ m->order, i + 1, ALPHA, DELTA };
	tier_curve_append(&m->curve[i], 1024, TIER_WHOLE);
	m->claim[i] = (struct tier_claim){
		.popularity = &m->curve[i],
		.target_ns = target_ns,
		.access_ns = { 0, 100 * US, 612 * US, 1124 * US },
		.quota = { 0, tier1, tier2, 1024 - tier1 - tier2 },
	};
	m->order[i] = &m->claim[i];
	return &m->claim[i];
}

static void expect(const struct tier_claim *c, u64 tier1, u64 tier2)
{
	assert_int_equal(c->quota[1], tier1);
	assert_int_equal(c->quota[2], tier2);
}

static void latency_weighs_each_level_by_its_share(void **state)
{
	struct market m = {};
	struct tier_claim *c = add(&m, US, 512, 256);

	assert_int_equal(tier_claim_latency(c), (50 + 153 + 281) * US);
	c->ram_share = TIER_WHOLE / 4;
	c->access_ns[0] = 4 * US;
	assert_int_equal(tier_claim_latency(c), (1 + 363) * US);
}

static void steps_go_on_until_the_needy_is_below_its_target(void **state)
{
	struct market m = {};
	struct tier_claim *x = add(&m, 1000 * US, 0, 0),
			  *y = add(&m, 1000 * US, 800, 0);

	assert_true(tier_quota_rebalance(&m.all));
	expect(x, 125, 0);
	expect(y, 675, 0);
	assert_int_equal(x->quota[3], 1024 - 125);
	assert_int_equal(y->quota[3], 224 + 125);
}

static void the_next_needy_takes_from_the_same_donor(void **state)
{
	struct market m = {};
	struct tier_claim *x = add(&m, 1000 * US, 0, 0),
			  *z = add(&m, 1000 * US, 100, 0);
	struct tier_claim *spare = add(&m, 1000 * US, 700, 0),
			  *y = add(&m, 1000 * US, 800, 0);

	assert_true(tier_quota_rebalance(&m.all));
	expect(x, 125, 0);
	expect(z, 125, 0);
	expect(y, 650, 0);
	expect(spare, 700, 0);
}

static void the_needy_are_served_fastest_first(void **state)
{
	struct market m = {};
	struct tier_claim *slow = add(&m, 1000 * US, 0, 0),
			  *fast = add(&m, 1000 * US, 100, 0);

	add(&m, 0, 30, 0);
	assert_false(tier_quota_rebalance(&m.all));
	expect(fast, 125, 0);
	expect(slow, 5, 0);
}

static void the_step_that_passes_alpha_is_undone(void **state)
{
	struct market m = {};
	struct tier_claim *x = add(&m, 200 * US, 0, 0),
			  *y = add(&m, 1000 * US, 800, 0);

	assert_false(tier_quota_rebalance(&m.all));
	expect(y, 224, 0);
	expect(x, 576, 0);
	assert_int_equal(tier_claim_latency(y), 900 * US);
}

static void tier_2_is_taken_when_tier_1_runs_out(void **state)
{
	struct market m = {};
	struct tier_claim *x = add(&m, 1000 * US, 0, 0),
			  *y = add(&m, 1100 * US, 100, 900);

	assert_true(tier_quota_rebalance(&m.all));
	expect(x, 100, 49);
	expect(y, 0, 851);
}

static void tier_2_is_taken_after_a_step_back_on_tier_1(void **state)
{
	struct market m = {};
	struct tier_claim *x = add(&m, 200 * US, 0, 0),
			  *y = add(&m, 1000 * US, 800, 1);

	/* Half a microsecond short of alpha: too little for tier 1 alone. */
	tier_quota_rebalance(&m.all);
	expect(y, 224, 0);
	expect(x, 576, 1);
}

static void the_next_donor_starts_again_from_tier_1(void **state)
{
	struct market m = {};
	struct tier_claim *x = add(&m, 500 * US, 0, 0);
	struct tier_claim *second = add(&m, 1000 * US, 500, 100);
	struct tier_claim *first = add(&m, 1000 * US, 800, 0);

	assert_true(tier_quota_rebalance(&m.all));
	expect(first, 224, 0);
	expect(second, 451, 100);
	expect(x, 625, 0);
}

static void a_claim_above_delta_does_not_donate(void **state)
{
	struct market m = {};
	struct tier_claim *x = add(&m, 1000 * US, 0, 0),
			  *y = add(&m, 1000 * US, 424, 0);

	assert_false(tier_quota_rebalance(&m.all));
	expect(x, 0, 0);
	expect(y, 424, 0);
}

static void claims_with_no_target_donate_first_and_everything(void **state)
{
	struct market m = {};
	struct tier_claim *y = add(&m, 1000 * US, 1000, 0),
			  *none = add(&m, 0, 100, 20);

	add(&m, 1000 * US, 0, 0);
	assert_true(tier_quota_rebalance(&m.all));
	expect(none, 0, 0);
	expect(y, 985, 0);
}

static void tier_2_is_handed_back_when_the_slowest_runs_out(void **state)
{
	struct market m = {};
	struct tier_claim *x = add(&m, 400 * US, 0, 1024),
			  *none = add(&m, 0, 1000, 0);

	assert_true(tier_quota_rebalance(&m.all));
	expect(x, 425, 599);
	expect(none, 575, 425);
}

static void the_shortfall_is_the_least_that_meets_the_target(void **state)
{
	struct market m = {};

	assert_int_equal(tier_claim_shortfall(add(&m, 1000 * US, 25, 0), 1),
			 100);
	assert_int_equal(tier_claim_shortfall(add(&m, 1000 * US, 125, 0), 1),
			 0);
	assert_int_equal(tier_claim_shortfall(add(&m, 99 * US, 0, 0), 1),
			 U64_MAX);
}

static void settling_leaves_a_margin(void **state)
{
	struct market m = {};
	struct tier_claim *commons = add(&m, 0, 1000, 0),
			  *x = add(&m, 1000 * US, 0, 0);

	tier_quota_settle(&m.all, commons);
	expect(x, 325, 0);
	tier_quota_settle(&m.all, commons);
	expect(x, 325, 0);
}

static void surplus_goes_back_by_degrees_as_far_as_delta(void **state)
{
	struct market m = {};
	struct tier_claim *commons = add(&m, 0, 0, 0),
			  *x = add(&m, 1000 * US, 824, 0);
	int i;

	for (i = 0; i < 4; i++) {
		expect(x, 824, 0);
		tier_quota_settle(&m.all, commons);
	}
	expect(x, 724, 0);
	for (i = 0; i < 40; i++)
		tier_quota_settle(&m.all, commons);
	expect(x, 424, 0);
	expect(commons, 400, 0);
}

static void a_hopeless_claim_does_not_block_another(void **state)
{
	struct market m = {};
	struct tier_claim *commons = add(&m, 0, 0, 0),
			  *hog = add(&m, 50 * US, 800, 0);
	struct tier_claim *x = add(&m, 1000 * US, 0, 0);

	tier_quota_settle(&m.all, commons);
	expect(x, 325, 0);
	expect(hog, 475, 0);
}

static void tier_1_is_left_to_the_claim_that_tier_2_cannot_serve(void **state)
{
	struct market m = {};
	struct tier_claim *commons = add(&m, 0, 0, 1000),
			  *lax = add(&m, 1000 * US, 300, 0);
	struct tier_claim *tight = add(&m, 200 * US, 700, 324);

	tier_quota_settle(&m.all, commons);
	assert_true(tier_claim_latency(tight) < tight->target_ns);
	assert_true(tier_claim_latency(lax) < lax->target_ns);
}

static u32 below(u32 bound)
{
	return lrand48() % bound;
}

static void add_at_random(struct market *m)
{
	struct tier_claim *c = add(m, 0, 0, 0);
	struct tier_curve *curve = &m->curve[m->all.count - 1];
	u32 size = 0, share = 0, i;

	curve->count = 0;
	for (i = below(5); i; i--) {
		size += below(40);
		share += below(2) * below(TIER_WHOLE / 2);
		tier_curve_append(curve, size, share);
	}
	tier_curve_append(curve, size + below(60), TIER_WHOLE);
	/* Now and then a saturated tier is slower than the next. */
	for (i = 0; i < TIER_LEVELS; i++) {
		c->access_ns[i] = below(1 + i * i * 400 * US);
		c->quota[i] = i ? below(30 * i) : 0;
	}
	c->ram_share = below(2) * below(TIER_WHOLE);
	c->target_ns = below(5) ? tier_claim_latency(c) * below(250) / 100 : 0;
}

static void fill_at_random(struct market *m, long seed)
{
	u32 i;

	srand48(seed);
	memset(m, 0, sizeof(*m));
	for (i = 2 + below(MOST - 1); i; i--)
		add_at_random(m);
	m->all.alpha = 50 + below(51);
	m->all.delta = m->all.alpha - below(40);
}

static bool is_needy(const struct tier_claim *c)
{
	return c->target_ns && tier_claim_latency(c) >= c->target_ns;
}

static void pass_slot(struct tier_claim *from, struct tier_claim *to, u8 tier)
{
	from->quota[tier]--;
	to->quota[tier]++;
}

/* The paper's table, one slot at a time. */
static void take_stepwise(struct tier_claim *x, struct tier_claim *y, u8 tier,
			  u32 alpha)
{
	while (is_needy(x) && y->quota[tier]) {
		u8 back = x->quota[3] ? 3 : 2;

		if (back == tier || !x->quota[back])
			return;
		pass_slot(y, x, tier);
		pass_slot(x, y, back);
		if (y->target_ns &&
		    tier_claim_latency(y) * 100 > y->target_ns * alpha) {
			pass_slot(x, y, tier);
			pass_slot(y, x, back);
			return;
		}
	}
}

/* Takes the first of the fastest from a set, or returns NULL. */
static struct tier_claim *pick(struct market *m, u32 *set, const u64 *ns)
{
	int best = -1, i;

	for (i = 0; i < MOST; i++)
		if (*set & BIT(i) && (best < 0 || ns[i] < ns[best]))
			best = i;
	if (best < 0)
		return NULL;
	*set &= ~BIT(best);
	return &m->claim[best];
}

static bool rebalance_stepwise(struct market *m)
{
	u32 needy = 0, donors = 0, i;
	struct tier_claim *x, *y;
	u64 ns[MOST] = {};
	bool met = true;

	for (i = 0; i < m->all.count; i++) {
		x = &m->claim[i];
		ns[i] = x->target_ns ? tier_claim_latency(x) + 1 : 0;
		if (is_needy(x))
			needy |= BIT(i);
		else if (ns[i] <= x->target_ns * m->all.delta / 100)
			donors |= BIT(i);
	}
	for (x = pick(m, &needy, ns); x; x = pick(m, &needy, ns)) {
		u32 left = donors;

		for (y = pick(m, &left, ns); y; y = pick(m, &left, ns)) {
			take_stepwise(x, y, 1, m->all.alpha);
			take_stepwise(x, y, 2, m->all.alpha);
		}
		met &= !is_needy(x);
	}
	return met;
}

static void the_fast_search_equals_the_stepwise_one(void **state)
{
	static struct market fast, slow, start;
	u32 seed, i, moved = 0;

	for (seed = 0; seed < ROUNDS; seed++) {
		fill_at_random(&start, seed);
		fill_at_random(&fast, seed);
		fill_at_random(&slow, seed);
		assert_int_equal(tier_quota_rebalance(&fast.all),
				 rebalance_stepwise(&slow));
		for (i = 0; i < fast.all.count; i++) {
			assert_memory_equal(fast.claim[i].quota,
					    slow.claim[i].quota,
					    sizeof(fast.claim[i].quota));
			moved += fast.claim[i].quota[1] !=
				 start.claim[i].quota[1];
		}
	}
	assert_true(moved > ROUNDS);
}

static void no_donor_is_pushed_past_alpha(void **state)
{
	static struct market before, after;
	u32 seed, i;

	for (seed = 0; seed < ROUNDS; seed++) {
		fill_at_random(&before, seed);
		fill_at_random(&after, seed);
		tier_quota_rebalance(&after.all);
		for (i = 0; i < after.all.count; i++) {
			u64 ns = tier_claim_latency(&after.claim[i]);
			u64 target = after.claim[i].target_ns;

			if (target && ns > tier_claim_latency(&before.claim[i]))
				assert_true(ns * 100 <=
					    target * after.all.alpha);
		}
	}
}

/* Also fails if a quota has wrapped below zero. */
static u64 tier_total(const struct market *m, u8 tier)
{
	u64 total = 0;
	u32 i;

	for (i = 0; i < m->all.count; i++) {
		assert_true(m->claim[i].quota[tier] < 1000);
		total += m->claim[i].quota[tier];
	}
	return total;
}

static u32 count_needy(const struct market *m)
{
	u32 count = 0, i;

	for (i = 0; i < m->all.count; i++)
		count += is_needy(&m->claim[i]);
	return count;
}

static void quotas_never_exceed_a_tier(void **state)
{
	static struct market before, paper, ours;
	u32 seed;
	u8 tier;

	for (seed = 0; seed < ROUNDS; seed++) {
		fill_at_random(&before, seed);
		fill_at_random(&paper, seed);
		fill_at_random(&ours, seed);
		before.claim[0].target_ns = 0;
		ours.claim[0].target_ns = 0;
		tier_quota_rebalance(&paper.all);
		tier_quota_settle(&ours.all, &ours.claim[0]);
		for (tier = 1; tier < TIER_SLOWEST; tier++) {
			assert_int_equal(tier_total(&paper, tier),
					 tier_total(&before, tier));
			assert_int_equal(tier_total(&ours, tier),
					 tier_total(&before, tier));
		}
		assert_int_equal(tier_total(&paper, 3), tier_total(&before, 3));
		assert_true(count_needy(&ours) <= count_needy(&before));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(latency_weighs_each_level_by_its_share),
		cmocka_unit_test(
			steps_go_on_until_the_needy_is_below_its_target),
		cmocka_unit_test(the_next_needy_takes_from_the_same_donor),
		cmocka_unit_test(the_needy_are_served_fastest_first),
		cmocka_unit_test(the_step_that_passes_alpha_is_undone),
		cmocka_unit_test(tier_2_is_taken_when_tier_1_runs_out),
		cmocka_unit_test(tier_2_is_taken_after_a_step_back_on_tier_1),
		cmocka_unit_test(the_next_donor_starts_again_from_tier_1),
		cmocka_unit_test(a_claim_above_delta_does_not_donate),
		cmocka_unit_test(
			claims_with_no_target_donate_first_and_everything),
		cmocka_unit_test(
			tier_2_is_handed_back_when_the_slowest_runs_out),
		cmocka_unit_test(
			the_shortfall_is_the_least_that_meets_the_target),
		cmocka_unit_test(settling_leaves_a_margin),
		cmocka_unit_test(surplus_goes_back_by_degrees_as_far_as_delta),
		cmocka_unit_test(a_hopeless_claim_does_not_block_another),
		cmocka_unit_test(
			tier_1_is_left_to_the_claim_that_tier_2_cannot_serve),
		cmocka_unit_test(the_fast_search_equals_the_stepwise_one),
		cmocka_unit_test(no_donor_is_pushed_past_alpha),
		cmocka_unit_test(quotas_never_exceed_a_tier),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
