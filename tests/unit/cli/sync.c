// SPDX-License-Identifier: GPL-2.0
/* What 'tierctl sync' concludes from a pool's figures, on a clock of its own. */
#include <unistd.h>

#include "cli/commands.h"
#include "live/open.h"
#include "util/monotonic.h"
#undef fail /* cmocka has its own */

#include <setjmp.h>

#include <cmocka.h>

#define SECOND_NS 1000000000ULL

struct figures {
	u64 flash;
	u64 dirty;
	u64 tail;
	u64 head;
	bool stopped;
};

/* Each write_down leads to the next. The last two then take turns. */
static const struct figures *script;
static unsigned int steps, messages;
static u64 clock_ns, poll_ns;

static const struct figures *now(void)
{
	return &script[messages < steps ? messages :
					  steps - 2 + (messages - steps) % 2];
}

u64 monotonic_ns(void)
{
	return clock_ns;
}

int usleep(useconds_t us)
{
	clock_ns += poll_ns;
	return 0;
}

struct pool *pool_open(const char *name)
{
	return calloc(1, sizeof(struct pool));
}

int pool_check_writable(const struct pool *pool)
{
	return 0;
}

bool sysfs_has(dev_t devno, const char *file)
{
	return !now()->stopped;
}

u64 tier_number(dev_t devno, const char *file, ...)
{
	if (!strcmp(file, "write_log_bytes"))
		return now()->flash;
	if (!strcmp(file, "write_log_tail_bytes"))
		return now()->tail;
	if (!strcmp(file, "write_log_head_bytes"))
		return now()->head;
	assert_string_equal(file, "dirty_bytes");
	return now()->dirty;
}

int mapper_message(const char *name, char **reply, const char *what,
		   const char *format, ...)
{
	if (now()->stopped)
		return -1;
	assert_true(++messages < 1000);
	return 0;
}

static int run(const struct figures *figures, unsigned int count,
	       unsigned int poll_seconds)
{
	char command[] = "sync", name[] = "tank";
	char *argv[3] = { command, name };

	script = figures;
	steps = count;
	messages = 0;
	poll_ns = poll_seconds * SECOND_NS;
	optind = 0;
	return cmd_sync(2, argv);
}

static void lines_that_are_dirty_again_are_not_down(void **unused)
{
	static const struct figures flush_fails[] = {
		{ .flash = 80, .dirty = 40, .head = 50 },
		{ .flash = 80, .dirty = 0, .head = 50 },
		{ .flash = 80, .dirty = 40, .head = 50 },
	};

	assert_int_equal(run(flush_fails, ARRAY_SIZE(flush_fails), 1), -1);
}

static void it_ends_once_the_tail_has_passed_what_came_before(void **unused)
{
	static const struct figures busy[] = {
		{ .flash = 80, .dirty = 40, .head = 50 },
		{ .flash = 80, .dirty = 20, .head = 60 },
		{ .flash = 80, .dirty = 30, .tail = 20, .head = 70 },
		{ .flash = 80, .dirty = 10, .tail = 80, .head = 95 },
		{ .flash = 80, .dirty = 10, .tail = 80, .head = 95 },
	};

	assert_int_equal(run(busy, ARRAY_SIZE(busy), 1), 0);
	assert_int_equal(messages, 3);
}

static void it_waits_for_as_long_as_the_tail_moves(void **unused)
{
	static const struct figures slow[] = {
		{ .flash = 80, .dirty = 10, .head = 50 },
		{ .flash = 80, .dirty = 10, .tail = 10, .head = 50 },
		{ .flash = 80, .dirty = 10, .tail = 20, .head = 50 },
		{ .flash = 80, .dirty = 10, .tail = 30, .head = 50 },
		{ .tail = 80, .head = 80 },
	};

	assert_int_equal(run(slow, ARRAY_SIZE(slow), 20), 0);
}

static void a_pool_that_stops_has_not_emptied_its_log(void **unused)
{
	static const struct figures stopping[] = {
		{ .flash = 80, .dirty = 40, .head = 50 },
		{ .stopped = true },
	};

	assert_int_equal(run(stopping, ARRAY_SIZE(stopping), 1), -1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(lines_that_are_dirty_again_are_not_down),
		cmocka_unit_test(
			it_ends_once_the_tail_has_passed_what_came_before),
		cmocka_unit_test(it_waits_for_as_long_as_the_tail_moves),
		cmocka_unit_test(a_pool_that_stops_has_not_emptied_its_log),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
