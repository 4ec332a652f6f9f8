// SPDX-License-Identifier: GPL-2.0
/* Drains a member of a running pool, and takes it out. */
#include <unistd.h>

#include "block/layers.h"
#include "cli/commands.h"
#include "cli/options.h"
#include "health/doubts.h"
#include "live/bookkeeping.h"
#include "live/change.h"
#include "live/damage.h"
#include "live/open.h"
#include "live/target.h"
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

static const char help[] =
	"usage: tierctl remove POOL DEV\n"
	"\n"
	"Moves a member's data to the others, while the pool is in use, and takes the\n"
	"member out. Refuses at once if the others cannot hold the volumes. The drain\n"
	"outlasts Ctrl-C and a reboot; the same command picks it up and finishes.\n"
	"\n"
	"  --no-wait  only start the drain\n"
	"  --cancel   stop the drain, and keep the member\n"
	"  --salvage  give up the blocks that DEV cannot read, after listing them and\n"
	"             asking; they then read as errors until they are written again\n"
	"\n"
	"Example:\n"
	"  tierctl remove tank /dev/nvme0n1\n";

struct removal {
	struct pool *pool;
	dev_t devno;
	struct device_name name;
	int wait;
	int salvage;
	bool salvaging;
	u64 left; /* on the member */
	struct damage damage;
};

static int tell(const struct removal *removal, const char *verb)
{
	char what[200];

	snprintf(what, sizeof(what), "%s %s", verb, removal->name.text);
	return mapper_message(removal->pool->name, NULL, what, "%s %u:%u", verb,
			      major(removal->devno), minor(removal->devno));
}

/* A member that holds the pool's one volume can go on as a plain disk. */
static void suggest_release(const struct removal *removal,
			    const struct tier_label *label)
{
	const struct pool *pool = removal->pool;

	for (unsigned int i = 0; i < pool->nr_members; i++) {
		const struct pool_member *member = &pool->member[i];
		int m = index_in(label, member);

		if (m < 0 || member->devno == removal->devno ||
		    pool->nr_volumes > 1 ||
		    label->member[m].bytes < pool->volume[0].bytes)
			continue;
		suggest("Or end the pool, and keep its data on a plain disk: 'tierctl release %s %s'.",
			pool->name, device_name(member->devno).text);
		return;
	}
}

static u64 named_bytes(const struct pool *pool)
{
	u64 bytes = 0;

	for (unsigned int v = 0; v < pool->nr_volumes; v++) {
		if (strcmp(pool->volume[v].name, TIER_DEFAULT_NAME))
			bytes += pool->volume[v].bytes;
	}
	return bytes;
}

static int check_room(const struct removal *removal,
		      const struct pool_member *member)
{
	const struct pool *pool = removal->pool;
	u64 left, needed = tier_number(pool->devno, "allocated_bytes");
	struct tier_label label;
	bool two_remain;
	int m;

	if (read_label(pool, &label))
		return -1;
	m = index_in(&label, member);
	if (m >= 0)
		label.member[m].flags |= TIER_MEMBER_DRAINING;
	left = tier_pool_capacity(&label) << label.slot_shift;
	two_remain = tier_ring_fits_twice(&label, tier_ring_blocks(&label));
	if (left >= needed && two_remain)
		return 0;

	if (left < needed) {
		complain("without %s, %s would hold %s, and its volumes take %s",
			 removal->name.text, pool->name, size_text(left).text,
			 size_text(needed).text);
		suggest("Add more than %s with 'tierctl add %s --tier%u DEV' first%s.",
			size_text(needed - left).text, pool->name, member->tier,
			two_remain && named_bytes(pool) >= needed - left ?
				", or delete a named volume" :
				"");
	} else {
		complain("without %s, %s would have too few members: two must remain, each with room for its metadata",
			 removal->name.text, pool->name);
		suggest("Add another with 'tierctl add %s --tier%u DEV' first.",
			pool->name, member->tier);
	}
	suggest_release(removal, &label);
	return -1;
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
	removal->left = member->used_bytes;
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
	return failing && still_ns > PATIENCE_NS;
}

/* Returns 1 if errors have brought the drain to a stand. */
static int wait_for_drain(struct removal *removal)
{
	u64 total = removal->left, least = U64_MAX, advanced = 0, failures = 0;
	struct progress bar;
	int r;

	progress_start_bytes(&bar, "draining");
	while ((r = poll_drain(removal)) > 0) {
		u64 failed = tier_number(removal->pool->devno, "moves_failed");

		progress_update(&bar, total - min(removal->left, total), total);
		if (removal->left < least || removal->pool->suspended) {
			least = removal->left;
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

	for (unsigned int i = 0; i < damage->count && i < RANGES_SHOWN; i++) {
		const struct damaged_range *range = &damage->range[i];

		fprintf(out,
			"  volume %s, sectors %llu-%llu (offset %llu, length %llu)\n",
			range->volume, range->offset >> TIER_SECTOR_SHIFT,
			((range->offset + range->bytes) >> TIER_SECTOR_SHIFT) -
				1,
			range->offset, range->bytes);
	}
	if (damage->count > RANGES_SHOWN)
		fprintf(out,
			"  and more; 'dmsetup message %s 0 %s' lists them all\n",
			removal->pool->name, message);
}

/* Returns 0 if the drain can go on. */
static int get_unstuck(struct removal *removal)
{
	const char *pool = removal->pool->name, *name = removal->name.text;

	if (!removal->damage.count || removal->salvaging) {
		fail("I/O errors keep the last %s from leaving %s",
		     size_text(removal->left).text, name);
		return way_out(
			"'tierctl status %s' names the member that fails. The drain stays on; --cancel ends it.",
			pool);
	}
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
	return tell(removal, "salvage");
}

static int empty_member(struct removal *removal)
{
	const struct pool_member *member = find_member(removal->pool,
						       removal->devno);
	int r;

	if (!member)
		return -1;
	if (!strcmp(member->state, "active") &&
	    (check_room(removal, member) || tell(removal, "drain")))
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
		r = wait_for_drain(removal);
	while (r > 0 && !get_unstuck(removal));
	if (r || mapper_lock() || tell(removal, "remove_member"))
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

static int remove_member(struct removal *removal)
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

static int cancel_drain(const struct removal *removal)
{
	if (!find_member(removal->pool, removal->devno) ||
	    tell(removal, "undrain"))
		return -1;
	printf("%s stays in %s.\n", removal->name.text, removal->pool->name);
	return 0;
}

int cmd_remove(int argc, char **argv)
{
	struct removal removal = { .wait = 1 };
	int r, cancel = 0;
	const struct option options[] = {
		{ "no-wait", no_argument, &removal.wait, 0 },
		{ "cancel", no_argument, &cancel, 1 },
		{ "salvage", no_argument, &removal.salvage, 1 },
		{},
	};

	if (cli_words(argc, argv, options, help) != 2)
		return usage_error("give a pool and one of its devices");
	if (removal.salvage && (cancel || !removal.wait))
		return usage_error(
			"--salvage goes with neither --cancel nor --no-wait");
	removal.devno = device_number(argv[1]);
	removal.pool = removal.devno ? pool_open_to_change(argv[0]) : NULL;
	if (!removal.pool)
		return -1;
	removal.name = device_name(removal.devno);
	r = cancel ? cancel_drain(&removal) : remove_member(&removal);
	free(removal.pool);
	return r;
}
