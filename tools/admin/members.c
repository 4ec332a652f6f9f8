// SPDX-License-Identifier: GPL-2.0
/* Adds, grows and removes the members of a running pool. */
#include "../commands.h"
#include <unistd.h>

#include "../lib/activate.h"
#include "../lib/progress.h"
#include "../lib/units.h"
#include "../lib/vacant.h"
#include "options.h"
#include "target.h"

#define POLL_US 200000
#define PATIENCE_NS (30 * 1000000000ULL)

static const char add_help[] =
	"usage: tierctl add POOL [--tier1 DEV...] [--tier2 DEV...] [--tier3 DEV...]\n"
	"\n"
	"Adds devices to a running pool, which then spreads each tier's data over its\n"
	"members. 'tierctl volume grow' and 'tierctl volume create' use the new space.\n"
	"\n"
	"  --force  erase file systems and other signatures, after asking\n"
	"\n"
	"Example:\n"
	"  tierctl add tank --tier1 /dev/nvme1n1\n";

static const char grow_help[] =
	"usage: tierctl grow POOL [DEV]...\n"
	"\n"
	"Takes in the new space of all members that were enlarged. A DEV that is named\n"
	"must be one of them. Volumes keep their sizes; see 'tierctl volume grow'.\n"
	"\n"
	"Example:\n"
	"  tierctl grow tank\n";

static const char remove_help[] =
	"usage: tierctl remove POOL DEV\n"
	"\n"
	"Moves a member's data to the others, while the pool is in use, and takes the\n"
	"member out. Refuses at once if the others cannot hold the volumes. The drain\n"
	"outlasts Ctrl-C and a reboot; the same command picks it up and finishes.\n"
	"\n"
	"  --no-wait  only start the drain\n"
	"  --cancel   stop the drain, and keep the member\n"
	"\n"
	"Example:\n"
	"  tierctl remove tank /dev/nvme0n1\n";

static int reload(struct pool *pool, bool extend)
{
	if (pool_reload(pool, pool_volume(pool, TIER_DEFAULT_NAME)->bytes,
			extend))
		return -1;
	printf("%s has a capacity of %s, of which volumes take %s.\n",
	       pool->name,
	       size_text(tier_number(pool->devno, "capacity_bytes")).text,
	       size_text(tier_number(pool->devno, "allocated_bytes")).text);
	return 0;
}

/* Lets format/ judge a change before the kernel is asked for it. */
static int read_label(const struct pool *pool, struct tier_label *label)
{
	struct roster roster = {};
	bool found;

	for (unsigned int m = 0; m < pool->nr_members; m++)
		roster_add(&roster, device_name(pool->member[m].devno).text, 0,
			   DEVICE_QUIET);
	found = roster_label(&roster);
	if (found)
		*label = *roster_label(&roster);
	roster_close(&roster);
	return found ? 0 : fail("cannot read the labels of %s", pool->name);
}

static int is_on_pool(dev_t devno, void *pool)
{
	dev_t disk = sysfs_disk(devno);

	return disk == *(dev_t *)pool ||
	       sysfs_each(disk, "slaves", is_on_pool, pool);
}

static int check_newcomers(struct pool *pool, struct roster *roster)
{
	struct tier_error error;
	struct tier_label label;

	if (pool_check_writable(pool) || read_label(pool, &label))
		return -1;
	for (unsigned int i = 0; i < roster->count; i++) {
		struct tier_candidate *c = &roster->candidate[i];
		dev_t devno = device_number(c->name);

		if (!devno)
			return -1;
		if (is_on_pool(devno, &pool->devno))
			return fail("%s is itself stored in %s", c->name,
				    pool->name);
		if (tier_enlist(&device_host, &label, c, &error))
			return fail_format(&error);
	}
	return 0;
}

static int add(struct pool *pool, struct roster *roster, bool force)
{
	if (check_newcomers(pool, roster) ||
	    roster_check_vacant(roster, 0, force) || mapper_lock() ||
	    pool_refresh(pool) || check_newcomers(pool, roster) ||
	    roster_wipe(roster, 0))
		return -1;
	if (pool->nr_members + roster->count > TIER_MAX_MEMBERS)
		return fail("a pool has at most %u members", TIER_MAX_MEMBERS);
	for (unsigned int i = 0; i < roster->count; i++)
		pool->member[pool->nr_members++] = (struct pool_member){
			.tier = roster->candidate[i].tier,
			.devno = roster_device(roster, i)->devno,
		};
	roster_close(roster);
	return reload(pool, true);
}

int cmd_add(int argc, char **argv)
{
	int key, force = 0, r = 0;
	const struct option options[] = {
		TIER_OPTIONS,
		{ "force", no_argument, &force, 1 },
		{},
	};
	struct member_list list = {};
	struct roster roster = {};
	struct pool *pool;

	while (!r && (key = cli_next(argc, argv, options, add_help)) != CLI_END)
		r = key ? member_list_take(&list, key, optarg) : 0;
	if (r)
		return r;
	if (!list.pool || !list.count)
		return usage_error("give a pool, then a tier and its devices");
	pool = pool_open(list.pool);
	if (!pool || member_list_open(&list, &roster))
		r = -1;
	else
		r = add(pool, &roster, force);
	roster_close(&roster);
	free(pool);
	return r;
}

static struct pool_member *find_member(struct pool *pool, dev_t devno)
{
	struct pool_member *member = pool_member(pool, devno);

	if (devno && !member) {
		complain("%s is not a member of %s", device_name(devno).text,
			 pool->name);
		suggest("'tierctl status %s' lists the members.", pool->name);
	}
	return member;
}

static int index_in(const struct tier_label *label,
		    const struct pool_member *member)
{
	unsigned int m;

	tier_for_each_member(label, m) {
		if (!strcmp(uuid_text(label->member[m].uuid).text,
			    member->uuid))
			return (int)m;
	}
	return -1;
}

/* The device's size as the pool knows it, margins and metadata included. */
static u64 known_bytes(const struct tier_label *label,
		       const struct pool_member *member)
{
	int m = index_in(label, member);

	return m < 0 ? 0 : label->member[m].bytes;
}

static u64 growth(const struct tier_label *label,
		  const struct pool_member *member)
{
	u64 bytes = sysfs_number(member->devno, "size") << TIER_SECTOR_SHIFT;

	return bytes - min(bytes, known_bytes(label, member));
}

static int grow(struct pool *pool, char **paths, int count)
{
	struct tier_label label;
	bool grown = false;

	if (read_label(pool, &label))
		return -1;
	for (int i = 0; i < count; i++) {
		const struct pool_member *member =
			find_member(pool, device_number(paths[i]));

		if (!member)
			return -1;
		if (growth(&label, member))
			continue;
		fail("%s still has %s", paths[i],
		     size_text(known_bytes(&label, member)).text);
		return way_out("Enlarge the device first.");
	}
	for (unsigned int m = 0; m < pool->nr_members; m++) {
		const struct pool_member *member = &pool->member[m];

		if (!growth(&label, member))
			continue;
		printf("%s has grown by %s.\n", device_name(member->devno).text,
		       size_text(growth(&label, member)).text);
		grown = true;
	}
	if (grown)
		return reload(pool, false);
	printf("No member of %s has grown.\n", pool->name);
	return 0;
}

int cmd_grow(int argc, char **argv)
{
	int r, count = cli_words(argc, argv, NULL, grow_help);
	struct pool *pool;

	if (!count)
		return usage_error("give a pool");
	pool = pool_open_to_change(argv[0]);
	r = pool ? grow(pool, argv + 1, count - 1) : -1;
	free(pool);
	return r;
}

static int tell_member(const struct pool *pool, const char *verb, dev_t devno)
{
	char what[200];

	snprintf(what, sizeof(what), "%s %s", verb, device_name(devno).text);
	return mapper_message(pool->name, NULL, what, "%s %u:%u", verb,
			      major(devno), minor(devno));
}

static int check_room(const struct pool *pool, const struct pool_member *member)
{
	u64 left, needed = tier_number(pool->devno, "allocated_bytes");
	struct tier_label label;
	int m;

	if (read_label(pool, &label))
		return -1;
	m = index_in(&label, member);
	if (m >= 0)
		label.member[m].flags |= TIER_MEMBER_DRAINING;
	left = tier_pool_capacity(&label) << label.slot_shift;
	if (left >= needed)
		return 0;
	fail("without %s, %s would hold %s, and its volumes take %s",
	     device_name(member->devno).text, pool->name, size_text(left).text,
	     size_text(needed).text);
	return way_out(
		"Add more than %s with 'tierctl add' first, or delete a volume.",
		size_text(needed - left).text);
}

/* Returns 1 while the drain goes on. */
static int poll_drain(struct pool *pool, dev_t devno, u64 *left)
{
	const struct pool_member *member;

	if (pool_refresh(pool))
		return -1;
	member = find_member(pool, devno);
	if (!member)
		return -1;
	*left = member->used_bytes;
	if (!strcmp(member->state, "drained"))
		return 0;
	if (strcmp(member->state, "draining"))
		return fail("the drain of %s was cancelled",
			    device_name(devno).text);
	return strcmp(pool->mode, "rw") ? pool_check_writable(pool) : 1;
}

static int wait_for_drain(struct pool *pool, dev_t devno, u64 total)
{
	u64 left, least = U64_MAX, advanced = 0, failures = 0;
	struct progress bar;
	int r;

	progress_start_bytes(&bar, "draining");
	while ((r = poll_drain(pool, devno, &left)) > 0) {
		u64 failed = tier_number(pool->devno, "moves_failed");

		progress_update(&bar, total - min(left, total), total);
		if (left < least) {
			least = left;
			advanced = monotonic_ns();
			failures = failed;
		} else if (failed > failures &&
			   monotonic_ns() - advanced > PATIENCE_NS) {
			break;
		}
		usleep(POLL_US);
	}
	progress_finish(&bar);
	if (r <= 0)
		return r;
	fail("I/O errors keep the last %s from leaving %s",
	     size_text(left).text, device_name(devno).text);
	return way_out(
		"dmesg names the device. The drain stays on; --cancel ends it.");
}

static int is_same(dev_t devno, void *other)
{
	return devno == *(dev_t *)other;
}

static int empty_member(struct pool *pool, dev_t devno, bool wait)
{
	const struct pool_member *member = find_member(pool, devno);

	if (!member)
		return -1;
	if (!strcmp(member->state, "active") &&
	    (check_room(pool, member) || tell_member(pool, "drain", devno)))
		return -1;
	printf("Moving %s off %s. %s\n", size_text(member->used_bytes).text,
	       device_name(devno).text,
	       wait ? "Ctrl-C leaves the drain running." :
		      "Repeat without --no-wait to finish.");
	fflush(stdout);
	if (!wait)
		return 0;
	mapper_unlock();
	if (wait_for_drain(pool, devno, member->used_bytes) || mapper_lock() ||
	    tell_member(pool, "remove_member", devno))
		return -1;
	return pool_refresh(pool);
}

static int remove_member(struct pool *pool, dev_t devno, bool wait)
{
	/* An interrupted run may have left only the reload to do. */
	bool expelled = !pool_member(pool, devno) &&
			sysfs_each(pool->devno, "slaves", is_same, &devno);

	if (!expelled && empty_member(pool, devno, wait))
		return -1;
	if (!expelled && !wait)
		return 0;
	if (reload(pool, false))
		return -1;
	printf("Removed %s.\n", device_name(devno).text);
	return 0;
}

static int cancel_drain(struct pool *pool, dev_t devno)
{
	if (!find_member(pool, devno) || tell_member(pool, "undrain", devno))
		return -1;
	printf("%s stays in %s.\n", device_name(devno).text, pool->name);
	return 0;
}

int cmd_remove(int argc, char **argv)
{
	int r, wait = 1, cancel = 0;
	const struct option options[] = {
		{ "no-wait", no_argument, &wait, 0 },
		{ "cancel", no_argument, &cancel, 1 },
		{},
	};
	struct pool *pool;
	dev_t devno;

	if (cli_words(argc, argv, options, remove_help) != 2)
		return usage_error("give a pool and one of its devices");
	devno = device_number(argv[1]);
	pool = devno ? pool_open_to_change(argv[0]) : NULL;
	if (!pool)
		return -1;
	r = cancel ? cancel_drain(pool, devno) :
		     remove_member(pool, devno, wait);
	free(pool);
	return r;
}
