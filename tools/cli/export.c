// SPDX-License-Identifier: GPL-2.0
#include "cli/args.h"
#include "cli/commands.h"
#include "offline/pieces.h"
#include "offline/survey.h"
#include "util/units.h"

/* What recent kernels take in one table. */
#define MAX_TABLE_LINES (1U << 20)

static const char help[] =
	"usage: tierctl export NAME | DEV... [OPTION]...\n"
	"\n"
	"Prints a volume of a stopped pool as a table for stock device-mapper: linear\n"
	"where there is data, zero where none was written, and error where it is lost,\n"
	"or only on a missing member. Those are listed on standard error. It needs no\n"
	"module.\n"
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
struct listing {
	struct survey survey;
	const char *name;
	u16 id;
	char *device[TIER_MAX_MEMBERS]; /* as a table names it */
	u64 start;
	u64 length;
	u64 missing;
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

static int name_devices(struct listing *l)
{
	const struct roster *roster = &l->survey.roster;

	for (unsigned int i = 0; i < roster->count; i++) {
		const struct tier_candidate *c = &roster->candidate[i];

		if (survey_rejection(c)) {
			complain("%s %s; going on without it", c->name,
				 survey_rejection(c));
			continue;
		}
		l->device[c->member] = table_word(c->device);
		if (!l->device[c->member])
			return -1;
	}
	return 0;
}

static int choose_range(struct listing *l)
{
	const struct tier_store *store = l->survey.store;
	int id = tier_state_find(&store->state, l->name);
	u64 sectors;

	if (id < 0) {
		fail("pool %s has no volume '%s'", store->label.name, l->name);
		return way_out("'tierctl dump' lists its volumes.");
	}
	l->id = id;
	sectors = store->state.volume[id]->sectors;
	if (l->start >= sectors)
		return fail("--offset is past the end of volume %s, which has %llu bytes",
			    l->name, sectors << TIER_SECTOR_SHIFT);
	l->length = min(l->length, sectors - l->start);
	return 0;
}

static void print_line(const struct piece *piece, void *context)
{
	u64 sectors = piece->end - piece->start;
	struct listing *l = context;

	printf("%llu %llu ", piece->start - l->start, sectors);
	l->lines++;
	if (piece->kind == PIECE_DATA) {
		printf("linear %s %llu\n", l->device[piece->member],
		       piece->sector);
	} else if (piece->kind == PIECE_ZERO) {
		puts("zero");
	} else {
		puts("error");
		fprintf(stderr, "lost: sectors %llu-%llu (%s)\n", piece->start,
			piece->end - 1,
			size_text(sectors << TIER_SECTOR_SHIFT).text);
		*(piece->kind == PIECE_LOST ? &l->lost :
					      &l->missing) += sectors;
	}
}

static int print_table(struct listing *l)
{
	const struct tier_wlog_state *wlog;

	if (survey_assemble(&l->survey) || survey_load(&l->survey))
		return fail_format(&l->survey.error);
	if (name_devices(l) || choose_range(l))
		return -1;
	if (pieces_each(l->survey.store, l->id, l->start, l->start + l->length,
			print_line, l))
		return -1;

	wlog = &l->survey.store->state.wlog;
	if (l->missing)
		complain("%s of volume %s lay on members that are missing%s",
			 size_text(l->missing << TIER_SECTOR_SHIFT).text,
			 l->name,
			 tier_wlog_in_doubt(wlog) ?
				 ", or may have had dirty lines" :
				 "");
	if (l->lost)
		complain("%s of volume %s had been given up for lost%s",
			 size_text(l->lost << TIER_SECTOR_SHIFT).text, l->name,
			 wlog->lines.lines ?
				 ", or has gone bad in the write log" :
				 "");
	if (wlog->trust == TIER_WLOG_PARDONED)
		caution("some of this may be older data, which 'tierctl repair --keep-stale' has accepted");
	if (wlog->lines.lines) {
		caution("some of this data is in the write log, which a write through the table would destroy");
		suggest("Load it with --readonly.");
	} else if (l->survey.store->state.stowed.entries ||
		   count_pairs(l->survey.store, TIER_ALL_MEMBERS)) {
		caution("the pool holds copies of some of this data, which a write through the table would leave stale");
		suggest("Load it with --readonly. If it is written all the same, run 'tierctl repair --drop-lines' before the pool starts.");
	}
	if (l->lines > MAX_TABLE_LINES) {
		complain("the table has %llu lines, and a kernel may take only %u",
			 l->lines, MAX_TABLE_LINES);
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
	struct listing l = { .name = TIER_DEFAULT_NAME, .length = U64_MAX };
	int key, r = 0, count = 0;

	while (!r && (key = cli_next(argc, argv, options, help)) != CLI_END) {
		if (key == CLI_WORD)
			argv[count++] = optarg;
		else if (key == 'v')
			l.name = optarg;
		else
			r = take_sectors(optarg,
					 key == 'o' ? &l.start : &l.length);
	}
	if (r)
		return r;
	if (!count)
		return usage_error("give a pool's name or its devices");
	if (!l.length)
		return usage_error("--length must be above 0");
	r = survey_open(&l.survey, argv, count, DEVICE_EXCLUSIVE) ?
		    -1 :
		    print_table(&l);
	for (unsigned int m = 0; m < TIER_MAX_MEMBERS; m++)
		free(l.device[m]);
	survey_close(&l.survey);
	return r;
}
