// SPDX-License-Identifier: GPL-2.0
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <cmocka.h>

#include <math.h>
#include <unistd.h>

#include "policy/targets/reuse.h"
#include "trace/trace.h"

#define BLOCK_SECTORS 8ULL

static double hit_rate(const struct tier_reuse *r, u32 blocks)
{
	struct tier_curve curve;

	tier_reuse_curve(r, &curve);
	return (double)tier_curve_share(&curve, blocks) / TIER_WHOLE;
}

static void read_block(struct tier_reuse *r, u64 block)
{
	tier_reuse_read(r, block * BLOCK_SECTORS, BLOCK_SECTORS);
}

static void distances_are_those_of_the_published_example(void **state)
{
	/* The second D, C, B, D and A are 2, 3, 4, 3 and 5 apart. */
	const double rate[] = { 0, 0, 0.1, 0.3, 0.4, 0.5, 0.5 };
	struct tier_reuse *r = tier_reuse_create(16);
	const char *block;
	u32 size;

	for (block = "ABCDEDCBDA"; *block; block++)
		read_block(r, *block);
	for (size = 0; size < ARRAY_SIZE(rate); size++)
		assert_float_equal(hit_rate(r, size), rate[size], 0.001);
	tier_reuse_destroy(r);
}

static void a_written_block_misses_once(void **state)
{
	struct tier_reuse *r = tier_reuse_create(16);

	read_block(r, 7);
	tier_reuse_write(r, 7 * BLOCK_SECTORS + 1, 1);
	read_block(r, 7);
	read_block(r, 7);
	read_block(r, 7);
	assert_float_equal(hit_rate(r, 16), 0.5, 0.001);
	tier_reuse_destroy(r);
}

static void a_loop_hits_only_when_all_of_it_fits(void **state)
{
	struct tier_reuse *r = tier_reuse_create(100000);
	u32 i;

	for (i = 0; i < 600000; i++)
		read_block(r, i % 60000);
	assert_float_equal(hit_rate(r, 58000), 0, 0.01);
	assert_float_equal(hit_rate(r, 62000), 0.9, 0.01);
	tier_reuse_destroy(r);
}

static void the_curve_follows_a_change_of_workload(void **state)
{
	struct tier_reuse *r = tier_reuse_create(4096);
	u32 i;

	for (i = 0; i < 100000; i++) {
		read_block(r, i < 50000 ? i : i % 100);
		if (i % 5000 == 0)
			tier_reuse_age(r);
	}
	assert_float_equal(hit_rate(r, 128), 1, 0.01);
	tier_reuse_destroy(r);
}

static void memory_is_bounded_whatever_the_depth(void **state)
{
	struct tier_reuse *r = tier_reuse_create(U32_MAX);

	tier_reuse_read(r, U64_MAX / 2, U32_MAX);
	tier_reuse_write(r, 0, 0);
	assert_in_range(tier_reuse_memory(r), 1, 160 << 10);
	tier_reuse_destroy(r);
}

/* The reference: real LRU caches, one for each of several sizes. */
#define SIZES 8

struct node {
	u32 older, newer;
	bool held, written;
};

struct lru {
	struct node *node; /* by block, from 1; node 0 heads the ring */
	u32 size, count;
	double hits;
};

static void unlink_node(struct lru *c, u32 id)
{
	struct node *n = &c->node[id];

	c->node[n->older].newer = n->newer;
	c->node[n->newer].older = n->older;
	n->held = false;
	c->count--;
}

static bool lru_read(struct lru *c, u32 id)
{
	bool hit = c->node[id].held && !c->node[id].written;
	u32 newest;

	if (c->node[id].held)
		unlink_node(c, id);
	else if (c->count == c->size)
		unlink_node(c, c->node[0].newer);
	newest = c->node[0].older;
	c->node[id] = (struct node){ .older = newest, .held = true };
	c->node[newest].newer = id;
	c->node[0].older = id;
	c->count++;
	return hit;
}

static void lru_request(struct lru *c, const struct trace_request *q)
{
	u32 first = q->offset >> TIER_BLOCK_SHIFT;
	u32 last = (q->offset + q->bytes - 1) >> TIER_BLOCK_SHIFT, block;

	for (block = first; block <= last; block++)
		if (q->op != TRACE_READ)
			c->node[block + 1].written = true;
		else if (lru_read(c, block + 1))
			c->hits += 1.0 / (last - first + 1);
}

/* The largest error, in points, at sizes up to @depth. */
static double worst_error(const struct trace *trace, u32 depth)
{
	const struct trace_info *info = trace_info(trace);
	struct trace_cursor *cursor = trace_cursor_new(trace);
	struct tier_reuse *r = tier_reuse_create(depth);
	struct lru cache[SIZES] = {};
	struct trace_request q;
	double worst = 0;
	u32 i;

	for (i = 0; i < SIZES; i++) {
		cache[i].size = depth / SIZES * (i + 1);
		cache[i].node =
			calloc((info->volumes[0].size >> TIER_BLOCK_SHIFT) + 2,
			       sizeof(struct node));
	}
	while (trace_next(cursor, &q) > 0) {
		if (q.op == TRACE_READ)
			tier_reuse_read(r, q.offset / 512, q.bytes / 512);
		else
			tier_reuse_write(r, q.offset / 512, q.bytes / 512);
		for (i = 0; i < SIZES; i++)
			lru_request(&cache[i], &q);
	}
	for (i = 0; i < SIZES; i++) {
		double exact = cache[i].hits / (double)info->totals.reads;

		worst = fmax(worst, fabs(hit_rate(r, cache[i].size) - exact));
		free(cache[i].node);
	}
	tier_reuse_destroy(r);
	trace_cursor_free(cursor);
	return 100 * worst;
}

static void check_trace(const char *name)
{
	const struct trace_options options = {};
	u32 mib = getenv("SOAK") ? 64 : 1024;
	struct trace_error error;
	struct trace *trace;
	char path[4096];

	snprintf(path, sizeof(path), "%s/traces/%s.iolog.zst",
		 getenv("DM_TIER_DATA") ?: "../shared", name);
	if (access(path, R_OK)) {
		print_message("%s is not there\n", path);
		skip();
	}
	trace = trace_load(path, &options, NULL, NULL, &error);
	assert_non_null(trace);
	for (; mib <= 1024; mib *= 4) {
		double points = worst_error(trace,
					    mib << (20 - TIER_BLOCK_SHIFT));

		print_message("%s, %u MiB of RAM: off by %.2f points at most\n",
			      name, mib, points);
		assert_true(points < 2);
	}
	trace_free(trace);
}

static void the_curve_of_workstation_p3_is_within_2_points(void **state)
{
	check_trace("workstation-p3");
}

static void the_curve_of_workstation_p6_is_within_2_points(void **state)
{
	check_trace("workstation-p6");
}

static void the_curve_of_cloudphysics_is_within_2_points(void **state)
{
	check_trace("cloudphysics");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(distances_are_those_of_the_published_example),
		cmocka_unit_test(a_written_block_misses_once),
		cmocka_unit_test(a_loop_hits_only_when_all_of_it_fits),
		cmocka_unit_test(the_curve_follows_a_change_of_workload),
		cmocka_unit_test(memory_is_bounded_whatever_the_depth),
		cmocka_unit_test(
			the_curve_of_workstation_p3_is_within_2_points),
		cmocka_unit_test(
			the_curve_of_workstation_p6_is_within_2_points),
		cmocka_unit_test(the_curve_of_cloudphysics_is_within_2_points),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
