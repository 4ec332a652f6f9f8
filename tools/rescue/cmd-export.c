// SPDX-License-Identifier: GPL-2.0
#include "commands.h"
#include "lib/cli.h"
#include "lib/units.h"
#include "survey.h"

/* What recent kernels take in one table. */
#define MAX_TABLE_LINES (1U << 20)

static const char help[] =
	"usage: tierctl export NAME | DEV... [OPTION]...\n"
	"\n"
	"Prints a volume of a stopped pool as a table for stock device-mapper: linear\n"
	"where there is data, zero where none was written, and error where a missing\n"
	"member held it. Lost ranges are listed on standard error. It needs no module.\n"
	"Use the table read-only, and never after the pool has run again.\n"
	"\n"
	"  --volume NAME  in place of the volume 'default'\n"
	"  --offset SIZE  start this far into the volume\n"
	"  --length SIZE  and take only this much\n"
	"\n"
	"Example:\n"
	"  tierctl export /dev/nvme0n1 /dev/md0 | dmsetup create --readonly rescued\n";

static const struct option options[] = {
	{ "volume", required_argument, NULL, 'v' },
	{ "offset", required_argument, NULL, 'o' },
	{ "length", required_argument, NULL, 'l' },
	{},
};

/* Positions are sectors of the volume. */
struct export
{
	struct survey survey;
	const char *name;
	const struct tier_volume_state *volume;
	char *device[TIER_MAX_MEMBERS]; /* as a table names it */
	u64 start;
	u64 length;
	u64 lost;
	u64 lines;
};

/* A table's words are split at blanks, and dmsetup ends a line at '#'. */
static char *table_word(const struct device *device)
{
	bool plain = !strpbrk(device->path, " \t\n\v\f\r#\\");
	char *word;

	if (!plain && !device->devno) {
		complain("a table cannot name '%s'", device->path);
		suggest("Attach it with losetup, or link to it under a plainer name.");
		return NULL;
	}
	if (plain)
		word = strdup(device->path);
	else if (asprintf(&word, "%u:%u", major(device->devno),
			  minor(device->devno)) < 0)
		word = NULL;
	if (!word)
		fail_memory();
	return word;
}

static int name_devices(struct export *e)
{
	const struct roster *roster = &e->survey.roster;

	for (unsigned int i = 0; i < roster->count; i++) {
		const struct tier_candidate *c = &roster->candidate[i];

		if (survey_rejection(c)) {
			complain("%s %s; going on without it", c->name,
				 survey_rejection(c));
			continue;
		}
		e->device[c->member] = table_word(c->device);
		if (!e->device[c->member])
			return -1;
	}
	return 0;
}

static int choose_range(struct export *e)
{
	const struct tier_store *store = e->survey.store;
	int id = tier_state_find(&store->state, e->name);
	u64 sectors;

	if (id < 0) {
		fail("pool %s has no volume '%s'", store->label.name, e->name);
		return way_out("'tierctl dump' lists its volumes.");
	}
	e->volume = store->state.volume[id];
	sectors = e->volume->sectors;
	if (e->start >= sectors)
		return fail("--offset is past the end of volume %s, which has %llu bytes",
			    e->name, sectors << TIER_SECTOR_SHIFT);
	e->length = min(e->length, sectors - e->start);
	return 0;
}

static bool is_lost(const struct export *e, vslot_t slot)
{
	mslot_t mslot = e->volume->map[slot];

	return mslot != TIER_UNMAPPED && !e->device[tier_mslot_member(mslot)];
}

static u32 line_slots(const struct export *e, vslot_t slot)
{
	u32 n = 0;

	while (slot + n < e->volume->slots && is_lost(e, slot + n))
		n++;
	return n ? n : map_run(e->volume, slot);
}

/* Returns where the next line starts. */
static u64 print_line(struct export *e, u64 at)
{
	unsigned int shift = e->survey.store->label.slot_shift -
			     TIER_SECTOR_SHIFT;
	vslot_t slot = at >> shift;
	mslot_t mslot = e->volume->map[slot];
	u64 end = min(((u64)slot + line_slots(e, slot)) << shift,
		      e->start + e->length);

	printf("%llu %llu ", at - e->start, end - at);
	if (mslot == TIER_UNMAPPED) {
		puts("zero");
	} else if (is_lost(e, slot)) {
		puts("error");
		fprintf(stderr, "lost: sectors %llu-%llu (%s)\n", at, end - 1,
			size_text((end - at) << TIER_SECTOR_SHIFT).text);
		e->lost += end - at;
	} else {
		printf("linear %s %llu\n", e->device[tier_mslot_member(mslot)],
		       ((u64)tier_mslot_number(mslot) << shift) + at -
			       ((u64)slot << shift));
	}
	e->lines++;
	return end;
}

static int export(struct export *e)
{
	if (survey_assemble(&e->survey) || survey_load(&e->survey))
		return fail_format(&e->survey.error);
	if (name_devices(e) || choose_range(e))
		return -1;
	for (u64 at = e->start; at < e->start + e->length;)
		at = print_line(e, at);

	if (e->lost)
		complain("%s of volume %s lay on members that are missing",
			 size_text(e->lost << TIER_SECTOR_SHIFT).text, e->name);
	if (e->lines > MAX_TABLE_LINES) {
		complain("the table has %llu lines, and a kernel may take only %u",
			 e->lines, MAX_TABLE_LINES);
		suggest("Export it in parts, with --offset and --length.");
	}
	return 0;
}

static int take_sectors(const char *text, u64 *sectors)
{
	uint64_t bytes;

	if (parse_size(text, &bytes) || bytes % BIT(TIER_SECTOR_SHIFT))
		return usage_error(
			"'%s' is not a size in whole sectors, such as 512 or 10G",
			text);
	*sectors = bytes >> TIER_SECTOR_SHIFT;
	return 0;
}

int cmd_export(int argc, char **argv)
{
	struct export e = { .name = TIER_DEFAULT_NAME, .length = U64_MAX };
	int key, r = 0, count = 0;

	while (!r && (key = cli_next(argc, argv, options, help)) != CLI_END) {
		if (key == CLI_WORD)
			argv[count++] = optarg;
		else if (key == 'v')
			e.name = optarg;
		else
			r = take_sectors(optarg,
					 key == 'o' ? &e.start : &e.length);
	}
	if (r)
		return r;
	if (!count)
		return usage_error("give a pool's name or its devices");
	if (!e.length)
		return usage_error("--length must be above 0");
	r = survey_open(&e.survey, argv, count, DEVICE_EXCLUSIVE) ? -1 :
								    export(&e);
	for (unsigned int m = 0; m < TIER_MAX_MEMBERS; m++)
		free(e.device[m]);
	survey_close(&e.survey);
	return r;
}
