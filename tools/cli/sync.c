// SPDX-License-Identifier: GPL-2.0
/* Empties the write log. */
#include "cli/args.h"
#include "cli/commands.h"
#include "live/open.h"
#include "util/monotonic.h"
#include "util/progress.h"
#include "util/units.h"

#include <unistd.h>

#define PATIENCE_MS 30000
#define POLL_US 100000

static const char help[] =
	"usage: tierctl sync POOL\n"
	"\n"
	"Writes the dirty lines down to their slots, and returns when the write log has\n"
	"been empty. An idle pool does that by itself, and a power cut loses none of\n"
	"them: this narrows what the loss of an SSD would cost.\n"
	"\n"
	"Example:\n"
	"  tierctl sync tank\n";

/* Returns 1 if it stands still. */
static int write_down(const struct pool *pool, struct progress *bar)
{
	u64 total = tier_number(pool->devno, "dirty_bytes"), least = U64_MAX;
	s64 advanced = monotonic_ms();

	while (monotonic_ms() - advanced < PATIENCE_MS) {
		u64 left;

		if (mapper_message(pool->name, NULL,
				   "write its dirty lines down", "write_down"))
			return -1;
		left = tier_number(pool->devno, "dirty_bytes");
		/* Writers may have begun another log since. */
		if (!tier_number(pool->devno, "write_log_bytes") ||
		    left > least)
			return 0;
		if (left < least)
			advanced = monotonic_ms();
		least = left;
		progress_update(bar, total - min(left, total), total);
		usleep(POLL_US);
	}
	return 1;
}

static int sync_pool(const struct pool *pool)
{
	struct progress bar;
	int r = 0;

	if (tier_number(pool->devno, "write_log_bytes")) {
		progress_start_bytes(&bar, "writing down");
		r = write_down(pool, &bar);
		progress_finish(&bar);
	}
	if (r > 0) {
		fail("the last %s of dirty lines cannot go down",
		     size_text(tier_number(pool->devno, "dirty_bytes")).text);
		return way_out("'tierctl status %s' names the member that fails.",
			       pool->name);
	}
	if (!r)
		printf("All that was written to %s is in its slots.\n",
		       pool->name);
	return r;
}

int cmd_sync(int argc, char **argv)
{
	struct pool *pool;
	int r;

	if (cli_words(argc, argv, NULL, help) != 1)
		return usage_error("give one pool");
	pool = pool_open(argv[0]);
	r = pool ? sync_pool(pool) : -1;
	free(pool);
	return r;
}
