// SPDX-License-Identifier: GPL-2.0
/* Telling a change in the miss ratio from chance. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <cmocka.h>

#include "policy/steady.h"

#define WINDOW 8192

static struct tier_steady steady;

/* The misses are spread evenly. */
static void serve(u32 requests, u32 misses)
{
	for (u32 i = 0; i < requests; i++)
		tier_steady_count(&steady, i * misses % requests < misses);
}

static void settle(u32 first, u32 then)
{
	tier_steady_init(&steady, WINDOW);
	serve(WINDOW, first);
	for (int i = 0; i < 3; i++) {
		assert_false(steady.settled);
		serve(WINDOW, then);
	}
	assert_true(steady.settled);
}

static void one_lucky_window_is_not_the_measure(void **state)
{
	/* Two standard deviations below the mean, and then four above it. */
	settle(746, 800);
	serve(WINDOW, 908);
	assert_true(steady.settled);
	serve(WINDOW, 990);
	assert_false(steady.settled);
}

static void glance_needs_more_than_chance_gives(void **state)
{
	/* Ten misses a glance: about one glance in 50,000 has 26. */
	settle(164, 164);
	serve(TIER_GLANCE_REQUESTS, 26);
	assert_true(steady.settled);
	serve(TIER_GLANCE_REQUESTS, 32);
	assert_false(steady.settled);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(one_lucky_window_is_not_the_measure),
		cmocka_unit_test(glance_needs_more_than_chance_gives),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
