// SPDX-License-Identifier: GPL-2.0
/* Scrubs a pool, and says what it has found. */
#include "cli/args.h"
#include "cli/commands.h"
#include "live/open.h"
#include "live/owners.h"
#include "live/scrub.h"
#include "util/interrupt.h"
#include "util/json.h"
#include "util/units.h"

#define LEAST_RATE BIT(16)

static const char help[] =
	"usage: tierctl scrub POOL [OPTION]...\n"
	"\n"
	"Reads every copy of a running pool's data, mends what has a second copy, and\n"
	"lists the rest, with its files if the volume is mounted. It gives way while the\n"
	"pool is in use. After Ctrl-C or a reboot, it goes on where it was.\n"
	"\n"
	"  --rate RATE   read this much a second, in use or not; 'max' for no limit\n"
	"  --restart     start from the beginning\n"
	"  --every TIME  do nothing if a scrub was finished within this time\n"
	"  --json        the result as JSON\n"
	"\n"
	"Exit status: 0 sound now, 4 faults remain, 8 could not scrub, 16 usage.\n"
	"\n"
	"Example:\n"
	"  tierctl scrub tank --rate 100M\n";

struct scrub_request {
	struct scrub scrub;
	uint64_t every_ns;
	int restart;
	int json;
	bool resumed;
	bool skipped;
	struct owners owners;
};

static void print_path(const char *path)
{
	fputs("    ", stdout);
	for (; *path; path++)
		putchar((u8)*path < ' ' || *path == 0x7f ? '?' : *path);
	putchar('\n');
}

static void print_text(const struct scrub_request *request)
{
	const struct bookmark *mark = &request->scrub.mark;
	const struct owners *owners = &request->owners;
	const char *pool = request->scrub.pool->name;
	size_t next = 0;

	printf("Scrubbed %s: read %s, mended %s.\n", pool,
	       size_text(mark->read_bytes).text,
	       size_text(request->scrub.mended_bytes).text);
	if (mark->mending.count)
		printf("%s can be read, but one of its two copies is bad and was not mended:\n",
		       size_text(damage_list_bytes(&mark->mending)).text);
	for (size_t i = 0; i < mark->mending.count; i++)
		print_range(stdout, &mark->mending.range[i]);
	if (mark->unreadable.count)
		printf("%s cannot be read; restore it from a backup, or write it again:\n",
		       size_text(damage_list_bytes(&mark->unreadable)).text);
	for (size_t i = 0; i < mark->unreadable.count; i++) {
		print_range(stdout, &mark->unreadable.range[i]);
		for (; next < owners->count && owners->owner[next].range == i;
		     next++)
			print_path(owners->owner[next].path);
	}
	if (!mark->mending.count && !mark->unreadable.count)
		puts("All its data can be read.");
	if (mark->mending.count || request->scrub.mended_bytes)
		printf("'tierctl status %s' names the member that had errors.\n",
		       pool);
}

static void add_ranges(struct json_object *array,
		       const struct damage_list *list,
		       const struct owners *owners)
{
	size_t next = 0;

	for (size_t i = 0; i < list->count; i++) {
		struct json_object *object = json_add_object(array, NULL),
				   *files;

		json_add_string(object, "volume", list->range[i].volume);
		json_add_u64(object, "offset", list->range[i].offset);
		json_add_u64(object, "bytes", list->range[i].bytes);
		if (!owners)
			continue;
		files = json_add_array(object, "files");
		for (; next < owners->count && owners->owner[next].range == i;
		     next++)
			json_add_string(files, NULL, owners->owner[next].path);
	}
}

static int print_json(const struct scrub_request *request)
{
	const struct bookmark *mark = &request->scrub.mark;
	struct json_object *root = json_root();

	json_add_string(root, "pool", request->scrub.pool->name);
	json_add_bool(root, "resumed", request->resumed);
	json_add_bool(root, "skipped", request->skipped);
	json_add_u64(root, "read_bytes", mark->read_bytes);
	json_add_u64(root, "mended_bytes", request->scrub.mended_bytes);
	json_add_u64(root, "unmended_bytes", damage_list_bytes(&mark->mending));
	json_add_u64(root, "unreadable_bytes",
		     damage_list_bytes(&mark->unreadable));
	add_ranges(json_add_array(root, "unmended"), &mark->mending, NULL);
	add_ranges(json_add_array(root, "unreadable"), &mark->unreadable,
		   &request->owners);
	return json_print(root);
}

static int status_of(const struct bookmark *mark)
{
	return mark->mending.count || mark->unreadable.count ? STATUS_FAULTS :
							       0;
}

/* The last scrub's verdict stands, or a timer's next run would clear the alarm. */
static int skip(struct scrub_request *request)
{
	int status = status_of(&request->scrub.mark);

	request->skipped = true;
	if (request->json)
		return print_json(request) ? STATUS_FAILED : status;
	printf("%s was scrubbed less than %s ago%s.\n",
	       request->scrub.pool->name, time_text(request->every_ns).text,
	       status ?
		       ", and had faults; scrub it without --every to see whether they remain" :
		       "");
	return status;
}

static int run(struct scrub_request *request)
{
	struct bookmark *mark = &request->scrub.mark;
	struct pool *pool = request->scrub.pool;
	time_t now = time(NULL);
	int r;

	if (pool_require_protection(pool) || bookmark_claim(pool))
		return STATUS_FAILED;
	if (!request->restart)
		bookmark_load(mark, pool);
	if (mark->finished && mark->finished <= now &&
	    (u64)(now - mark->finished) < request->every_ns / 1000000000)
		return skip(request);
	if (mark->finished)
		bookmark_clear(mark);
	request->resumed = *mark->volume;
	if (request->resumed && !request->json)
		printf("Going on from %s into volume %s.\n",
		       size_text(mark->offset).text, mark->volume);
	fflush(stdout);

	interrupts_hold();
	r = scrub_run(&request->scrub);
	if (r)
		complain("the scrub of %s is not finished; the same command goes on with it",
			 pool->name);
	interrupts_release();
	if (r || owners_find(&request->owners, pool, &mark->unreadable))
		return STATUS_FAILED;
	if (!request->json)
		print_text(request);
	else if (print_json(request))
		return STATUS_FAILED;
	return status_of(mark);
}

static int take_rate(const char *text, u64 *rate)
{
	uint64_t bytes = SCRUB_FLAT_OUT;

	if (strcmp(text, "max") &&
	    (parse_size(text, &bytes) || bytes < LEAST_RATE))
		return usage_error(
			"--rate takes 'max', or a size of 64K or more such as 100M, not '%s'",
			text);
	*rate = bytes;
	return 0;
}

int cmd_scrub(int argc, char **argv)
{
	struct scrub_request request = {};
	const struct option options[] = {
		{ "rate", required_argument, NULL, 'r' },
		{ "every", required_argument, NULL, 'e' },
		{ "restart", no_argument, &request.restart, 1 },
		{ "json", no_argument, &request.json, 1 },
		{},
	};
	int key, r = 0, count = 0;

	cli_usage_status = STATUS_USAGE;
	while (!r && (key = cli_next(argc, argv, options, help)) != CLI_END) {
		if (key == CLI_WORD)
			argv[count++] = optarg;
		else if (key == 'r')
			r = take_rate(optarg, &request.scrub.rate);
		else if (key == 'e' && parse_time(optarg, &request.every_ns))
			r = usage_error("--every takes a time such as 30d, not '%s'",
					optarg);
	}
	if (r)
		return r;
	if (count != 1)
		return usage_error("give one pool");
	request.scrub.pool = pool_open(argv[0]);
	r = request.scrub.pool ? run(&request) : STATUS_FAILED;
	owners_free(&request.owners);
	bookmark_clear(&request.scrub.mark);
	free(request.scrub.pool);
	return r;
}
