// SPDX-License-Identifier: GPL-2.0
/* Finds pools and starts them. */
#include "../commands.h"
#include "../lib/activate.h"
#include "../lib/cli.h"
#include "../lib/scan.h"
#include "../rescue/finish.h"

static const char help[] =
	"usage: tierctl assemble [OPTION]... [NAME | UUID]...\n"
	"       tierctl assemble [OPTION]... DEV...\n"
	"\n"
	"Starts pools as /dev/mapper/NAME, and their volumes as NAME-VOLUME. With no\n"
	"arguments, starts every pool whose members are all present. Members are\n"
	"found by their labels, whatever the devices are called. It is safe to\n"
	"repeat, and finishes an interrupted adopt or release.\n"
	"\n"
	"  --readonly     write nothing to any member\n"
	"  --degraded     serve what is left of an incomplete pool, read-only\n"
	"  --name NAME    start one pool under another name\n"
	"  --incremental  start the pool that DEV belongs to, if it is complete\n"
	"  --quiet        print only errors\n"
	"\n"
	"Example:\n"
	"  tierctl assemble tank\n";

struct request {
	const char *name;
	unsigned int flags;
	int incremental;
	int quiet;
};

static bool is_degraded(const struct request *request)
{
	return (request->flags & START_DEGRADED) == START_DEGRADED;
}

static dev_t find_running(const struct tier_label *label)
{
	return pool_find(uuid_text(label->pool_uuid).text);
}

static int complete_running(const struct request *request, dev_t devno)
{
	struct pool *pool = pool_read(devno);
	int r;

	if (!pool)
		return -1;
	if (request->flags && !strcmp(pool->mode, "rw")) {
		fail("%s is already running, and is writable", pool->name);
		r = way_out("Run 'tierctl stop %s' first.", pool->name);
	} else {
		r = pool_start_volumes(pool);
	}
	if (!r && !request->quiet)
		printf("%s is already running%s.\n", pool->name,
		       strcmp(pool->mode, "rw") ? ", read-only" : "");
	free(pool);
	return r;
}

static unsigned int open_flags(const struct request *request,
			       const struct tier_label *label)
{
	return label->phase == TIER_PHASE_ACTIVE || request->flags ?
		       DEVICE_EXCLUSIVE :
		       DEVICE_WRITE;
}

/* Returns 1 if there is no pool any more. */
static int finish_phase(const struct request *request, struct roster *roster,
			const struct tier_label *label)
{
	int r;

	if (request->flags) {
		fail("%s was interrupted while being %s, and finishing that has to write",
		     label->name,
		     label->phase == TIER_PHASE_ADOPTING ? "adopted" :
							   "released");
		return way_out("Assemble it without --readonly or --degraded.");
	}
	r = rescue_finish(roster);
	for (unsigned int i = 0; !r && i < roster->count; i++) {
		if (tier_probe(&device_host, &roster->candidate[i]))
			r = fail_memory();
	}
	return r;
}

/* @label is no part of @roster, which is closed here. */
static int start(const struct request *request, struct roster *roster,
		 const struct tier_label *label)
{
	const char *name = request->name ? request->name : label->name;
	int r = 0;

	if (label->phase != TIER_PHASE_ACTIVE)
		r = finish_phase(request, roster, label);
	if (!r)
		r = pool_start(roster, name, request->flags);
	roster_close(roster);
	if (!r && !request->quiet)
		printf("Started /dev/mapper/%s%s.\n", name,
		       request->flags ? ", read-only" : "");
	return r < 0 ? -1 : 0;
}

static void report_missing(const struct tier_label *label,
			   unsigned long missing)
{
	unsigned int m;

	tier_for_each_member(label, m) {
		if (missing & BIT(m))
			complain("%s: member %s of tier %u is missing or stale",
				 label->name,
				 uuid_text(label->member[m].uuid).text,
				 label->member[m].tier);
	}
	suggest("Attach it, or read what is left with 'tierctl assemble --degraded %s'.",
		label->name);
}

/* An incomplete pool is an error only if it is @wanted. */
static int assemble_found(const struct request *request,
			  const struct scan *scan,
			  const struct tier_label *label, bool wanted)
{
	unsigned long missing = scan_missing(scan, label);
	dev_t running = find_running(label);
	struct roster roster = {};

	if (running)
		return complete_running(request, running);
	if (missing && !is_degraded(request) &&
	    label->phase == TIER_PHASE_ACTIVE) {
		if (wanted || !request->quiet)
			report_missing(label, missing);
		return wanted ? -1 : 0;
	}
	if (!scan_open(scan, label, &roster, open_flags(request, label)))
		return start(request, &roster, label);
	roster_close(&roster);
	return -1;
}

/* With @only, just the pool of that label. */
static int assemble_all(const struct request *request,
			const struct tier_label *only)
{
	const struct tier_label *label = NULL;
	struct scan scan;
	int r = 0;

	if (mapper_lock() || scan_devices(&scan))
		return -1;
	if (!scan_next(&scan, NULL) && !request->quiet)
		puts("No pools found.");
	while ((label = scan_next(&scan, label))) {
		if (!only ||
		    !memcmp(only->pool_uuid, label->pool_uuid, TIER_UUID_SIZE))
			r |= assemble_found(request, &scan, label, false);
	}
	scan_free(&scan);
	return r;
}

static int assemble_named(const struct request *request, char **names,
			  int count)
{
	struct scan scan;
	int r = 0;

	if (mapper_lock() || scan_devices(&scan))
		return -1;
	for (int i = 0; i < count; i++) {
		const struct tier_label *label = scan_find(&scan, names[i]);

		r |= label ? assemble_found(request, &scan, label, true) : -1;
	}
	scan_free(&scan);
	return r;
}

static int open_all(struct roster *roster, char **paths, int count,
		    unsigned int flags)
{
	for (int i = 0; i < count; i++) {
		if (roster_add(roster, paths[i], 0, flags)) {
			roster_close(roster);
			return -1;
		}
	}
	return 0;
}

/* Claims nothing, since the pool may be running. Returns 1 if there is none. */
static int peek_label(char **paths, int count, unsigned int flags,
		      struct tier_label *label)
{
	const struct tier_label *newest;
	struct roster roster = {};

	if (open_all(&roster, paths, count, flags))
		return -1;
	newest = roster_label(&roster);
	if (newest)
		*label = *newest;
	roster_close(&roster);
	return !newest;
}

static int assemble_devices(const struct request *request, char **paths,
			    int count)
{
	struct roster roster = {};
	struct tier_label label;
	int r = peek_label(paths, count, 0, &label);

	if (r > 0)
		return fail("%s%s no dm-tier label", paths[0],
			    count > 1 ? " and the others have" : " has");
	if (r || mapper_lock())
		return -1;
	if (find_running(&label))
		return complete_running(request, find_running(&label));
	if (open_all(&roster, paths, count, open_flags(request, &label)))
		return -1;
	/* Another tierctl may have finished a phase before the lock was ours. */
	if (roster_label(&roster))
		label = *roster_label(&roster);
	return start(request, &roster, &label);
}

static int assemble_incrementally(const struct request *request, char *path)
{
	struct tier_label label;

	if (peek_label(&path, 1, DEVICE_QUIET, &label) || find_running(&label))
		return 0;
	return assemble_all(request, &label);
}

static int assemble(const struct request *request, char **words, int count)
{
	int paths = 0;

	for (int i = 0; i < count; i++)
		paths += !!strchr(words[i], '/');
	if (paths && paths != count)
		return usage_error("give either pools or devices, not both");
	if (request->name && !paths && count != 1)
		return usage_error("--name is for one pool");
	if (request->name && check_name(request->name))
		return cli_usage_status;
	if (request->incremental && paths != 1)
		return usage_error("--incremental takes one device");
	if (request->incremental)
		return assemble_incrementally(request, words[0]);
	if (paths)
		return assemble_devices(request, words, count);
	return count ? assemble_named(request, words, count) :
		       assemble_all(request, NULL);
}

int cmd_assemble(int argc, char **argv)
{
	struct request request = {};
	const struct option options[] = {
		{ "readonly", no_argument, NULL, 'r' },
		{ "read-only", no_argument, NULL, 'r' },
		{ "degraded", no_argument, NULL, 'd' },
		{ "name", required_argument, NULL, 'n' },
		{ "incremental", no_argument, &request.incremental, 1 },
		{ "quiet", no_argument, &request.quiet, 1 },
		{},
	};
	int key, count = 0;

	while ((key = cli_next(argc, argv, options, help)) != CLI_END) {
		if (key == CLI_WORD)
			argv[count++] = optarg;
		else if (key == 'n')
			request.name = optarg;
		else if (key)
			request.flags |= key == 'd' ? START_DEGRADED :
						      START_READ_ONLY;
	}
	request.quiet |= request.incremental;
	return assemble(&request, argv, count);
}
