// SPDX-License-Identifier: GPL-2.0
/* When the drain of a failed member counts as stuck, on a clock of its own. */
#include <unistd.h>

#include "cli/removal.h"
#include "util/monotonic.h"
#undef fail /* cmocka has its own */

#include <setjmp.h>

#include <cmocka.h>

#define SECOND_NS 1000000000ULL
#define DRAIN_SECONDS 100

/* It moves a sector each second until then, while another member's log gains two. */
static u64 seconds, last_move;

u64 monotonic_ns(void)
{
	return seconds * SECOND_NS;
}

int usleep(useconds_t us)
{
	assert_true(++seconds < 1000);
	return 0;
}

int sysfs_read(dev_t devno, const char *file, char *text, size_t size)
{
	u64 used = DRAIN_SECONDS - min(seconds, last_move);

	if (!strcmp(file, "tier/members"))
		snprintf(text, size, "ssd 1 8:0 %s 65536 %llu 1 -",
			 used ? "draining" : "drained", used * 512);
	else if (!strcmp(file, "tier/member_health"))
		snprintf(text, size, "ssd failed 0 1 0 0 0");
	else
		snprintf(text, size, "rw");
	return 0;
}

u64 sysfs_number(dev_t devno, const char *file)
{
	return strcmp(file, "tier/dirty_bytes") ? 0 : 2 * seconds * 512;
}

bool sysfs_has(dev_t devno, const char *file)
{
	return false;
}

dev_t parse_devno(const char *text)
{
	return makedev(8, 0);
}

int sysfs_each(dev_t devno, const char *directory, device_fn fn, void *context)
{
	return 0;
}

dev_t sysfs_first(dev_t devno, const char *directory)
{
	return 0;
}

dev_t sysfs_claimant(dev_t devno)
{
	return 0;
}

dev_t sysfs_disk(dev_t devno)
{
	return devno;
}

struct device_name device_name(dev_t devno)
{
	return (struct device_name){ "ssd" };
}

static int drain_until(u64 last)
{
	static struct pool pool;
	struct removal removal = { .pool = &pool, .devno = makedev(8, 0) };
	int r;

	seconds = 0;
	last_move = last;
	r = removal_wait(&removal);
	assert_true(removal.failed);
	return r;
}

static void writers_do_not_hide_its_progress(void **unused)
{
	assert_int_equal(drain_until(DRAIN_SECONDS), 0);
}

static void one_that_stands_still_is_stuck(void **unused)
{
	assert_int_equal(drain_until(10), 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(writers_do_not_hide_its_progress),
		cmocka_unit_test(one_that_stands_still_is_stuck),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
