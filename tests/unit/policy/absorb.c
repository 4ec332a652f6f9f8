// SPDX-License-Identifier: GPL-2.0
/* Which writes the write log takes, how much flash it gets, and how it paces writers. */
#include <setjmp.h>
#include <stdarg.h>

#include "policy/absorb.h"

#include <cmocka.h>

#define GIB_SECTORS (1ULL << 21)

static u32 count_small(u32 streams, u32 sectors, bool synced)
{
	struct tier_write_streams all = {};
	u32 small = 0;

	for (u64 i = 0; i < 1000; i++) {
		for (u64 s = 1; s <= streams; s++)
			small += tier_streams_see(&all,
						  s * GIB_SECTORS + i * sectors,
						  sectors);
		if (synced)
			tier_streams_sync(&all);
	}
	return small;
}

static void streams_pass_by_unless_their_writer_waits(void **state)
{
	assert_in_range(count_small(1, 128, false), 1, TIER_RUN_SECTORS / 128);
	assert_in_range(count_small(4, 128, false), 4,
			4 * TIER_RUN_SECTORS / 128);
	assert_int_equal(count_small(1, 128, true), 1000);
	assert_int_equal(count_small(1, 2 * TIER_SMALL_SECTORS, true), 0);
}

static void a_large_write_is_not_the_rest_of_a_small_one(void **state)
{
	struct tier_write_streams all = {};

	assert_true(tier_streams_see(&all, 2040, 8));
	assert_false(tier_streams_see(&all, 0, 2048));
}

static void the_log_takes_free_flash_but_never_what_volumes_need(void **state)
{
	struct tier_absorb_supply supply = { .flash = 3200,
					     .available = 3200,
					     .spare = 100000,
					     .most = U32_MAX };

	assert_in_range(tier_absorb_limit(&supply), 3000, 3199);
	supply.most = 500;
	assert_int_equal(tier_absorb_limit(&supply), 500);
	supply.spare = 100;
	supply.unwritten = 1000;
	assert_in_range(tier_absorb_limit(&supply), 1, 50);
	supply.spare = -1;
	assert_int_equal(tier_absorb_limit(&supply), 0);
	supply = (struct tier_absorb_supply){ .flash = 3200,
					      .held = 2000,
					      .spare = 100000,
					      .most = U32_MAX };
	assert_in_range(tier_absorb_limit(&supply), 400, 1999);
}

/* The tail may not move until the last line is down. */
static void the_room_lasts_a_whole_lap_and_writers_never_stop(void **state)
{
	for (u64 owed = GIB_SECTORS / 64; owed <= 64 * GIB_SECTORS; owed *= 8) {
		u32 step = owed / 4096;
		u64 room = owed / 3;

		for (u64 left = owed - step; left; left -= step) {
			u64 credit = tier_absorb_credit(room, left, step);

			assert_in_range(credit, step / 4, step / 2);
			assert_true(credit < room);
			room -= credit;
		}
	}
	assert_true(tier_absorb_trickle(0) > 0);
}

static void rests_shrink_with_the_credit_and_end_before_it_does(void **state)
{
	u64 limit = GIB_SECTORS, taken = 40000000;

	for (u64 room = limit / 2; room > 1024; room /= 2) {
		u64 full = tier_absorb_full_credit(room, limit), last = U64_MAX;

		assert_true(full < room);
		assert_true(tier_burst_rest(taken, tier_absorb_haste(full, room,
								     limit)) >
			    taken);
		for (u64 credit = full; credit > full / 4; credit -= full / 8) {
			u64 rest = tier_burst_rest(taken,
						   tier_absorb_haste(credit,
								     room,
								     limit));

			assert_true(rest < last);
			last = rest;
		}
		assert_int_equal(tier_absorb_haste(full / 8, room, limit),
				 TIER_FULL_HASTE);
	}
	assert_int_equal(tier_burst_rest(taken, TIER_FULL_HASTE), 0);
}

static void bursts_keep_readers_waiting_for_a_few_seeks(void **state)
{
	u32 size = tier_burst_size(0, 0, 0);

	assert_int_equal(tier_burst_size(size, size / 2, 1000), size);
	for (u64 write_ns = 250000; write_ns <= 1000000; write_ns *= 2) {
		for (int i = 0; i < 20; i++)
			size = tier_burst_size(size, size, size * write_ns);
		assert_in_range(size * write_ns, 30000000, 70000000);
	}
	/* A flush that is slow for other reasons must not stop them. */
	for (int i = 0; i < 20; i++)
		size = tier_burst_size(size, size, 10000000000ULL);
	assert_true(size >= 16);
}

static void leases_widen_only_while_they_are_outrun(void **state)
{
	u64 sectors = 8192 * GIB_SECTORS;
	unsigned int least = tier_lease_order(0, 0, sectors), order = least;

	for (int i = 0; i < 10; i++)
		order = tier_lease_order(order, 10, sectors);
	assert_true(BIT_ULL(order) >= sectors);
	assert_false(tier_lease_is_modest(order, sectors));
	for (int i = 0; i < 10; i++)
		order = tier_lease_order(order, 60000, sectors);
	assert_int_equal(order, least);
}

static void a_quiet_disk_is_left_alone_but_not_for_ever(void **state)
{
	u32 rest = 3600000, left = tier_rest_left(120000, rest);

	assert_int_equal(tier_rest_left(120000, 0), 0);
	assert_int_equal(tier_rest_left(1000, rest), 0);
	assert_in_range(left, rest / 2, rest);
	assert_int_equal(tier_rest_left(120000 + left, rest), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(streams_pass_by_unless_their_writer_waits),
		cmocka_unit_test(a_large_write_is_not_the_rest_of_a_small_one),
		cmocka_unit_test(
			the_log_takes_free_flash_but_never_what_volumes_need),
		cmocka_unit_test(
			the_room_lasts_a_whole_lap_and_writers_never_stop),
		cmocka_unit_test(
			rests_shrink_with_the_credit_and_end_before_it_does),
		cmocka_unit_test(bursts_keep_readers_waiting_for_a_few_seeks),
		cmocka_unit_test(leases_widen_only_while_they_are_outrun),
		cmocka_unit_test(a_quiet_disk_is_left_alone_but_not_for_ever),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
