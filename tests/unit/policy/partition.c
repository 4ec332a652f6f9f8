// SPDX-License-Identifier: GPL-2.0
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <cmocka.h>

#include "policy/targets/partition.h"

#define PARTS 3

struct layout {
	struct tier_partition part[PARTS];
	struct tier_curve curve[PARTS];
	struct tier_partition *list[PARTS];
	u32 count;
};

/* The hit rate climbs from nothing at @from blocks to all at @to. */
static struct tier_partition *add(struct layout *l, u32 from, u32 to,
				  u64 disk_ns)
{
	u32 i = l->count++;

	if (from)
		tier_curve_append(&l->curve[i], from, 0);
	if (to)
		tier_curve_append(&l->curve[i], to, TIER_WHOLE);
	l->part[i] = (struct tier_partition){
		.hits = &l->curve[i],
		.limit = 100000,
		.disk_ns = disk_ns,
	};
	l->list[i] = &l->part[i];
	return &l->part[i];
}

static void a_target_turns_into_a_hit_rate(void **state)
{
	assert_int_equal(tier_needed_hit_share(1100, 100, 4100),
			 TIER_WHOLE / 4 * 3);
	assert_int_equal(tier_needed_hit_share(5000, 100, 4100), 0);
	assert_int_equal(tier_needed_hit_share(50, 100, 4100), TIER_WHOLE);
}

static void a_need_comes_before_a_busier_volume(void **state)
{
	struct layout l = {};
	struct tier_partition *busy = add(&l, 0, 1000, 1000000),
			      *needy = add(&l, 0, 1000, 1);

	needy->needed_share = TIER_WHOLE / 4 * 3;
	tier_partition_ram(l.list, l.count, 1000);
	assert_int_equal(needy->size, 750);
	assert_int_equal(busy->size, 250);
}

static void the_smallest_needs_are_met_first(void **state)
{
	struct layout l = {};
	struct tier_partition *large = add(&l, 0, 4000, 1),
			      *small = add(&l, 0, 800, 1);

	large->needed_share = TIER_WHOLE / 2;
	small->needed_share = TIER_WHOLE / 2;
	tier_partition_ram(l.list, l.count, 1000);
	assert_int_equal(small->size, 400);
	assert_int_equal(large->size, 600);
}

static void a_scan_gets_nothing_that_another_could_use(void **state)
{
	struct layout l = {};
	struct tier_partition *scan = add(&l, 0, 0, 1000000),
			      *other = add(&l, 0, 2000, 1000);

	scan->needed_share = TIER_WHOLE / 2;
	tier_partition_ram(l.list, l.count, 1000);
	assert_int_equal(scan->size, 0);
	assert_int_equal(other->size, 1000);
}

static void a_loop_gets_all_that_it_needs_or_nothing(void **state)
{
	struct layout l = {};
	struct tier_partition *loop = add(&l, 800, 810, 1000);

	add(&l, 0, 5000, 1000);
	tier_partition_ram(l.list, l.count, 1000);
	assert_int_equal(loop->size, 810);
	tier_partition_ram(l.list, l.count, 700);
	assert_int_equal(loop->size, 0);
}

static void all_is_shared_out_and_no_more(void **state)
{
	u32 seed, i;

	for (seed = 0; seed < 2000; seed++) {
		u32 blocks, sizes = 0, limits = 0;
		struct layout l = {};

		srand48(seed);
		blocks = lrand48() % 3000;
		for (i = 0; i < PARTS; i++) {
			struct tier_partition *p = add(&l, lrand48() % 500,
						       lrand48() % 2000,
						       lrand48() % 3 * 1000);

			p->limit = 1 + lrand48() % 2000;
			p->needed_share = lrand48() % 2 *
					  (lrand48() % TIER_WHOLE);
			limits += p->limit;
		}
		tier_partition_ram(l.list, l.count, blocks);
		for (i = 0; i < PARTS; i++) {
			assert_true(l.part[i].size <= l.part[i].limit);
			sizes += l.part[i].size;
		}
		assert_int_equal(sizes, min(blocks, limits));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_target_turns_into_a_hit_rate),
		cmocka_unit_test(a_need_comes_before_a_busier_volume),
		cmocka_unit_test(the_smallest_needs_are_met_first),
		cmocka_unit_test(a_scan_gets_nothing_that_another_could_use),
		cmocka_unit_test(a_loop_gets_all_that_it_needs_or_nothing),
		cmocka_unit_test(all_is_shared_out_and_no_more),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
