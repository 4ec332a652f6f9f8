// SPDX-License-Identifier: GPL-2.0
#include <setjmp.h>

#include "format/table.h"

#include <cmocka.h>

static struct tier_table table;
static struct tier_error error;

static int parse(const char *line)
{
	static char text[256];
	unsigned int argc = 0;
	char *argv[64], *word;

	snprintf(text, sizeof(text), "%s", line);
	for (word = strtok(text, " "); word; word = strtok(NULL, " "))
		argv[argc++] = word;
	return tier_table_parse(&table, argc, argv, &error);
}

static void members_and_options_are_read(void **unused)
{
	assert_int_equal(parse("2 3 /dev/a 1 8:16 4 hash_count 3 extent_size 4M"),
			 0);
	assert_int_equal(table.nr_members, 2);
	assert_int_equal(table.tier[0], 3);
	assert_string_equal(table.path[1], "8:16");
	assert_int_equal(table.options.chosen,
			 BIT(TIER_SET_HASH_COUNT) | BIT(TIER_SET_EXTENT_SIZE));
	assert_int_equal(table.options.value[TIER_SET_EXTENT_SIZE], 4 << 20);
}

static void options_may_be_left_out_or_counted_as_none(void **unused)
{
	assert_int_equal(parse("2 1 a 2 b"), 0);
	assert_int_equal(parse("2 1 a 2 b 0"), 0);
	assert_int_equal(table.options.chosen, 0);
}

static void a_bad_table_is_refused_with_its_cause(void **unused)
{
	static const char *const cases[][2] = {
		{ "", "count of members" },
		{ "0", "count of members" },
		{ "17 1 a", "count of members" },
		{ "-1 1 a", "count of members" },
		{ "4294967298 1 a 2 b", "count of members" },
		{ "18446744073709551618 1 a 2 b", "count of members" },
		{ "2 1 a 2", "Too few" },
		{ "2 0 a 2 b", "Bad tier" },
		{ "2 1 a 4 b", "Bad tier" },
		{ "2 1 a 258 b", "Bad tier" },
		{ "2 a 1 b 2", "Bad tier" },
		{ "2 1 a 2 b migrate 0", "option words" },
		{ "2 1 a 2 b 1 migrate", "option words" },
		{ "2 1 a 2 b 4 migrate 0", "option words" },
		{ "2 1 a 2 b 2 migrate 0 extra", "option words" },
		{ "2 1 a 2 b 2 migrat 0", "Unknown setting" },
		{ "2 1 a 2 b 2 hash_count 9", "Bad value" },
		{ "2 1 a 2 b 2 slot_size 96K", "Bad value" },
		{ "2 1 a 2 b 4 migrate 0 migrate 1", "twice" },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(cases); i++) {
		if (parse(cases[i][0]) != -EINVAL ||
		    !strstr(error.cause, cases[i][1]))
			fail_msg("\"%s\" is not refused as %s", cases[i][0],
				 cases[i][1]);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(members_and_options_are_read),
		cmocka_unit_test(options_may_be_left_out_or_counted_as_none),
		cmocka_unit_test(a_bad_table_is_refused_with_its_cause),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
