// SPDX-License-Identifier: GPL-2.0
/* Stops pools, and erases them. */
#include "block/layers.h"
#include "cli/args.h"
#include "cli/commands.h"
#include "cli/vacant.h"
#include "live/activate.h"
#include "live/bookkeeping.h"
#include "live/open.h"
#include "offline/host.h"
#include "offline/record.h"
#include "offline/scan.h"
#include "util/units.h"

static const char stop_help[] =
	"usage: tierctl stop NAME... | --all\n"
	"\n"
	"Removes the devices of a pool and of its volumes. The data stays, and\n"
	"'tierctl assemble' starts the pool again. A pool with a volume in use is\n"
	"left as it is.\n"
	"\n"
	"  --all  every running pool\n"
	"\n"
	"Example:\n"
	"  tierctl stop tank\n";

static const char destroy_help[] =
	"usage: tierctl destroy NAME | UUID | DEV...\n"
	"\n"
	"Stops a pool and erases its members' labels, after asking. All its volumes\n"
	"are lost. Their data is not overwritten; blkdiscard or shred does that.\n"
	"A pool of which no device is attached is only dropped from this host's record.\n"
	"\n"
	"Example:\n"
	"  tierctl destroy tank\n";

static int stop(struct pool *pool)
{
	int r = pool ? pool_stop(pool) : -1;

	if (!r)
		printf("Stopped %s.\n", pool->name);
	free(pool);
	return r;
}

static bool is_part_of_pool(const char *name)
{
	return !pool_find(name) && pool_resolve(name);
}

struct round {
	unsigned int depth;
	int result;
};

static int find_depth(dev_t devno, void *context)
{
	struct round *round = context;

	round->depth = max(round->depth, layers_volumes(devno));
	return 0;
}

static int stop_at_depth(dev_t devno, void *context)
{
	struct round *round = context;

	if (layers_volumes(devno) == round->depth)
		round->result |= mapper_lock() ? -1 : stop(pool_read(devno));
	return 0;
}

/* A pool that is built on another's volumes goes first. */
static int stop_all(void)
{
	struct round round = {};

	for (pool_each(find_depth, &round); round.depth; round.depth--)
		pool_each(stop_at_depth, &round);
	return round.result;
}

int cmd_stop(int argc, char **argv)
{
	int all = 0, r = 0;
	const struct option options[] = { { "all", no_argument, &all, 1 }, {} };
	int count = cli_words(argc, argv, options, stop_help);

	if (!count == !all)
		return usage_error("give either a pool's name or --all");
	if (all)
		return stop_all();
	for (int i = 0; i < count; i++) {
		if (pool_find(argv[i]) && mapper_lock())
			return -1;
		r |= is_part_of_pool(argv[i]) ?
			     pool_refuse_part(argv[i], "stop") :
			     stop(pool_open(argv[i]));
	}
	return r;
}

static int stop_and_open(struct pool *pool, struct roster *roster)
{
	if (pool_check_idle(pool) ||
	    confirm("Destroy pool %s, and the %s written to its %u volume%s?",
		    pool->name,
		    size_text(tier_number(pool->devno, "used_bytes")).text,
		    pool->nr_volumes, pool->nr_volumes == 1 ? "" : "s"))
		return -1;
	/* During the question, the name may have passed to another pool. */
	if (mapper_lock())
		return -1;
	if (pool_find(pool->uuid) != pool->devno)
		return fail("%s has stopped meanwhile", pool->name);
	if (pool_refresh(pool) || pool_stop(pool))
		return -1;
	for (unsigned int m = 0; m < pool->nr_members; m++) {
		dev_t devno = pool->member[m].devno;

		/* One that has failed may not take the erasing. */
		if (member_is_out(&pool->member[m]))
			caution("member %s is missing or has failed, and keeps its labels; 'wipefs -a' erases them",
				pool->member[m].uuid);
		else if (roster_add(roster, device_name(devno).text, 0,
				    DEVICE_WRITE))
			return -1;
	}
	return 0;
}

static int check_one_pool(const struct roster *roster)
{
	const struct tier_label *label = roster_label(roster);

	for (unsigned int i = 0; i < roster->count; i++) {
		const struct tier_candidate *c = &roster->candidate[i];

		if (c->content == TIER_DAMAGED || c->content == TIER_CLAIMED)
			continue;
		if (c->content != TIER_LABELLED)
			return fail("%s has no dm-tier label; nothing was erased",
				    c->name);
		if (c->tenant >= TIER_TENANT_AT_END) {
			fail("%s has somebody else's signature: %s; nothing was erased",
			     c->name, c->signature.text);
			return way_out("Give only the pool's other devices.");
		}
		if (memcmp(c->label.pool_uuid, label->pool_uuid,
			   TIER_UUID_SIZE))
			return fail("%s is not a member of pool %s (%s); nothing was erased",
				    c->name, label->name,
				    uuid_text(label->pool_uuid).text);
	}
	return 0;
}

static int take_recorded(const struct tier_label *label, void *context)
{
	struct tier_label *wanted = context;

	if (!scan_is_called(label, wanted->name))
		return 0;
	*wanted = *label;
	return 1;
}

/* Returns 1 if there is nothing to erase, and 0 if no such pool is recorded. */
static int forget_absent(const char *name)
{
	struct tier_label label = {};

	snprintf(label.name, sizeof(label.name), "%s", name);
	if (!record_each(take_recorded, &label))
		return 0;
	if (confirm("No device of pool %s is attached. Forget it?", label.name))
		return -1;
	pool_forget(label.pool_uuid);
	printf("Forgot pool %s. Its devices were not erased.\n", label.name);
	return 1;
}

static int open_scanned(struct roster *roster, const struct scan *scan,
			const char *name)
{
	const struct tier_label *label = NULL;
	int r = 0;

	do
		label = scan_next(scan, label);
	while (label &&
	       (!scan_is_called(label, name) || scan_is_given_up(scan, label)));
	if (!label)
		r = forget_absent(name);
	if (r)
		return r;
	label = scan_find(scan, name);
	if (!label)
		return -1;
	if (host_is_foreign(label)) {
		fail("pool %s belongs to another host (%s), and may be running there",
		     label->name, label->host_name);
		return way_out(
			"To erase it all the same, give its devices in place of its name.");
	}
	r = scan_open(scan, label, roster, DEVICE_WRITE);
	if (r || roster->count)
		return r;
	scan_report_missing(scan, label);
	return way_out("Nothing was erased.");
}

static int open_named(struct roster *roster, const char *name)
{
	struct scan scan;
	int r;

	if (mapper_ready() || scan_devices(&scan, name))
		return -1;
	r = open_scanned(roster, &scan, name);
	scan_free(&scan);
	return r;
}

static int open_stopped(struct roster *roster, char **words, int count)
{
	const struct tier_label *label;

	if (count == 1 && !strchr(words[0], '/')) {
		int r = open_named(roster, words[0]);

		if (r)
			return r;
	} else {
		for (int i = 0; i < count; i++) {
			if (roster_add(roster, words[i], 0, DEVICE_WRITE))
				return -1;
		}
	}
	if (check_one_pool(roster))
		return -1;
	label = roster_label(roster);
	return confirm("Destroy %s%s and all its data?",
		       label ? "pool " : "this damaged pool",
		       label ? label->name : "");
}

int cmd_destroy(int argc, char **argv)
{
	int r, count = cli_words(argc, argv, NULL, destroy_help);
	struct roster roster = {};

	if (!count)
		return usage_error("give a pool's name, or its devices");
	if (count == 1 && is_part_of_pool(argv[0]))
		return pool_refuse_part(argv[0], "destroy");
	if (count == 1 && pool_find(argv[0])) {
		struct pool *pool = pool_open(argv[0]);

		r = pool ? stop_and_open(pool, &roster) : -1;
		free(pool);
	} else {
		r = open_stopped(&roster, argv, count);
	}
	if (!r && roster_label(&roster) && roster_device(&roster, 0)->devno)
		pool_forget(roster_label(&roster)->pool_uuid);
	if (!r)
		r = roster_wipe(&roster, 0);
	for (unsigned int i = 0; !r && i < roster.count; i++)
		printf("Erased the labels of %s.\n", roster.candidate[i].name);
	roster_close(&roster);
	return r < 0 ? -1 : 0;
}
