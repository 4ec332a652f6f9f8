// SPDX-License-Identifier: GPL-2.0
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <cmocka.h>

#include "policy/targets/popularity.h"

#define SLOTS 1000000

struct probe {
	struct tier_popularity *p;
	struct tier_curve curve;
	bool misled;
};

static struct probe start(u32 extent_shift)
{
	struct probe probe = { .p = tier_popularity_create() };

	srand48(1);
	tier_popularity_reset(probe.p, extent_shift, SLOTS / 4);
	return probe;
}

/* Each period, @hot_percent of the reads go to a region and the rest anywhere. */
static void run(struct probe *probe, u32 periods, u32 reads, u32 first,
		u32 count, u32 hot_percent)
{
	u32 i;

	for (; periods; periods--) {
		for (i = 0; i < reads; i++)
			tier_popularity_read(probe->p,
					     lrand48() % 100 < hot_percent ?
						     first + lrand48() % count :
						     lrand48() % SLOTS);
		tier_popularity_curve(probe->p, SLOTS, TIER_SHORT_MEMORY,
				      &probe->curve);
		tier_popularity_fade(probe->p, probe->misled);
	}
}

static u32 percent_at(const struct probe *probe, u32 slots)
{
	return (tier_curve_share(&probe->curve, slots) * 100 + TIER_WHOLE / 2) /
	       TIER_WHOLE;
}

static void a_few_even_reads_do_not_look_skewed(void **state)
{
	struct probe probe = start(0);

	run(&probe, 1, 2000, 0, 10000, 100);
	assert_in_range(percent_at(&probe, 2000), 15, 26);
	assert_in_range(percent_at(&probe, 12000), 95, 100);
	tier_popularity_destroy(probe.p);
}

static void a_hot_region_stands_out_from_a_wide_background(void **state)
{
	struct probe probe = start(0);

	run(&probe, 10, 50000, 5000, 20000, 80);
	assert_in_range(percent_at(&probe, 10000), 36, 46);
	assert_in_range(percent_at(&probe, 24000), 76, 83);
	assert_in_range(percent_at(&probe, 500000), 86, 93);
	tier_popularity_destroy(probe.p);
}

static void the_curve_follows_a_working_set_both_ways(void **state)
{
	struct probe probe = start(0);

	probe.misled = true;
	run(&probe, 30, 5000, 0, 1000, 100);
	assert_in_range(percent_at(&probe, 500), 45, 56);
	run(&probe, 3, 5000, 50000, 8000, 100);
	assert_in_range(percent_at(&probe, 4000), 42, 60);
	run(&probe, 30, 5000, 50000, 8000, 100);
	run(&probe, 3, 5000, 0, 1000, 100);
	assert_in_range(percent_at(&probe, 1500), 90, 100);
	tier_popularity_destroy(probe.p);
}

static void a_lone_hot_slot_costs_a_whole_extent(void **state)
{
	struct probe probe = start(4);
	u32 i;

	for (i = 0; i < 20000; i++)
		tier_popularity_read(probe.p, lrand48() % 100 * 64);
	tier_popularity_curve(probe.p, SLOTS, TIER_SHORT_MEMORY, &probe.curve);
	assert_in_range(percent_at(&probe, 800), 45, 56);
	tier_popularity_destroy(probe.p);
}

static void a_scan_in_small_reads_is_not_popular(void **state)
{
	struct probe probe = start(0);
	u32 i;

	for (i = 0; i < 16 * SLOTS / 10; i++)
		tier_popularity_read(probe.p, i / 16);
	tier_popularity_curve(probe.p, SLOTS, TIER_SHORT_MEMORY, &probe.curve);
	assert_in_range(percent_at(&probe, SLOTS / 10), 8, 12);
	tier_popularity_destroy(probe.p);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_few_even_reads_do_not_look_skewed),
		cmocka_unit_test(
			a_hot_region_stands_out_from_a_wide_background),
		cmocka_unit_test(the_curve_follows_a_working_set_both_ways),
		cmocka_unit_test(a_lone_hot_slot_costs_a_whole_extent),
		cmocka_unit_test(a_scan_in_small_reads_is_not_popular),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
