// SPDX-License-Identifier: GPL-2.0
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <cmocka.h>
#include <math.h>

#include "sim/agenda.h"
#include "sim/device.h"
#include "sim/histogram.h"
#include "sim/lru.h"
#include "sim/space.h"
#include "sim/synthetic.h"

struct bench {
	struct sim_tier tier;
	struct sim_array array;
};

static void build(struct bench *b, const char *device, const char *tier)
{
	struct sim_catalog catalog = {};

	assert_int_equal(sim_catalog_add(&catalog, device), 0);
	assert_int_equal(sim_tier_parse(&catalog, tier, &b->tier), 0);
	assert_int_equal(sim_array_init(&b->array, &b->tier.kind,
					b->tier.devices, b->tier.bytes),
			 0);
}

static u64 read_at(struct bench *b, u64 now, u64 position, u64 bytes)
{
	return sim_array_submit(&b->array, now, position, bytes, false);
}

static void requests_queue_once_all_servers_are_busy(void **state)
{
	struct bench b;

	build(&b, "d:latency=1ms,parallel=3", "d:1G");
	for (u64 i = 0; i < 10; i++)
		assert_int_equal(read_at(&b, 0, 0, 4096), (i / 3 + 1) * SIM_MS);
	assert_int_equal(read_at(&b, SIM_SECOND, 0, 4096), SIM_SECOND + SIM_MS);
	sim_array_destroy(&b.array);
}

static void a_short_request_takes_the_server_that_is_free_first(void **state)
{
	struct bench b;

	build(&b, "d:read_latency=1ms,write_latency=9ms,parallel=2", "d:1G");
	assert_int_equal(sim_array_submit(&b.array, 0, 0, 512, true),
			 9 * SIM_MS);
	for (u64 i = 1; i <= 10; i++)
		assert_int_equal(read_at(&b, 0, 0, 512), i * SIM_MS);
	assert_int_equal(read_at(&b, 0, 0, 512), 10 * SIM_MS);
	sim_array_destroy(&b.array);
}

static void parallel_requests_share_the_bandwidth(void **state)
{
	struct bench b;

	build(&b, "d:latency=1ns,parallel=8,bandwidth=100M", "d:1G");
	assert_in_range(read_at(&b, 0, 0, 100 * SIM_MIB), 999 * SIM_MS,
			1001 * SIM_MS);
	sim_array_destroy(&b.array);
}

static void a_long_request_is_split_at_the_limit(void **state)
{
	struct bench b;

	build(&b, "d:latency=1ms,max_request=124K", "d:1G");
	assert_int_equal(read_at(&b, 0, 0, 512 * SIM_KIB), 5 * SIM_MS);
	sim_array_destroy(&b.array);
}

static void the_devices_of_a_tier_work_at_once(void **state)
{
	struct bench b;

	build(&b, "d:latency=1ms", "4xd:1G");
	assert_int_equal(b.tier.bytes, 4 * SIM_GIB);
	assert_int_equal(read_at(&b, 0, 0, 8 * SIM_MIB), 2 * SIM_MS);
	sim_array_destroy(&b.array);
}

static void only_scattered_requests_seek(void **state)
{
	struct bench b;
	u64 now = 0;

	build(&b, "d:latency=1us,seek=8ms", "d:1G");
	for (u64 i = 0; i < 100; i++)
		now = read_at(&b, now, i * 4096, 4096);
	assert_int_equal(now, 100 * SIM_US);
	srandom(1);
	for (u64 i = 0; i < 10000; i++)
		now = read_at(&b, now, random() % SIM_GIB, 4096);
	assert_in_range(now / 10000, 7900 * SIM_US, 8100 * SIM_US);
	sim_array_destroy(&b.array);
}

static void the_agenda_gives_the_soonest_first(void **state)
{
	struct sim_item items[1000];
	struct sim_agenda agenda = { .items = items };
	u64 now = 0, sum = 0;

	srandom(2);
	for (u32 i = 0; i < 100000 || agenda.count; i++) {
		struct sim_item item;

		if (i < 100000 && agenda.count < ARRAY_SIZE(items) &&
		    (!agenda.count || random() % 2)) {
			sim_agenda_add(&agenda, now + random() % 500, 0, i);
			sum += i;
			continue;
		}
		item = sim_agenda_take(&agenda);
		assert_true(item.time >= now);
		now = item.time;
		sum -= item.id;
	}
	assert_int_equal(sum, 0);
}

static void the_99th_percentile_is_within_2_percent(void **state)
{
	for (u64 step = 7; step < SIM_SECOND; step *= 3) {
		struct sim_histogram h = {};
		struct sim_latency got;

		for (u64 i = 1; i <= 1000; i++)
			sim_histogram_add(&h, i * step);
		got = sim_histogram_summary(&h);
		assert_true(fabs(got.mean_us / (0.5005 * (double)step) - 1) <
			    1e-9);
		assert_true(fabs(got.p99_us / (0.99 * (double)step) - 1) <
			    0.02);
	}
}

static void the_lru_evicts_what_was_used_longest_ago(void **state)
{
	struct sim_lru *lru = sim_lru_create(33, 2);
	u32 used_at[100] = {};

	srandom(3);
	for (u32 now = 1; now < 20000; now++) {
		u64 key = random() % ARRAY_SIZE(used_at), oldest = key;

		assert_int_equal(sim_lru_use(lru, key, 1),
				 used_at[key] ? 1 : SIM_LRU_ABSENT);
		used_at[key] = now;
		if (sim_lru_length(lru, 1) <= 32)
			continue;
		for (u64 i = 0; i < ARRAY_SIZE(used_at); i++)
			if (used_at[i] && used_at[i] < used_at[oldest])
				oldest = i;
		assert_int_equal(sim_lru_oldest(lru, 1), oldest);
		sim_lru_remove(lru, oldest);
		used_at[oldest] = 0;
	}
	sim_lru_destroy(lru);
}

static void untouched_gibibytes_are_squeezed_out(void **state)
{
	const u64 far = 5000 * SIM_GIB;
	struct sim_space s = {};

	sim_space_mark(&s, far - 512, 1024, SIM_MARK_WRITTEN);
	sim_space_mark(&s, far, 512, SIM_MARK_READ);
	sim_space_mark(&s, 7 * SIM_GIB + SIM_MIB, 5 * SIM_MIB, SIM_MARK_READ);
	assert_int_equal(sim_space_bytes(&s), 2 * SIM_GIB + 512);
	assert_int_equal(sim_space_squeeze(&s, far - 512), 2 * SIM_GIB - 512);
	assert_int_equal(sim_space_expand(&s, 2 * SIM_GIB + 1), far + 1);
	assert_int_equal(sim_space_rank(&s, SIM_GIB), 0);
	assert_int_equal(sim_space_rank(&s, 100 * SIM_GIB), SIM_GIB);
	assert_int_equal(sim_space_rank(&s, 2 * far), sim_space_bytes(&s));
	assert_int_equal(sim_space_touched(&s, 16), 82);
	assert_int_equal(sim_space_touched(&s, 20), 7);
	assert_int_equal(sim_space_touched(&s, 30), 3);
	assert_true(sim_space_test(&s, SIM_GRAIN_OLD, 0, 30));
	assert_false(sim_space_test(&s, SIM_GRAIN_OLD, 2, 30));
	sim_space_destroy(&s);
}

static int descending(const void *a, const void *b)
{
	return *(const int *)b - *(const int *)a;
}

static void zipf_ranks_follow_their_power_law(void **state)
{
	struct trace_request request;
	struct sim_generator g;
	struct sim_pattern p;
	int count[256] = {};

	sim_pattern_parse("size=1M,order=zipf,theta=1.2,requests=200000", &p);
	sim_generator_init(&g, &p, 0);
	while (sim_generator_next(&g, 0, &request))
		count[request.offset / 4096]++;
	qsort(count, ARRAY_SIZE(count), sizeof(*count), descending);
	for (int rank = 2; rank <= 8; rank++)
		assert_true(fabs(count[rank - 1] * pow(rank, 1.2) / count[0] -
				 1) < 0.05);
	assert_true(count[255] > 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(requests_queue_once_all_servers_are_busy),
		cmocka_unit_test(
			a_short_request_takes_the_server_that_is_free_first),
		cmocka_unit_test(parallel_requests_share_the_bandwidth),
		cmocka_unit_test(a_long_request_is_split_at_the_limit),
		cmocka_unit_test(the_devices_of_a_tier_work_at_once),
		cmocka_unit_test(only_scattered_requests_seek),
		cmocka_unit_test(the_agenda_gives_the_soonest_first),
		cmocka_unit_test(the_99th_percentile_is_within_2_percent),
		cmocka_unit_test(the_lru_evicts_what_was_used_longest_ago),
		cmocka_unit_test(untouched_gibibytes_are_squeezed_out),
		cmocka_unit_test(zipf_ranks_follow_their_power_law),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
