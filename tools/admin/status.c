// SPDX-License-Identifier: GPL-2.0
/* Shows pools at a glance, with what needs attention first. */
#include "../commands.h"
#include "../lib/cli.h"
#include "../lib/setting.h"
#include "../lib/table.h"
#include "describe.h"
#include "target.h"

#define GAUGE "##########.........."
#define GAUGE_WIDTH 10

static const char help[] =
	"usage: tierctl status [POOL] [--json]\n"
	"\n"
	"Shows running pools: health, space, moves, members and volumes. Counters run\n"
	"from when the pool was started.\n"
	"\n"
	"  --json  every figure, in bytes and microseconds\n"
	"\n"
	"Example:\n"
	"  tierctl status tank\n";

static __printf(2, 3) void field(const char *name, const char *format, ...)
{
	va_list args;

	printf("%7s: ", name);
	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	putchar('\n');
}

static struct unit_text bytes_in(const struct pool *pool, const char *file)
{
	return size_text(tier_number(pool->devno, "%s", file));
}

static void warn_of_health(const struct pool *pool)
{
	if (!strcmp(pool->health, "mending"))
		field("action",
		      "one copy of the metadata is behind; if that lasts, replace its member");
	if (!strcmp(pool->health, "degraded"))
		field("action",
		      "a member is missing; 'tierctl export' lists the lost ranges");
	if (!strcmp(pool->health, "failed"))
		field("action",
		      "metadata cannot be written; see dmesg, mend the members, then stop and assemble");
}

static void warn_of_member(const struct pool *pool,
			   const struct pool_member *member)
{
	struct device_name name = device_name(member->devno);

	if (!member->devno)
		return;
	if (member->errors)
		field("action", "%s has had I/O errors; see dmesg", name.text);
	if (!strcmp(member->state, "drained"))
		field("action",
		      "%s is empty; finish with 'tierctl remove %s %s'",
		      name.text, pool->name, name.text);
}

static void warn_of_target(const struct pool_volume *volume)
{
	u64 shortfall;

	if (!volume->devno || strcmp(volume->target_state, "unreachable"))
		return;
	shortfall = tier_number(volume->devno, "shortfall_bytes");
	if (shortfall)
		field("action",
		      "%s needs %s more fast space to meet its target",
		      volume->name, size_text(shortfall).text);
	else
		field("action", "%s cannot meet its target on these devices",
		      volume->name);
}

static void print_moves(const struct pool *pool)
{
	struct tier_settings settings;
	u64 window, failed = tier_number(pool->devno, "moves_failed");

	field("moves", "%s promoted, %s demoted, %llu under way",
	      bytes_in(pool, "promoted_bytes").text,
	      bytes_in(pool, "demoted_bytes").text,
	      tier_number(pool->devno, "moves_active"));
	if (failed)
		field("moves", "%llu failed, and left their data in place",
		      failed);
	if (read_settings(pool, NULL, &settings))
		return;
	window = settings.value[TIER_SET_MIGRATE_WINDOW];
	if (!settings.value[TIER_SET_MIGRATE])
		field("moves", "off (migrate=0)");
	else if (window != TIER_WINDOW_ALWAYS)
		field("moves", "only %s, local time",
		      setting_text(TIER_SET_MIGRATE_WINDOW, window).text);
	if (settings.value[TIER_SET_MIGRATE_BUDGET])
		field("budget", "%s of %s spent today",
		      bytes_in(pool, "budget_spent_bytes").text,
		      size_text(settings.value[TIER_SET_MIGRATE_BUDGET]).text);
}

static void print_reads(const struct pool *pool)
{
	u64 reads[TIER_LEVELS] = {}, total = 0;
	const char *separator = "  reads: ";
	unsigned int t;

	for_each_tier(pool, t) {
		reads[t] = tier_number(pool->devno, "tier%u_reads", t);
		total += reads[t];
	}
	if (!total)
		return;
	for_each_tier(pool, t) {
		u64 us = tier_number(pool->devno, "tier%u_measured_us", t);

		printf("%s%u%% tier %u (%s)", separator,
		       per_cent(reads[t], total), t, latency_text(us).text);
		separator = ", ";
	}
	putchar('\n');
}

static int print_members(const struct pool *pool)
{
	struct table *table =
		table_new("TIER|MEMBER|STATE|>SIZE|>USED|FULL|>ERRORS");

	for (unsigned int m = 0; m < pool->nr_members; m++) {
		const struct pool_member *member = &pool->member[m];
		unsigned int full =
			min(per_cent(member->used_bytes, member->bytes), 100U);

		table_cell(table, "%u", member->tier);
		table_cell(table, "%s",
			   member->devno ? device_name(member->devno).text :
					   member->uuid);
		table_cell(table, "%s%s", member->state,
			   strcmp(member->metadata, "behind") ?
				   "" :
				   ", metadata behind");
		table_size(table, member->bytes);
		table_size(table, member->used_bytes);
		table_cell(table, "%.*s %3u%%", GAUGE_WIDTH,
			   &GAUGE[GAUGE_WIDTH - (full * GAUGE_WIDTH + 50) / 100],
			   full);
		table_cell(table, "%llu", member->errors);
	}
	return table_print(table);
}

static int print_pool(struct pool *pool)
{
	field("pool", "%s (%s)", pool->name, pool->uuid);
	field("state", "%s, %s%s", pool->health,
	      strcmp(pool->mode, "rw") ? pool->mode : "read-write",
	      sysfs_number(pool->devno, "dm/suspended") ? ", suspended" : "");
	warn_of_health(pool);
	for (unsigned int m = 0; m < pool->nr_members; m++)
		warn_of_member(pool, &pool->member[m]);
	for (unsigned int v = 0; v < pool->nr_volumes; v++)
		warn_of_target(&pool->volume[v]);
	field("space", "%s, of which %s in volumes and %s written",
	      bytes_in(pool, "capacity_bytes").text,
	      bytes_in(pool, "allocated_bytes").text,
	      bytes_in(pool, "used_bytes").text);
	print_reads(pool);
	print_moves(pool);
	putchar('\n');
	if (print_members(pool))
		return -1;
	putchar('\n');
	return print_volumes(&pool, 1);
}

static int print_text(const struct pool_list *pools)
{
	if (!pools->count)
		puts("No pool is running. 'tierctl assemble' starts those that exist.");
	for (size_t i = 0; i < pools->count; i++) {
		if (i)
			putchar('\n');
		if (print_pool(pools->pool[i]))
			return -1;
	}
	return 0;
}

static int print_json(const struct pool_list *pools)
{
	struct json_object *root = json_root();
	struct json_object *array = json_add_array(root, "pools");

	for (size_t i = 0; i < pools->count; i++)
		pool_to_json(pools->pool[i], json_add_object(array, NULL));
	return json_print(root);
}

int cmd_status(int argc, char **argv)
{
	int json = 0;
	const struct option options[] = { { "json", no_argument, &json, 1 },
					  {} };
	int r, count = cli_words(argc, argv, options, help);
	struct pool_list pools;

	if (count > 1)
		return usage_error("give at most one pool");
	r = pool_list_read(&pools, count ? argv[0] : NULL);
	if (!r)
		r = json ? print_json(&pools) : print_text(&pools);
	pool_list_free(&pools);
	return r;
}
