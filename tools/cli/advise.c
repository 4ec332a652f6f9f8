// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>

#include "cli/args.h"
#include "cli/commands.h"
#include "cli/sim-options.h"
#include "report/output.h"
#include "sim/search.h"
#include "util/json.h"
#include "util/table.h"

/* Tiering that leaves more than this share of the latency does not help. */
#define USEFUL_SHARE 0.8

/* clang-format off */
static const char help[] =
"Usage: tierctl advise TRACE... --target LATENCY [OPTION]...\n"
"Finds the cheapest tiers that give each volume its mean read latency, and\n"
"prints the commands that create them. Needs no root and no module.\n"
"\n"
"  --tier [Nx]KIND[:SIZE]\n"
"                      the devices to consider, fastest first; sizes that are\n"
"                      left out are chosen (default: ssd or nvme, over hdd)\n"
SIM_OPTIONS_HELP
"\n"
TRACE_OPTIONS_HELP
"\n"
"Example:\n"
"  tierctl advise db.csv.gz --target 2ms --tier nvme --tier 6xhdd\n";
/* clang-format on */

static const struct option options[] = { SIM_LONG_OPTIONS, {} };

static const char *const default_kinds[][SIM_LEVELS] = {
	{ "ssd", "hdd" },
	{ "nvme", "hdd" },
};

enum advice {
	NOT_NEEDED,
	TIER,
	OUT_OF_REACH,
	NO_HELP
};

static const char *const verdict_keys[] = { "not_needed", "tier",
					    "out_of_reach", "no_help" };

static enum advice judge(const struct sim_search *s)
{
	if (sim_meets_targets(&s->slow))
		return NOT_NEEDED;
	if (s->cheapest.found)
		return TIER;
	return s->closest.strain < USEFUL_SHARE * s->slow.strain ?
		       OUT_OF_REACH :
		       NO_HELP;
}

/* Each member may have to hold the pool's metadata beside its data. */
static u64 device_bytes(const struct sim_setup *setup, u32 level)
{
	const struct sim_tier *tier = &setup->level[level];
	u64 bytes = tier->bytes / tier->devices + (level ? setup->overhead : 0);

	return DIV_ROUND_UP(bytes, SIM_MIB) * SIM_MIB;
}

static void write_members(FILE *out, const struct sim_setup *setup, u32 tier)
{
	fprintf(out, " --tier%u", tier);
	for (u32 i = 0; i < setup->level[tier].devices; i++) {
		fputs(" /dev/", out);
		for (const char *c = setup->level[tier].kind.name; *c; c++)
			fputc(toupper((unsigned char)*c), out);
		fprintf(out, "-%u-%u", tier, i + 1);
	}
}

static void write_settings(FILE *out, const struct tier_settings *settings)
{
	for (int id = 0; id < TIER_SET_NR; id++) {
		char text[TIER_SETTING_TEXT];

		if (!(settings->chosen & BIT_ULL(id)) ||
		    id == TIER_SET_LATENCY_TARGET_US)
			continue;
		tier_setting_format(id, settings->value[id], text);
		fprintf(out, " --set %s=%s", tier_setting_name(id), text);
	}
}

/*
 * No word comes from a trace, and a kind's name holds nothing that a shell
 * reads, so there is nothing to quote.
 */
static char *create_commands(const struct sim_setup *setup,
			     const struct sim_workload *w)
{
	char *text = NULL;
	size_t length;
	FILE *out = open_memstream(&text, &length);

	if (!out)
		return NULL;
	for (u32 i = 0; i < w->nr_volumes; i++) {
		u64 mib = sim_volume_bytes(setup, &w->volumes[i]) / SIM_MIB;

		if (i) {
			fprintf(out, "tierctl volume create pool vol%u %lluM",
				i, mib);
		} else {
			fputs("tierctl create pool", out);
			for (u32 tier = 1; tier <= setup->slowest; tier++)
				write_members(out, setup, tier);
			fprintf(out, " --size %lluM", mib);
			write_settings(out, &setup->settings);
		}
		if (w->volumes[i].target_us)
			fprintf(out, " --set latency_target_us=%llu",
				(u64)w->volumes[i].target_us);
		fputc('\n', out);
	}
	if (!fclose(out))
		return text;
	free(text);
	return NULL;
}

static const char *kind_alone(const struct sim_candidate *c)
{
	return c->setup.level[c->only].kind.name;
}

static int print_pool(const struct sim_search *s, const char *commands)
{
	struct table *t = table_new("TIER|DEVICES|>DATA|>EACH DEVICE|>PRICE");
	const struct sim_candidate *c = &s->cheapest;

	puts("The cheapest tiered pool that meets the target:\n");
	for (u32 level = 0; level <= c->setup.slowest; level++) {
		const struct sim_tier *tier = &c->setup.level[level];

		if (!tier->devices)
			continue;
		table_cell(t, "%u", level);
		table_cell(t, "%u x %s", tier->devices, tier->kind.name);
		table_size(t, tier->bytes);
		table_size(t, device_bytes(&c->setup, level));
		table_cell(t, "%s", sim_price_text(sim_tier_price(tier)).text);
	}
	if (table_print(t))
		return -1;
	printf("\nWith extents of %s, reads take %s on average, against %s on %s alone.\n",
	       size_text(BIT_ULL(sim_extent_shift(&c->setup))).text,
	       sim_latency_text(c->read_us).text,
	       sim_latency_text(s->slow.read_us).text, kind_alone(&s->slow));
	printf("Put your devices' paths in place of those in capitals:\n\n%s\n",
	       commands);
	return 0;
}

static void print_shortfall(const struct sim_search *s, enum advice verdict)
{
	puts(verdict == NO_HELP ?
		     "Tiering will not help this workload: too little of its data is read again, and soon enough, to repay moving it." :
		     "Tiering will not help this workload enough to meet the target, whatever the size of the fast tier.");
	printf("Reads take %s on average on %s alone, and %s at best with tiers (%.0f%% fast hits).\n",
	       sim_latency_text(s->slow.read_us).text, kind_alone(&s->slow),
	       sim_latency_text(s->closest.read_us).text,
	       100 * s->closest.fast_hit_ratio);
	if (s->closest.lag_seconds >= 1)
		printf("The slowest tier cannot keep up with the trace: try more devices, as in --tier 8x%s.\n",
		       kind_alone(&s->slow));
	if (!s->flat.found)
		puts("Even the fastest device alone misses the target.");
}

static int print_advice(const struct sim_search *s, const char *commands)
{
	enum advice verdict = judge(s);

	if (verdict == NOT_NEEDED) {
		printf("Tiering is not needed: %s alone meets the target, with reads of %s on average.\n",
		       kind_alone(&s->slow),
		       sim_latency_text(s->slow.read_us).text);
		return 0;
	}
	if (verdict != TIER)
		print_shortfall(s, verdict);
	else if (print_pool(s, commands))
		return -1;
	if (s->flat.found)
		printf("With no tiers, %s of %s meets the target, at %s, for %s%s.\n",
		       size_text(s->flat.setup.level[1].bytes).text,
		       kind_alone(&s->flat),
		       sim_latency_text(s->flat.read_us).text,
		       sim_price_text(s->flat.price).text,
		       verdict == TIER && s->flat.price <= s->cheapest.price ?
			       ", which is cheaper" :
			       "");
	return 0;
}

static void add_candidate(struct json_object *root, const char *key,
			  const struct sim_candidate *c)
{
	struct json_object *to, *tiers;

	if (!c->found)
		return;
	to = json_add_object(root, key);
	json_add_bool(to, "meets_targets", sim_meets_targets(c));
	json_add_double(to, "price", c->price);
	json_add_double(to, "mean_read_latency_us", c->read_us);
	json_add_double(to, "fast_hit_ratio", c->fast_hit_ratio);
	json_add_u64(to, "migrated_bytes", c->migrated_bytes);
	json_add_u64(to, "slot_size", BIT_ULL(c->setup.slot_shift));
	json_add_u64(to, "extent_size", BIT_ULL(sim_extent_shift(&c->setup)));
	tiers = json_add_array(to, "tiers");
	for (u32 level = 0; level < SIM_LEVELS; level++) {
		const struct sim_tier *tier = &c->setup.level[level];

		if (!tier->devices || (c->only && level != c->only))
			continue;
		to = json_add_object(tiers, NULL);
		json_add_u64(to, "tier", level);
		json_add_string(to, "kind", tier->kind.name);
		json_add_u64(to, "devices", tier->devices);
		json_add_u64(to, "bytes", tier->bytes);
		json_add_u64(to, "device_bytes",
			     device_bytes(&c->setup, level));
	}
}

static int print_json(const struct sim_search *s, const char *commands)
{
	struct json_object *root = json_root();

	json_add_string(root, "verdict", verdict_keys[judge(s)]);
	json_add_string(root, "command", commands);
	add_candidate(root, "pool", &s->cheapest);
	if (!s->cheapest.found)
		add_candidate(root, "closest", &s->closest);
	add_candidate(root, "slow_alone", &s->slow);
	add_candidate(root, "fast_alone", &s->flat);
	return json_print(root);
}

static int check_targets(const struct sim_search *s,
			 const struct sim_workload *w)
{
	if (s->slow.strain > 0)
		return 0;
	return fail("%s: no volume with a target is ever read, and a target is a read latency",
		    w->title);
}

static int advise(const struct sim_options *o, struct sim_workload *w)
{
	u32 families = o->tiers.count || o->preset ? 1 :
						     ARRAY_SIZE(default_kinds);
	struct sim_search search = {};
	char *commands = NULL;
	int err;

	for (u32 i = 0; i < families; i++) {
		struct sim_setup kinds;

		if (sim_options_setup(o, default_kinds[i], &kinds))
			return -1;
		/* A built-in workload lends its devices, not their sizes. */
		for (u32 level = 0; !o->tiers.count && level < SIM_LEVELS;
		     level++)
			kinds.level[level].bytes = 0;
		if (sim_search(&search, &kinds, w) || check_targets(&search, w))
			return -1;
	}
	if (search.cheapest.found) {
		commands = create_commands(&search.cheapest.setup, w);
		if (!commands)
			return fail_memory();
	}
	err = o->json ? print_json(&search, commands) :
			print_advice(&search, commands);
	free(commands);
	return err;
}

static int check_usage(const struct sim_options *o)
{
	struct sim_setup kinds;

	if (sim_options_check(o) ||
	    sim_options_setup(o, default_kinds[0], &kinds))
		return -1;
	if (kinds.slowest < 2)
		return fail("a pool needs two tiers, besides RAM");
	if (!o->targets.count && !o->preset && !o->streams.count)
		return fail("say what to aim for, such as --target 2ms");
	return 0;
}

int cmd_advise(int argc, char **argv)
{
	struct sim_options o = {};
	struct sim_workload *w;
	int opt, err;

	while ((opt = cli_next(argc, argv, options, help)) != CLI_END)
		if (sim_options_take(&o, opt, optarg))
			return cli_point_to_help();
	if (check_usage(&o))
		return cli_point_to_help();
	w = sim_options_load(&o);
	err = !w || advise(&o, w);
	sim_workload_free(w);
	return err ? EXIT_FAILURE : EXIT_SUCCESS;
}
