// SPDX-License-Identifier: GPL-2.0
/* Pins, unpins and promotes files and ranges. */
#include "cli/commands.h"
#include <sys/stat.h>
#include <unistd.h>

#include "cli/options.h"
#include "health/doubts.h"
#include "live/open.h"
#include "live/ranges.h"
#include "util/monotonic.h"
#include "util/progress.h"
#include "util/table.h"
#include "util/units.h"

#define POLL_US 200000
#define PATIENCE_NS (20 * 1000000000ULL)
#define SECTORS(bytes) ((bytes) >> TIER_SECTOR_SHIFT)

#define RANGE_HELP                                                 \
	"  --offset SIZE  where to start, in the file or volume\n" \
	"  --length SIZE  how much; by default, to the end\n"
#define WAIT_HELP "  --wait         until the data has moved\n"

static const char pin_help[] =
	"usage: tierctl pin FILE... | POOL[/VOLUME] [OPTION]...\n"
	"       tierctl pin --list [POOL]\n"
	"\n"
	"Moves data to a tier and holds it there, across restarts. For a file, this\n"
	"holds the blocks that it has now: pin it again after it grows, and unpin it\n"
	"before deleting it. Its file system must be directly on a volume.\n"
	"\n"
	"  --tier N       1, the default, 2 or 3\n" RANGE_HELP WAIT_HELP
	"  --list         show the pinned ranges\n"
	"\n"
	"Examples:\n"
	"  tierctl pin /srv/db/index.dat --wait\n"
	"  tierctl pin tank/backup --offset 10G --length 2G --tier 2\n";

static const char unpin_help[] =
	"usage: tierctl unpin FILE... | POOL[/VOLUME] [OPTION]...\n"
	"\n"
	"Lets pinned data follow its heat again.\n"
	"\n" RANGE_HELP "\n"
	"Example:\n"
	"  tierctl unpin /srv/db/index.dat\n";

static const char promote_help[] =
	"usage: tierctl promote FILE... | POOL[/VOLUME] [OPTION]...\n"
	"\n"
	"Brings data to the fastest tier now, without holding it there. A file's file\n"
	"system must be directly on a volume.\n"
	"\n" RANGE_HELP WAIT_HELP "\n"
	"Example:\n"
	"  tierctl promote /srv/vm/build.img --wait\n";

struct pin_job {
	struct target target;
	struct ranges ranges;
	u64 offset;
	u64 length;
	unsigned int tier;
	bool wait;
	bool list;
};

static int list_pins(const char *name)
{
	struct pool *pool = pool_open(name);
	struct tier_state state = {};
	struct table *table;
	u64 slot;

	slot = pool ? slot_size_of(pool) : 0;
	if (!pool || read_pins(pool, &state)) {
		free(pool);
		return -1;
	}
	table = table_new("VOLUME|>OFFSET|>LENGTH|>SIZE|>TIER");
	for (u32 i = 0; i < state.nr_pins; i++) {
		const struct tier_pin *pin = &state.pin[i];

		table_cell(table, "%s", pool->volume[pin->volume].name);
		table_cell(table, "%lluK", pin->slot * slot >> 10);
		table_cell(table, "%lluK", pin->count * slot >> 10);
		table_size(table, pin->count * slot);
		table_cell(table, "%u", pin->tier);
	}
	free(pool);
	return table_print(table);
}

static int select_volume(struct pin_job *job, const char *name)
{
	u64 size;

	if (target_open(&job->target, name))
		return -1;
	size = job->target.volume->bytes;
	if (job->offset >= size ||
	    (job->length != U64_MAX && job->length > size - job->offset))
		return fail("the range goes past the end of %s, which has %s",
			    name, size_text(size).text);
	job->ranges.unit = slot_size_of(job->target.pool);
	return ranges_add(&job->ranges, job->offset,
			  min(job->length, size - job->offset));
}

static int select_file(struct pin_job *job, const char *path)
{
	struct target target;
	bool same;

	if (file_target(&target, path))
		return -1;
	if (job->target.pool) {
		same = target.volume->devno == job->target.volume->devno;
		free(target.pool);
		if (!same)
			return fail("%s is on another volume than the files before it",
				    path);
	} else {
		job->target = target;
		job->ranges.unit = slot_size_of(target.pool);
	}
	return file_ranges(&job->ranges, path, job->offset, job->length);
}

static bool is_file(const char *path)
{
	struct stat st;

	return !stat(path, &st) && S_ISREG(st.st_mode);
}

static int select_data(struct pin_job *job, char **words, int count)
{
	int r = 0;

	if (count == 1 && !is_file(words[0]) && target_exists(words[0]))
		r = select_volume(job, words[0]);
	else if (count == 1 && access(words[0], F_OK) &&
		 dormant_report(words[0]))
		r = -1;
	else
		for (int i = 0; !r && i < count; i++)
			r = select_file(job, words[i]);
	if (r || !job->target.pool || pool_check_writable(job->target.pool))
		return -1;
	ranges_tidy(&job->ranges, job->target.volume->bytes);
	return 0;
}

/* With @tier 0, the message has no tier. */
static int send_range(const struct pin_job *job, const char *verb,
		      struct range range, unsigned int tier, char **reply)
{
	char last[16] = "";

	if (tier)
		snprintf(last, sizeof(last), " %u", tier);
	return mapper_message(job->target.pool->name, reply, verb,
			      "%s %s %llu %llu%s", verb,
			      job->target.volume->name, SECTORS(range.start),
			      SECTORS(range.end - range.start), last);
}

static int send_unpins(const struct pin_job *job, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (send_range(job, "unpin", job->ranges.range[i], 0, NULL))
			return -1;
	}
	return 0;
}

/* Gives the bytes that are written, and those of them on the job's tier. */
static int measure(const struct pin_job *job, u64 *written, u64 *arrived)
{
	*written = 0;
	*arrived = 0;
	for (size_t i = 0; i < job->ranges.count; i++) {
		u64 on[TIER_LEVELS];
		char *reply;
		int fields;

		if (send_range(job, "where", job->ranges.range[i], 0, &reply))
			return -1;
		fields = sscanf(reply, "%llu %llu %llu %llu", &on[0], &on[1],
				&on[2], &on[3]);
		free(reply);
		if (fields != TIER_LEVELS)
			return fail("cannot understand where the data is");
		*written += (on[1] + on[2] + on[3]) << TIER_SECTOR_SHIFT;
		*arrived += on[job->tier] << TIER_SECTOR_SHIFT;
	}
	return 0;
}

static int follow(const struct pin_job *job)
{
	u64 written, arrived, most = 0, advanced = monotonic_ns();
	struct progress bar;
	int r;

	progress_start_bytes(&bar, "moving");
	while (!(r = measure(job, &written, &arrived)) && job->wait &&
	       arrived < written && monotonic_ns() - advanced < PATIENCE_NS) {
		if (arrived > most) {
			most = arrived;
			advanced = monotonic_ns();
		}
		progress_update(&bar, arrived, written);
		usleep(POLL_US);
	}
	progress_finish(&bar);
	if (r)
		return r;
	printf("Of the %s written there, %s is on tier %u%s.\n",
	       size_text(written).text, size_text(arrived).text, job->tier,
	       arrived < written ? " so far" : "");
	if (!job->wait || arrived == written)
		return 0;
	fail("the rest is not moving");
	return way_out(
		"Look for pins, placement or a full tier in 'tierctl status' and 'tierctl pin --list'.");
}

/* Tries the change on a copy of the pins, so as to refuse it whole. */
static int check_pin_count(const struct pin_job *job, struct tier_state state,
			   unsigned int tier)
{
	const struct ranges *ranges = &job->ranges;

	for (size_t i = 0; i < ranges->count; i++) {
		const struct range *range = &ranges->range[i];
		struct tier_pin pin = {
			.volume = job->target.volume - job->target.pool->volume,
			.slot = range->start / ranges->unit,
			.count = DIV_ROUND_UP(range->end - range->start,
					      ranges->unit),
			.tier = tier,
		};

		if (!tier_state_pin(&state, &pin))
			continue;
		fail("this data is in %zu pieces, and a pool holds at most %u pinned ranges",
		     ranges->count, TIER_MAX_PINS);
		return way_out(
			"Defragment it, unpin something, or use 'tierctl promote'.");
	}
	return 0;
}

static void restore_pins(const struct pin_job *job,
			 const struct tier_state *old, size_t changed)
{
	const struct target *target = &job->target;
	u64 unit = job->ranges.unit;

	if (!changed || send_unpins(job, changed))
		return;
	for (u32 i = 0; i < old->nr_pins; i++) {
		const struct tier_pin *pin = &old->pin[i];
		struct range range = {
			pin->slot * unit,
			min(((u64)pin->slot + pin->count) * unit,
			    target->volume->bytes),
		};

		if (&target->pool->volume[pin->volume] == target->volume)
			send_range(job, "pin", range, pin->tier, NULL);
	}
}

static int check_thawed(const struct pin_job *job)
{
	const struct target *target = &job->target;

	if (strcmp(target->volume->placement, "frozen"))
		return 0;
	fail("volume %s is frozen, so nothing of it moves",
	     target->volume->name);
	return way_out("Run 'tierctl set %s/%s placement=auto' first.",
		       target->pool->name, target->volume->name);
}

static int pin(struct pin_job *job)
{
	struct pool *pool = job->target.pool;
	struct tier_state old = {};

	if (!job->tier)
		job->tier = pool->member[0].tier;
	if (!pool_has_tier(pool, job->tier)) {
		fail("%s has no tier %u", pool->name, job->tier);
		return way_out("Its fastest tier is %u, and its slowest %u.",
			       pool->member[0].tier,
			       pool->member[pool->nr_members - 1].tier);
	}
	if (check_thawed(job) || read_pins(pool, &old) ||
	    check_pin_count(job, old, job->tier))
		return -1;
	for (size_t i = 0; i < job->ranges.count; i++) {
		if (!send_range(job, "pin", job->ranges.range[i], job->tier,
				NULL))
			continue;
		restore_pins(job, &old, i);
		return way_out(
			"Nothing was pinned. Tier %u has %s for all pins; this needs %s.",
			job->tier,
			size_text(tier_number(pool->devno, "tier%u_bytes",
					      job->tier))
				.text,
			size_text(ranges_bytes(&job->ranges)).text);
	}
	printf("Pinned %s on tier %u.\n",
	       size_text(ranges_bytes(&job->ranges)).text, job->tier);
	warn_of_doubts(pool, NULL, DOUBT_PINS);
	return follow(job);
}

/* How much of the job's data these pins hold. */
static u64 pinned_bytes(const struct pin_job *job,
			const struct tier_state *state)
{
	const struct target *target = &job->target;
	u64 unit = job->ranges.unit, bytes = 0;

	for (u32 p = 0; p < state->nr_pins; p++) {
		const struct tier_pin *pin = &state->pin[p];

		if (&target->pool->volume[pin->volume] != target->volume)
			continue;
		for (size_t i = 0; i < job->ranges.count; i++) {
			const struct range *range = &job->ranges.range[i];
			u64 start = max(range->start, pin->slot * unit);
			u64 end = min(range->end,
				      ((u64)pin->slot + pin->count) * unit);

			bytes += end - min(start, end);
		}
	}
	return bytes;
}

static int unpin(struct pin_job *job)
{
	struct tier_state old = {};
	u64 bytes;

	if (read_pins(job->target.pool, &old))
		return -1;
	bytes = pinned_bytes(job, &old);
	if (!bytes) {
		puts("Nothing was pinned there.");
		if (old.nr_pins)
			printf("'tierctl pin --list %s' shows what is.\n",
			       job->target.pool->name);
		return 0;
	}
	if (check_pin_count(job, old, 0) || send_unpins(job, job->ranges.count))
		return -1;
	printf("Unpinned %s.\n", size_text(bytes).text);
	return 0;
}

/* The kernel queues only so many ranges, and a file may have more. */
static int queue_promotion(const struct pin_job *job, struct range range)
{
	u64 deadline = monotonic_ns() + PATIENCE_NS;

	while (monotonic_ns() < deadline) {
		if (!mapper_message(job->target.pool->name, NULL, NULL,
				    "promote %s %llu %llu",
				    job->target.volume->name,
				    SECTORS(range.start),
				    SECTORS(range.end - range.start)))
			return 0;
		usleep(POLL_US);
	}
	return send_range(job, "promote", range, 0, NULL);
}

static int promote(struct pin_job *job)
{
	const struct pool *pool = job->target.pool;
	u64 written, arrived, room;

	job->tier = pool->member[0].tier;
	room = tier_number(pool->devno, "tier%u_bytes", job->tier);
	if (check_thawed(job) || measure(job, &written, &arrived))
		return -1;
	if (written > room) {
		fail("%s would not fit tier %u, which has %s",
		     size_text(written).text, job->tier, size_text(room).text);
		return way_out("Choose a part with --offset and --length.");
	}
	if (!strcmp(job->target.volume->placement, "lowest"))
		caution("%s has placement=lowest, which sends its data back to the slowest tier; 'tierctl pin' holds it",
			job->target.volume->name);
	for (size_t i = 0; i < job->ranges.count; i++) {
		if (queue_promotion(job, job->ranges.range[i]))
			return -1;
	}
	return follow(job);
}

static int take_option(struct pin_job *job, int key)
{
	switch (key) {
	case 'o':
		return take_size("--offset", optarg, &job->offset);
	case 'n':
		return take_size("--length", optarg, &job->length);
	case 't':
		job->tier = *optarg - '0';
		if (job->tier < 1 || job->tier >= TIER_LEVELS || optarg[1])
			return usage_error("a tier is 1, 2 or 3, not '%s'",
					   optarg);
		return 0;
	default:
		job->wait |= key == 'w';
		job->list |= key == 'l';
		return 0;
	}
}

/* Each command takes a tail of these. */
static const struct option pin_options[] = {
	{ "list", no_argument, NULL, 'l' },
	{ "tier", required_argument, NULL, 't' },
	{ "wait", no_argument, NULL, 'w' },
	{ "offset", required_argument, NULL, 'o' },
	{ "length", required_argument, NULL, 'n' },
	{},
};

static int run(int argc, char **argv, const struct option *options,
	       const char *help, int (*action)(struct pin_job *job))
{
	struct pin_job job = { .length = U64_MAX };
	int key, count = 0, r = 0;

	while (!r && (key = cli_next(argc, argv, options, help)) != CLI_END) {
		if (key == CLI_WORD)
			argv[count++] = optarg;
		else
			r = take_option(&job, key);
	}
	if (r)
		return r;
	if (job.list && count <= 1)
		return list_pins(count ? argv[0] : NULL);
	if (job.list || !count)
		return usage_error("give files, or one volume");
	if (!job.length)
		return usage_error("--length is 0");
	if (job.length < 1024)
		caution("--length is %llu bytes; is its unit missing?",
			job.length);
	r = select_data(&job, argv, count) ? -1 : action(&job);
	free(job.ranges.range);
	free(job.target.pool);
	return r;
}

int cmd_pin(int argc, char **argv)
{
	return run(argc, argv, pin_options, pin_help, pin);
}

int cmd_promote(int argc, char **argv)
{
	return run(argc, argv, &pin_options[2], promote_help, promote);
}

int cmd_unpin(int argc, char **argv)
{
	return run(argc, argv, &pin_options[3], unpin_help, unpin);
}
