// SPDX-License-Identifier: GPL-2.0
/* How fast moves go, and when they stop. */
#include "support/unit/policy-pool.h"

#define HOUR_MS 3600000ULL

static void start(void)
{
	start_pool(2048, 8192, 0);
	add_volume(0, 6000, 6000);
}

static void rate_limits_copies(void **state)
{
	start();
	set("migrate_rate", "10M");
	hammer(0, 0, 2000, 3000);
	assert_in_range(pool.copied, 3 * 160 * 9 / 10,
			3 * 160 + 2 * CHUNK_SLOTS);
}

static void clean_demotions_do_not_count_against_the_rate(void **state)
{
	start();
	hammer(0, 0, 2000, 1000);
	set("migrate_rate", "20M");
	pool.promoted = 0;
	hammer(0, 3000, 2000, 3000);
	assert_true(pool.promoted > 3 * 320 * 3 / 4);
}

static void budget_holds_until_midnight(void **state)
{
	start();
	set("migrate_budget", "10M");
	hammer(0, 0, 2000, 1000);
	rest(12 * HOUR_MS);
	ask_for_round();
	assert_int_equal(pool.promoted, 160);
	assert_int_equal(report().budget_spent, 10 << 20);
	rest(12 * HOUR_MS);
	hammer(0, 0, 2000, 1000);
	assert_int_equal(pool.promoted, 320);
}

static void budget_spent_before_a_restart_counts(void **state)
{
	start();
	set("migrate_budget", "10M");
	tier_policy_restore_spent(pool.policy, 6 << 20);
	hammer(0, 0, 2000, 1000);
	assert_int_equal(pool.promoted, 64);
	rest(24 * HOUR_MS);
	hammer(0, 0, 2000, 1000);
	assert_int_equal(pool.promoted, 64 + 160);
}

static void heat_of_the_day_moves_in_the_window(void **state)
{
	start();
	pool.day_seconds = 12 * 3600;
	set("migrate_window", "23:00-01:00");
	hammer(0, 0, 1000, 2000);
	rest(10 * HOUR_MS);
	assert_int_equal(pool.moves, 0);
	rest(2 * HOUR_MS);
	assert_int_equal(pool.promoted, 1000);
	rest(2 * HOUR_MS);
	hammer(0, 3000, 500, 1000);
	assert_int_equal(pool.promoted, 1000);
}

static void background_moves_go_deep_only_in_an_idle_pool(void **state)
{
	start();
	set("migrate", "0");
	hammer(0, 4000, 1000, 10);
	tier_policy_promote(pool.policy, 0, 0, 2000);
	hammer(0, 4000, 1000, 200);
	assert_int_equal(pool.most_copying, CHUNK_SLOTS);
	rest(1000);
	assert_true(pool.most_copying >= 8 * CHUNK_SLOTS);
	assert_int_equal(pool.promoted, 2000);
}

static void drain_gets_its_turn_among_urgent_moves(void **state)
{
	struct tier_move move = { 0, CHUNK_SLOTS, 1, 1, 2 };

	start_pool(8192, 16384, 0);
	add_volume(0, 9000, 9000);
	add_volume(1, 800, 0);
	lay(1, 0, 800, 1);
	set_volume(1, "placement", "frozen");
	while (!pool.promoted)
		hammer(0, 0, 7000, 1);
	for (int ms = 0; ms < 200; ms++) {
		hammer(0, 0, 7000, 1);
		while (move.slot < 800 &&
		       tier_policy_admit(pool.policy, &move)) {
			launch(&move);
			move.slot += CHUNK_SLOTS;
		}
	}
	assert_in_range(move.slot / CHUNK_SLOTS, 3, 60);
}

static void failing_moves_back_off_and_resume_when_asked(void **state)
{
	u32 tried;

	start();
	pool.failing = 100;
	hammer(0, 0, 2000, 2000);
	tried = pool.moves;
	hammer(0, 0, 2000, 8000);
	assert_in_range(pool.moves - tried, 1, 16);
	pool.failing = 0;
	ask_for_round();
	assert_true(on_tier(0, 0, 2000, 1) > 1950);
}

static void bad_slot_is_not_retried_at_every_miss(void **state)
{
	start();
	pool.failing = 100;
	hammer(0, 77, 1, 5000);
	assert_int_equal(pool.moves, 1);
	pool.failing = 0;
	hammer(0, 1000, 500, 1000);
	assert_int_equal(on_tier(0, 1000, 500, 1), 500);
}

static void access_times_are_measured_unless_given(void **state)
{
	start();
	pool.latency_ns[1] = 123000;
	hammer(0, 0, 500, 500);
	assert_int_equal(report().access_ns[1], 123000);
	assert_int_equal(report().access_ns[2], 4 * MS);
	set("tier2_access_us", "9000");
	assert_int_equal(report().access_ns[2], 9 * MS);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		POOL_TEST(rate_limits_copies),
		POOL_TEST(clean_demotions_do_not_count_against_the_rate),
		POOL_TEST(budget_holds_until_midnight),
		POOL_TEST(budget_spent_before_a_restart_counts),
		POOL_TEST(heat_of_the_day_moves_in_the_window),
		POOL_TEST(background_moves_go_deep_only_in_an_idle_pool),
		POOL_TEST(drain_gets_its_turn_among_urgent_moves),
		POOL_TEST(failing_moves_back_off_and_resume_when_asked),
		POOL_TEST(bad_slot_is_not_retried_at_every_miss),
		POOL_TEST(access_times_are_measured_unless_given),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
