// SPDX-License-Identifier: GPL-2.0
/* The share of reads that spills, against devices that make their submitter wait. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <cmocka.h>

#include "policy/choice.h"
#include "policy/plan/spill.h"

#define TICK_NS (10 * TIER_MS)
#define TICKS_A_SECOND 100

struct device {
	double us;
	double parallel;
};

static struct world {
	struct device fast, next;
	double depth;
	double offered; /* reads a second */
	double copied; /* the part of them that has a second place */
	double noise; /* of the rate, in each tick */
	bool targets;
	u32 reads;
} world;

struct outcome {
	double rate;
	double spilled; /* a part of it */
	bool wanted_copies;
};

static struct tier_setup setup;
static struct tier_pace pace;
static struct tier_room room;
static struct tier_spill spill;

static const struct device nvme = { 70, 32 }, sata = { 120, 10 },
			   disk = { 8000, 1 };

bool tier_targets_enforced(const struct tier_targets *t)
{
	return world.targets;
}

static void begin(struct device fast, struct device next)
{
	world = (struct world){ .fast = fast,
				.next = next,
				.depth = 256,
				.offered = INFINITY,
				.copied = 1,
				.noise = 0.02 };
	setup = (struct tier_setup){ .fastest = 1, .below = { [1] = 2 } };
	setup.settings.value[TIER_SET_SPILL] = 1;
	pace = (struct tier_pace){};
	spill = (struct tier_spill){ .setup = &setup,
				     .pace = &pace,
				     .room = &room };
	srand48(1);
}

static double most_of(struct device d)
{
	return d.parallel * 1e6 / d.us;
}

static double rate_with(double part)
{
	double us = world.fast.us * (1 - part) + world.next.us * part;
	double rate = fmin(world.offered, world.depth * 1e6 / us);

	if (part < 1)
		rate = fmin(rate, most_of(world.fast) / (1 - part));
	if (part > 0)
		rate = fmin(rate, most_of(world.next) / part);
	return rate * (1 + world.noise * (2 * drand48() - 1));
}

/* Returns whether it spilled. */
static bool read_once(struct tier_spill_terms terms)
{
	bool spilled = tier_choose_spill(terms, 1, 2, ++world.reads) &&
		       (world.copied == 1 || drand48() < world.copied);
	struct tier_event event = {
		.level = spilled ? 2 : 1,
		.flags = spilled ? TIER_EVENT_SPILLED : 0,
		.latency_ns = (spilled ? world.next : world.fast).us * 1000,
	};

	tier_spill_see(&spill, &event);
	event.flags |= TIER_EVENT_DONE;
	if (spilled || world.reads % TIER_TIMING_SHARE == 0)
		tier_spill_see(&spill, &event);
	return spilled;
}

static struct outcome run(double seconds)
{
	struct outcome all = {};

	for (int tick = 0; tick < seconds * TICKS_A_SECOND; tick++) {
		struct tier_spill_terms terms = tier_spill_terms(&spill);
		u32 reads =
			rate_with(world.copied * terms.share / TIER_SPILL_ALL) /
			TICKS_A_SECOND;

		all.rate += reads;
		all.wanted_copies |= terms.wants_copies;
		while (reads--)
			all.spilled += read_once(terms);
		pace.now_ns += TICK_NS;
		tier_spill_tick(&spill);
	}
	all.spilled /= fmax(all.rate, 1);
	all.rate /= seconds;
	return all;
}

static void test_two_devices_serve_nearly_their_sum(void **state)
{
	const struct device pairs[][2] = {
		{ nvme, sata },
		{ { 20, 4 }, { 200, 32 } },
		{ { 100, 8 }, { 110, 16 } },
		{ { 2000, 16 }, { 5000, 12 } },
	};

	for (u32 i = 0; i < ARRAY_SIZE(pairs); i++) {
		begin(pairs[i][0], pairs[i][1]);
		run(10);
		assert_true(run(10).rate >
			    0.93 * (most_of(world.fast) + most_of(world.next)));
	}
}

static void test_a_tier_with_room_keeps_its_reads(void **state)
{
	for (int open = 0; open < 2; open++) {
		begin(nvme, sata);
		if (open)
			world.offered = 100000;
		else
			world.depth = 8;
		run(10);
		struct outcome outcome = run(60);

		assert_true(outcome.spilled < 0.002);
		assert_false(outcome.wanted_copies);
	}
}

static void test_a_disk_is_only_timed(void **state)
{
	begin(nvme, disk);
	struct outcome outcome = run(10);

	assert_in_range(outcome.spilled * outcome.rate * 10, 1, 40);
	assert_true(run(10).spilled == 0);
}

static void
test_a_tier_that_was_timed_behind_copies_is_timed_again(void **state)
{
	begin(nvme, sata);
	world.next.us *= 50;
	pace.copying = 1;
	assert_true(run(3).spilled < 0.002);
	world.next = sata;
	pace.copying = 0;
	run(5);
	assert_true(run(2).spilled > 0.05);
}

static void test_it_leaves_a_tier_that_has_become_slow(void **state)
{
	begin(nvme, sata);
	assert_true(run(5).spilled > 0.05);
	world.next.us *= 50;
	run(0.5);
	assert_true(run(2).rate > 0.95 * most_of(nvme));
}

static void test_it_ends_when_the_load_falls(void **state)
{
	const double loads[] = { 0, 1000, 100000, 300000 };

	for (u32 i = 0; i < ARRAY_SIZE(loads); i++) {
		begin(nvme, sata);
		assert_true(run(5).spilled > 0.05);
		world.offered = loads[i];
		run(1);
		assert_true(run(2).spilled < 0.02);
	}
}

static void test_copies_are_wanted_until_there_are_enough(void **state)
{
	begin(nvme, sata);
	world.copied = 0;
	assert_true(run(2).wanted_copies);
	world.copied = 0.1;
	run(3);
	assert_true(run(3).wanted_copies);
	world.copied = 0.5;
	run(3);
	assert_false(run(3).wanted_copies);
}

static void test_targets_and_the_setting_stop_it(void **state)
{
	begin(nvme, sata);
	world.targets = true;
	assert_true(run(3).spilled == 0);
	world.targets = false;
	assert_true(run(3).spilled > 0);
	setup.settings.value[TIER_SET_SPILL] = 0;
	assert_true(run(1).spilled == 0);
}

static void test_a_stream_reads_each_twin_in_long_runs(void **state)
{
	struct tier_event read = { .sectors = TIER_STREAM_SECTORS };
	mslot_t a = tier_mslot(1, 5), b = tier_mslot(2, 5);
	u32 turns = 0, count = 0;
	bool last = tier_choose_twin(&read, a, b, 0);

	for (; read.sector <= 8 * TIER_CHUNK_SECTORS;
	     read.sector += read.sectors) {
		bool on_b = tier_choose_twin(&read, a, b, count++);

		/* Whichever of them is the first place. */
		assert_int_equal(on_b, !tier_choose_twin(&read, b, a, count));
		turns += on_b != last;
		last = on_b;
	}
	assert_int_equal(turns, 8);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_two_devices_serve_nearly_their_sum),
		cmocka_unit_test(test_a_tier_with_room_keeps_its_reads),
		cmocka_unit_test(test_a_disk_is_only_timed),
		cmocka_unit_test(
			test_a_tier_that_was_timed_behind_copies_is_timed_again),
		cmocka_unit_test(test_it_leaves_a_tier_that_has_become_slow),
		cmocka_unit_test(test_it_ends_when_the_load_falls),
		cmocka_unit_test(test_copies_are_wanted_until_there_are_enough),
		cmocka_unit_test(test_targets_and_the_setting_stop_it),
		cmocka_unit_test(test_a_stream_reads_each_twin_in_long_runs),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
