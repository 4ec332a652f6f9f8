// SPDX-License-Identifier: GPL-2.0
#include "cli/removal.h"

#include <unistd.h>

#include "block/layers.h"
#include "cli/args.h"
#include "health/doubts.h"
#include "live/bookkeeping.h"
#include "live/change.h"
#include "util/monotonic.h"
#include "util/progress.h"
#include "util/units.h"

#define POLL_US 200000
#define SECOND 1000000000ULL
/* How long a drain may stand still: on bad blocks alone, with some, and at all. */
#define GRACE_NS (2 * SECOND)
#define DAMAGED_PATIENCE_NS (10 * SECOND)
#define PATIENCE_NS (30 * SECOND)
#define RANGES_SHOWN 20

int removal_tell(const struct removal *removal, const char *verb)
{
	char what[200];

	snprintf(what, sizeof(what), "%s %s", verb, removal->name.text);
	return mapper_message(removal->pool->name, NULL, what, "%s %u:%u", verb,
			      major(removal->devno), minor(removal->devno));
}

/* Returns 1 while the drain goes on. */
static int poll_drain(struct removal *removal)
{
	struct pool *pool = removal->pool;
	const struct pool_member *member;

	if (pool_refresh_members(pool))
		return -1;
	member = find_member(pool, removal->devno);
	if (!member)
		return -1;
	removal->used = member->used_bytes;
	removal->left = removal->used + tier_number(pool->devno, "dirty_bytes");
	removal->failed = member_is_out(member);
	if (!strcmp(member->state, "drained"))
		return 0;
	if (strcmp(member->state, "draining"))
		return fail("the drain of %s was cancelled",
			    removal->name.text);
	return strcmp(pool->mode, "rw") ? pool_check_writable(pool) : 1;
}

/* Keeps this member's ranges. Returns the most that they can hold back. */
static u64 read_unreadable(struct removal *removal)
{
	u64 slot = max(tier_number(removal->pool->devno, "slot_size"), 1ULL);
	struct damage *damage = &removal->damage;
	unsigned int kept = 0;
	u64 held = 0;

	damage_read(removal->pool, "unreadable", damage);
	for (unsigned int i = 0; i < damage->count; i++) {
		struct damaged_range range = damage->range[i];

		if (range.devno != removal->devno)
			continue;
		damage->range[kept++] = range;
		held += DIV_ROUND_UP(range.offset % slot + range.bytes, slot) *
			slot;
	}
	damage->count = kept;
	return held;
}

static bool is_stuck(struct removal *removal, u64 still_ns, bool failing)
{
	u64 held;

	if (still_ns < GRACE_NS)
		return false;
	held = read_unreadable(removal);
	if (held && !removal->salvaging)
		return held >= removal->left || still_ns > DAMAGED_PATIENCE_NS;
	return (failing || removal->failed) && still_ns > PATIENCE_NS;
}

int removal_wait(struct removal *removal)
{
	u64 total = removal->left, least = U64_MAX, advanced = 0, failures = 0;
	u64 least_used = U64_MAX;
	struct progress bar;
	int r;

	progress_start_bytes(&bar, "draining");
	while ((r = poll_drain(removal)) > 0) {
		u64 failed = tier_number(removal->pool->devno, "moves_failed");

		progress_update(&bar, total - min(removal->left, total), total);
		/* The dirty lines may be another member's, and grow. */
		if (removal->left < least || removal->used < least_used ||
		    removal->pool->suspended) {
			least = removal->left;
			least_used = removal->used;
			advanced = monotonic_ns();
			failures = failed;
		} else if (is_stuck(removal, monotonic_ns() - advanced,
				    failed > failures)) {
			break;
		}
		usleep(POLL_US);
	}
	progress_finish(&bar);
	return r;
}

static void list_ranges(FILE *out, const struct removal *removal,
			const char *message)
{
	const struct damage *damage = &removal->damage;

	for (unsigned int i = 0; i < damage->count && i < RANGES_SHOWN; i++)
		print_range(out, &damage->range[i]);
	if (damage->count > RANGES_SHOWN)
		fprintf(out,
			"  and more; 'dmsetup message %s 0 %s' lists them all\n",
			removal->pool->name, message);
}

int removal_salvage(struct removal *removal)
{
	const char *pool = removal->pool->name, *name = removal->name.text;

	complain("I/O errors keep the last %s from leaving %s, which cannot read:",
		 size_text(removal->left).text, name);
	list_ranges(stderr, removal, "unreadable");
	if (!removal->salvage)
		return way_out(
			"'tierctl remove %s %s --salvage' gives up the unreadable blocks and moves the rest. Or overwrite or discard those ranges, and repeat this. The drain stays on; --cancel ends it.",
			pool, name);
	if (confirm("Give up for good all that %s cannot read?", name))
		return -1;
	removal->salvaging = true;
	return removal_tell(removal, "salvage");
}

/* Returns 0 if the drain can go on. */
static int get_unstuck(struct removal *removal)
{
	const char *pool = removal->pool->name, *name = removal->name.text;

	if (removal->failed && !removal->damage.count) {
		fail("%s has failed, with %s still on it", name,
		     size_text(removal->left).text);
		return way_out(
			"'tierctl remove %s --missing' lists that, and gives it up.",
			pool);
	}
	if (!removal->damage.count || removal->salvaging) {
		fail("I/O errors keep the last %s from leaving %s",
		     size_text(removal->left).text, name);
		return way_out(
			"'tierctl status %s' names the member that fails. The drain stays on; --cancel ends it.",
			pool);
	}
	return removal_salvage(removal);
}

static int empty_member(struct removal *removal)
{
	const struct pool_member *member = find_member(removal->pool,
						       removal->devno);
	int r;

	if (!member)
		return -1;
	if (strncmp(member->state, "drain", 5) &&
	    removal_tell(removal, "drain"))
		return -1;
	removal->left = member->used_bytes;
	printf("Moving %s off %s. %s\n", size_text(removal->left).text,
	       removal->name.text,
	       removal->wait ? "Ctrl-C leaves the drain running." :
			       "Repeat without --no-wait to finish.");
	fflush(stdout);
	if (!removal->wait)
		return 0;
	mapper_unlock();
	do
		r = removal_wait(removal);
	while (r > 0 && !get_unstuck(removal));
	if (r || mapper_lock() || removal_tell(removal, "remove_member"))
		return -1;
	return pool_refresh(removal->pool);
}

static void report_losses(struct removal *removal)
{
	if (damage_read(removal->pool, "lost", &removal->damage) ||
	    !removal->damage.count)
		return;
	printf("Lost %s, which reads as errors until it is written again:\n",
	       size_text(removal->damage.bytes).text);
	list_ranges(stdout, removal, "lost");
}

int removal_run(struct removal *removal)
{
	struct pool *pool = removal->pool;
	/* An interrupted run may have left only the reload to do. */
	bool expelled = holds_stray(pool, removal->devno);

	if (!expelled && empty_member(removal))
		return -1;
	if (!expelled && !removal->wait)
		return 0;
	if (change_members(pool, false, "let go of the member"))
		return -1;
	udev_refresh(removal->devno);
	pool_record(pool);
	print_capacity(pool);
	printf("Removed %s.\n", removal->name.text);
	if (removal->salvage)
		report_losses(removal);
	warn_of_doubts(pool, NULL, DOUBT_MEMBERS);
	return 0;
}
