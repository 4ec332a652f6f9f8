// SPDX-License-Identifier: GPL-2.0
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "policy/heat/heat.h"

#define EXTENTS 2000

static struct tier_key key_of(extent_t extent)
{
	return (struct tier_key){ tier_mix(extent + 1ULL), extent, 7 };
}

static struct tier_heat *make(u32 counters, u8 hashes, u8 bytes,
			      bool conservative)
{
	struct tier_heat_shape shape = { counters, hashes, bytes,
					 conservative };
	struct tier_heat *heat = tier_heat_create(&shape);

	assert_non_null(heat);
	assert_int_equal(tier_heat_set_volume(heat, 7, EXTENTS), 0);
	return heat;
}

static void add(struct tier_heat *heat, extent_t extent, u32 amount)
{
	struct tier_key key = key_of(extent);

	tier_heat_add(heat, &key, amount);
}

static u32 get(const struct tier_heat *heat, extent_t extent)
{
	struct tier_key key = key_of(extent);

	return tier_heat_get(heat, &key);
}

/* It holds through aging and saturation too. */
static void bloom_heat_is_never_below_exact_heat(void **state)
{
	for (u64 seed = 0; seed < 64; seed++) {
		u8 bytes = 1 << seed % 4;
		struct tier_heat *bloom = make(1 + tier_mix(seed) % 6000,
					       1 + seed / 4 % 8, bytes,
					       seed / 32);
		struct tier_heat *exact = make(0, 1, bytes, false);

		for (u64 i = 1; i <= 6000; i++) {
			u64 r = tier_mix(seed << 32 | i);
			extent_t extent = r % (1 + (r >> 32) % EXTENTS);

			add(bloom, extent, 4 << i % 3);
			add(exact, extent, 4 << i % 3);
			if (i % 1500)
				continue;
			for (extent = 0; extent < EXTENTS; extent++)
				assert_true(get(bloom, extent) >=
					    get(exact, extent));
			tier_heat_age(bloom);
			tier_heat_age(exact);
		}
		tier_heat_destroy(bloom);
		tier_heat_destroy(exact);
	}
}

static void exact_heat_is_the_sum_of_accesses_through_growth(void **state)
{
	struct tier_heat *heat = make(0, 4, 4, true);

	for (extent_t extent = 0; extent < EXTENTS; extent++)
		for (u32 i = 0; i < extent % 5; i++)
			add(heat, extent, TIER_HEAT_UNIT);
	assert_int_equal(tier_heat_set_volume(heat, 7, 2 * EXTENTS), 0);
	for (extent_t extent = 0; extent < 2 * EXTENTS; extent++)
		assert_int_equal(get(heat, extent),
				 extent < EXTENTS ?
					 extent % 5 * TIER_HEAT_UNIT :
					 0);
	tier_heat_destroy(heat);
}

static void aging_halves_the_touched_and_thirds_the_rest(void **state)
{
	struct tier_heat *heat = make(4096, 4, 2, true);

	add(heat, 1, 1200);
	add(heat, 2, 1200);
	tier_heat_age(heat);
	assert_int_equal(get(heat, 1), 600);
	add(heat, 2, 200);
	tier_heat_age(heat);
	assert_int_equal(get(heat, 1), 200);
	assert_int_equal(get(heat, 2), 400);
	tier_heat_destroy(heat);
}

static void old_heat_never_comes_back(void **state)
{
	for (u32 counters = 0; counters <= 1000; counters += 1000) {
		struct tier_heat *heat = make(counters, 1, 8, true);

		for (extent_t extent = 0; extent < EXTENTS; extent++)
			add(heat, extent, U32_MAX);
		for (int agings = 1; agings <= 300; agings++) {
			tier_heat_age(heat);
			for (extent_t e = 0; agings > 250 && e < EXTENTS; e++)
				assert_int_equal(get(heat, e), 0);
		}
		tier_heat_destroy(heat);
	}
}

static void counters_saturate(void **state)
{
	static const u32 ceiling[] = { 255 * 4, U16_MAX, U32_MAX, U32_MAX };

	for (int i = 0; i < 4; i++) {
		struct tier_heat *heat = make(64, 3, 1 << i, i % 2);

		for (int n = 0; n < 5; n++)
			add(heat, 1, BIT(31));
		assert_int_equal(get(heat, 1), ceiling[i]);
		tier_heat_destroy(heat);
	}
}

/* The heat of 20,000 unused extents, after 400 others were used. */
static u64 false_heat(u32 counters, u8 hashes, bool conservative)
{
	struct tier_heat *heat = make(counters, hashes, 4, conservative);
	u64 sum = 0;

	for (u32 i = 0; i < 4000; i++)
		add(heat, i % 400, TIER_HEAT_UNIT);
	for (extent_t extent = 400; extent < 20400; extent++)
		sum += get(heat, extent);
	tier_heat_destroy(heat);
	return sum;
}

static void false_heat_is_as_rare_as_with_independent_hashes(void **state)
{
	u64 each = 10 * TIER_HEAT_UNIT;

	/* (1 - e^(-kn/m))^k of 20,000 is 181 for two hashes and 22 for four. */
	assert_in_range(false_heat(8000, 2, true) / each, 130, 235);
	assert_in_range(false_heat(8000, 4, true) / each, 8, 40);
}

static void conservative_update_cuts_false_heat(void **state)
{
	assert_true(false_heat(600, 4, true) <
		    false_heat(600, 4, false) * 3 / 4);
}

static void grades_are_ordered_and_start_at_their_floors(void **state)
{
	for (u32 grade = 1; grade < TIER_GRADES; grade++) {
		assert_int_equal(tier_grade(tier_grade_floor(grade)), grade);
		assert_int_equal(tier_grade(tier_grade_floor(grade) - 1),
				 grade - 1);
	}
	assert_int_equal(tier_grade(U32_MAX), TIER_GRADES - 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(bloom_heat_is_never_below_exact_heat),
		cmocka_unit_test(
			exact_heat_is_the_sum_of_accesses_through_growth),
		cmocka_unit_test(aging_halves_the_touched_and_thirds_the_rest),
		cmocka_unit_test(old_heat_never_comes_back),
		cmocka_unit_test(counters_saturate),
		cmocka_unit_test(
			false_heat_is_as_rare_as_with_independent_hashes),
		cmocka_unit_test(conservative_update_cuts_false_heat),
		cmocka_unit_test(grades_are_ordered_and_start_at_their_floors),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
