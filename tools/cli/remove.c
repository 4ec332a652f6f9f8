// SPDX-License-Identifier: GPL-2.0
/* Takes a member out of a pool, whether it works or not. */
#include "cli/args.h"
#include "cli/casualties.h"
#include "cli/commands.h"
#include "cli/removal.h"
#include "live/change.h"
#include "live/open.h"
#include "live/vacancy.h"
#include "util/units.h"

static const char help[] =
	"usage: tierctl remove POOL DEV\n"
	"       tierctl remove POOL --missing [--keep-stale]\n"
	"\n"
	"Moves a member's data to the others, while the pool is in use, and takes the\n"
	"member out. Refuses at once if the others cannot hold the volumes. The drain\n"
	"outlasts Ctrl-C and a reboot; the same command picks it up and finishes.\n"
	"\n"
	"  --no-wait  only start the drain\n"
	"  --cancel   stop the drain, and keep the member\n"
	"  --salvage  give up the blocks that DEV cannot read, after listing them and\n"
	"             asking; they then read as errors until they are written again\n"
	"  --missing  go on without the members that are absent or have failed, after\n"
	"             listing what only they hold and asking. The pool may be stopped\n"
	"             or read-only, and is writable afterwards.\n"
	"  --keep-stale\n"
	"             where they may have held dirty lines, keep the older data in\n"
	"             place of errors\n"
	"\n"
	"Example:\n"
	"  tierctl remove tank /dev/nvme0n1\n";

/* A member that holds the pool's one volume can go on as a plain disk. */
static void suggest_release(const struct removal *removal,
			    const struct tier_label *label)
{
	const struct pool *pool = removal->pool;

	for (unsigned int i = 0; i < pool->nr_members; i++) {
		const struct pool_member *member = &pool->member[i];
		int m = index_in(label, member);

		if (m < 0 || member->devno == removal->devno ||
		    member_is_out(member) || pool->nr_volumes > 1 ||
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
	struct shortfall shortfall;
	struct tier_label label;
	char change[200];
	u64 lack;
	int m;

	if (read_label(pool, &label))
		return -1;
	m = index_in(&label, member);
	shortfall = shortfall_without(pool, &label, m < 0 ? 0 : BIT(m));
	if (!falls_short(&shortfall))
		return 0;
	snprintf(change, sizeof(change), "without %s", removal->name.text);
	report_shortfall(pool, change, &shortfall);
	lack = shortfall.needed - shortfall.room;
	if (lack)
		suggest("Add more than %s with 'tierctl add %s --tier%u DEV' first%s.",
			size_text(lack).text, pool->name, member->tier,
			named_bytes(pool) >= lack ?
				", or delete a named volume" :
				"");
	else
		suggest("Add another with 'tierctl add %s --tier%u DEV' first.",
			pool->name, member->tier);
	suggest_release(removal, &label);
	return -1;
}

static int remove_member(struct removal *removal)
{
	const struct pool_member *member = pool_member(removal->pool,
						       removal->devno);

	if (member && strncmp(member->state, "drain", 5) &&
	    check_room(removal, member))
		return -1;
	return removal_run(removal);
}

static int cancel_drain(const struct removal *removal)
{
	if (!find_member(removal->pool, removal->devno) ||
	    removal_tell(removal, "undrain"))
		return -1;
	printf("%s stays in %s.\n", removal->name.text, removal->pool->name);
	return 0;
}

static int check_room_without(const struct casualties *dead)
{
	const char *name = dead->pool->name;
	struct shortfall shortfall = shortfall_without(dead->pool, &dead->label,
						       dead->members);

	if (!falls_short(&shortfall))
		return 0;
	report_shortfall(dead->pool, "without what is missing or has failed",
			 &shortfall);
	return way_out(
		"Volumes are never overcommitted, so give it a new device: 'tierctl replace %s missing NEW'.",
		name);
}

static int remove_dead(struct casualties *dead)
{
	if (casualties_find(dead, NULL))
		return -1;
	if (!dead->members) {
		if (casualties_let_go(dead))
			return -1;
		fail("no member of %s is missing, or has failed",
		     dead->pool->name);
		return way_out("'tierctl remove %s DEV' takes out one that works.",
			       dead->pool->name);
	}
	if (check_room_without(dead) || casualties_consent(dead))
		return -1;
	return casualties_remove(dead);
}

static int remove_missing(const char *name, int keep_stale)
{
	struct casualties dead = { .keep_stale = keep_stale };
	int r = casualties_open(&dead, name) ? -1 : remove_dead(&dead);

	casualties_close(&dead);
	return r;
}

int cmd_remove(int argc, char **argv)
{
	struct removal removal = { .wait = 1 };
	int r, count, cancel = 0, missing = 0, keep_stale = 0;
	const struct option options[] = {
		{ "no-wait", no_argument, &removal.wait, 0 },
		{ "cancel", no_argument, &cancel, 1 },
		{ "salvage", no_argument, &removal.salvage, 1 },
		{ "missing", no_argument, &missing, 1 },
		{ "keep-stale", no_argument, &keep_stale, 1 },
		{},
	};

	count = cli_words(argc, argv, options, help);
	if (missing &&
	    (count != 1 || cancel || removal.salvage || !removal.wait))
		return usage_error(
			"--missing takes a pool, and no device or other option");
	if (missing)
		return remove_missing(argv[0], keep_stale);
	if (keep_stale)
		return usage_error("--keep-stale goes with --missing");
	if (count != 2)
		return usage_error(
			"give a pool and one of its devices, or --missing");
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
