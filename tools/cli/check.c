// SPDX-License-Identifier: GPL-2.0
/* check and repair. */
#include "block/format-host.h"
#include "block/signature.h"
#include "cli/args.h"
#include "cli/commands.h"
#include "format/remains.h"
#include "offline/pieces.h"
#include "offline/survey.h"
#include "util/units.h"

static const char check_help[] =
	"usage: tierctl check NAME | DEV...\n"
	"\n"
	"Verifies the labels, both copies of the log and the map of a stopped pool. It\n"
	"writes nothing and needs no module. A DEV may be an image file.\n"
	"\n"
	"Exit status, as fsck's: 0 sound, 4 faults found, 8 could not check, 16 usage.\n"
	"\n"
	"Example:\n"
	"  tierctl check /dev/nvme0n1 /dev/md0\n";

static const char repair_help[] =
	"usage: tierctl repair NAME | DEV... [OPTION]...\n"
	"\n"
	"Rewrites the damaged labels and log blocks of a stopped pool from their good\n"
	"copies. It touches no volume's data and needs no module.\n"
	"\n"
	"  --relabel DEV  DEV is the one missing member, and has lost both its labels\n"
	"  --reclaim      take back members that were wiped by mistake, or that have\n"
	"                 stray data in their first MiB\n"
	"  --drop-lines   forget lines and second copies, after a volume was\n"
	"                 written through an exported table\n"
	"  --keep-stale   go on without the part of the write log that cannot be read:\n"
	"                 what was last written there reads as older data\n"
	"\n"
	"Exit status: 0 sound now, 4 faults remain, 8 could not repair, 16 usage.\n"
	"\n"
	"Example:\n"
	"  tierctl repair /dev/nvme0n1 /dev/md0\n";

struct repair_request {
	const char *unlabelled;
	bool reclaiming;
	bool dropping;
	bool pardoning;
};

struct check_tally {
	unsigned int mendable;
	unsigned int lasting;
	unsigned int missing; /* members, which count as lasting too */
	unsigned int failed; /* members that the pool has left behind */
	bool lost;
	bool stranded;
	unsigned int disputed; /* members that may not be ours to write */
};

static __printf(2, 3) void note(unsigned int *count, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	putchar('\n');
	++*count;
}

static u64 bytes_on(const struct tier_store *store, unsigned int member)
{
	unsigned int v;
	u64 slots = 0;

	tier_for_each_volume(&store->state, v) {
		const struct tier_volume_state *volume = store->state.volume[v];

		for (vslot_t slot = 0; slot < volume->slots; slot++)
			slots += volume->map[slot] != TIER_UNMAPPED &&
				 tier_mslot_member(volume->map[slot]) == member;
	}
	return slots << store->label.slot_shift;
}

static bool has_failed(const struct survey *survey, unsigned int m)
{
	return survey->store->label.member[m].flags & TIER_MEMBER_FAILED;
}

static void examine_devices(const struct survey *survey,
			    struct check_tally *found)
{
	for (unsigned int i = 0; i < survey->roster.count; i++) {
		const struct tier_candidate *c = &survey->roster.candidate[i];
		struct tier_error error;

		if (c->content == TIER_LABELLED && c->tenant &&
		    tier_check_writable(c, &error))
			note(&found->disputed, "%s: %s", error.cause,
			     error.detail);
		else if (survey_rejection(c) && c->content == TIER_UNREADABLE &&
			 tier_label_flagged(&survey->store->label,
					    TIER_MEMBER_FAILED))
			printf("%s %s\n", c->name, survey_rejection(c));
		else if (survey_rejection(c))
			note(&found->lasting, "%s %s", c->name,
			     survey_rejection(c));
		else if (c->whole_labels < TIER_LABELS &&
			 !has_failed(survey, c->member))
			note(&found->mendable,
			     "%s: one of its two labels is damaged", c->name);
	}
}

static void examine_pool(const struct survey *survey, struct check_tally *found)
{
	const struct tier_label *label = &survey->store->label;
	unsigned int i;

	tier_for_each_member(label, i) {
		if (has_failed(survey, i)) {
			note(&found->failed,
			     "Member %s of tier %u has failed, and is %s",
			     uuid_text(label->member[i].uuid).text,
			     label->member[i].tier,
			     survey_path(survey, i) ?: "missing");
			continue;
		}
		found->missing += !survey_path(survey, i);
		if (!survey_path(survey, i))
			note(&found->lasting,
			     "Member %s of tier %u is missing, with %s of data",
			     uuid_text(label->member[i].uuid).text,
			     label->member[i].tier,
			     size_text(bytes_on(survey->store, i)).text);
	}
	tier_for_each_copy(label, i) {
		const char *path = survey_path(survey, label->copy[i].member);
		const char *state = survey_copy_state(survey, i);

		if (path && strcmp(state, "current") &&
		    !has_failed(survey, label->copy[i].member))
			note(&found->mendable, "%s: its copy of the log is %s",
			     path, state);
	}
	found->stranded = pieces_of_kind(survey->store, PIECE_STRANDED,
					 print_loss, stdout);
	found->lost = pieces_of_kind(survey->store, PIECE_LOST, print_loss,
				     stdout);
}

static bool shows_a_pool(const struct roster *roster)
{
	for (unsigned int i = 0; i < roster->count; i++) {
		if (roster->candidate[i].content == TIER_DAMAGED)
			return true;
	}
	return false;
}

/* Returns 0 if the pool could be loaded, or else the exit status. */
static int examine(struct survey *survey, struct check_tally *found)
{
	int r = survey_assemble(survey);

	*found = (struct check_tally){};
	if (r) {
		fail_format(&survey->error);
		return r == -ENODATA && shows_a_pool(&survey->roster) ?
			       STATUS_FAULTS :
			       STATUS_FAILED;
	}
	examine_devices(survey, found);
	r = survey_load(survey);
	if (r) {
		fflush(stdout);
		fail_format(&survey->error);
		return r == -ENOMEM ? STATUS_FAILED : STATUS_FAULTS;
	}
	examine_pool(survey, found);
	return 0;
}

static int conclude(const struct survey *survey,
		    const struct check_tally *found)
{
	const char *name = survey->store->label.name;
	bool lost = found->lost || found->stranded;

	if (found->missing && tier_store_may_go_on(survey->store))
		printf("The other members hold all the data; 'tierctl assemble --degraded %s' goes on with them.\n",
		       name);

	if (found->lasting)
		printf("Pool %s is not whole. Give all its members, and nothing else. If one has only\n"
		       "lost its labels, see 'tierctl repair --help'; if it is gone, 'tierctl export'\n"
		       "maps what is left.\n",
		       name);
	else if (found->disputed)
		printf("Pool %s can be read, and will not be written to as it is.\n",
		       name);
	else if (found->mendable)
		printf("Pool %s has lost %s, and 'tierctl repair' can mend it.\n",
		       name, lost ? "no metadata" : "nothing");
	else if (found->failed)
		printf("Pool %s has left a member behind. See 'tierctl replace' and 'tierctl remove --missing'.\n",
		       name);
	else if (tier_wlog_in_doubt(&survey->store->state.wlog))
		printf("Pool %s cannot read all of its write log, so those sectors may be out of date. 'tierctl repair --keep-stale' goes on with them as they are.\n",
		       name);
	else if (lost)
		printf("Pool %s has lost data. Those sectors read as errors until they are written again.\n",
		       name);
	else
		printf("Pool %s is sound.\n", name);
	return found->lasting || found->disputed || found->mendable ||
			       found->failed || lost ?
		       STATUS_FAULTS :
		       0;
}

int cmd_check(int argc, char **argv)
{
	struct survey survey = {};
	struct check_tally found;
	int count, status;

	cli_usage_status = STATUS_USAGE;
	count = cli_words(argc, argv, NULL, check_help);
	if (!count)
		return usage_error("give a pool's name or its devices");
	if (survey_open(&survey, argv, count, DEVICE_EXCLUSIVE))
		status = STATUS_FAILED;
	else
		status = examine(&survey, &found);
	if (!status)
		status = conclude(&survey, &found);
	survey_close(&survey);
	return status;
}

static int only_missing_member(const struct survey *survey)
{
	int missing = -1;
	unsigned int m;

	tier_for_each_member(&survey->store->label, m) {
		if (survey_path(survey, m))
			continue;
		if (missing >= 0)
			return fail(
				"more than one member is missing, so there is no telling which to relabel");
		missing = (int)m;
	}
	return missing >= 0 ? missing : fail("no member is missing");
}

static int check_relabel(const struct tier_candidate *c,
			 const struct tier_label_member *member)
{
	struct signature signature;
	int count;

	if (c->whole_labels)
		return fail("%s has a label already, and is not what the pool lacks",
			    c->name);
	if (c->bytes != member->bytes)
		return fail("%s has %llu bytes, and the missing member had %llu",
			    c->name, c->bytes, member->bytes);
	count = signature_find(c->device, &signature);
	if (count < 0 || (!count && !*c->signature.text))
		return count;
	fail("%s holds: %s", c->name,
	     count ? signature.text : c->signature.text);
	return way_out(
		"If it is the member all the same, erase that with wipefs.");
}

/* Zeroes the first MiB, but for the places of labels. */
static int clear_margin(const struct tier_candidate *c)
{
	int r = 0;

	for (u64 block = 0, end; !r && block < TIER_MARGIN_BLOCKS;
	     block = end + 1) {
		end = block;
		while (end < TIER_MARGIN_BLOCKS && !tier_is_label_place(end))
			end++;
		r = device_zero(c->device, (end - block) << TIER_BLOCK_SHIFT,
				block << TIER_BLOCK_SHIFT);
	}
	if (!r)
		r = device_sync(c->device);
	return r ? fail("cannot write to %s: %s", c->name, strerror(-r)) : 0;
}

static bool is_reclaimable(const struct tier_candidate *c)
{
	return c->member >= 0 && (c->tenant == TIER_TENANT_WIPED ||
				  c->tenant == TIER_TENANT_UNKNOWN);
}

/* The rule of ownership, with the user's word for what is to be reclaimed. */
static int check_ours(const struct survey *survey, bool reclaiming)
{
	const struct roster *roster = &survey->roster;
	struct tier_error error;
	int r = tier_check_host(&device_host, &survey->store->label, 0, &error);

	for (unsigned int i = 0; !r && i < roster->count; i++) {
		const struct tier_candidate *c = &roster->candidate[i];

		if (c->member >= 0 && !has_failed(survey, c->member) &&
		    !(reclaiming && is_reclaimable(c)))
			r = tier_check_writable(c, &error);
	}
	return r ? fail_format(&error) : 0;
}

static int reclaim(struct survey *survey)
{
	const struct roster *roster = &survey->roster;
	const struct tier_candidate *c,
		*end = roster->candidate + roster->count;

	for (c = roster->candidate; c < end; c++) {
		if (is_reclaimable(c) &&
		    confirm("Whatever else was put on %s will be destroyed, and whatever that overwrote stays wrong. Take it back into pool %s?",
			    c->name, survey->store->label.name))
			return -1;
	}
	for (c = roster->candidate; c < end; c++) {
		if (!is_reclaimable(c))
			continue;
		if (clear_margin(c))
			return -1;
		survey->store->seat[c->member].badge_bytes = 0;
	}
	return 0;
}

/* Only seats the device: mend() writes its labels. */
static int relabel(struct survey *survey, const struct tier_candidate *c)
{
	struct tier_store *store = survey->store;
	int m = only_missing_member(survey);
	unsigned int copy;

	if (m < 0 || check_relabel(c, &store->label.member[m]) ||
	    confirm("Whatever %s holds will be taken for %s of pool %s. Is it that member?",
		    c->name, size_text(bytes_on(store, m)).text,
		    store->label.name) ||
	    clear_margin(c))
		return -1;
	tier_store_seat(store, m, c);
	tier_for_each_copy(&store->label, copy) {
		if (store->label.copy[copy].member == m)
			store->label.copy[copy].flags |= TIER_COPY_BEHIND;
	}
	return 0;
}

/* Of a pair with a place that is out, there is no telling which was written. */
static int check_droppable(const struct tier_store *store)
{
	unsigned long out = tier_store_missing(store) |
			    tier_label_flagged(&store->label,
					       TIER_MEMBER_FAILED);

	if (!count_pairs(store, out))
		return 0;
	fail("some data of pool %s has one of its two places on a member that is missing or has failed",
	     store->label.name);
	return way_out(
		"Nothing was changed. Give all the members; or copy the volume from the exported table to a new pool.");
}

static int mend(struct survey *survey, const struct repair_request *asked,
		const char *news)
{
	struct roster *roster = &survey->roster;

	if (tier_store_activate(survey->store) ||
	    (asked->dropping && tier_store_forget_seconds(survey->store)) ||
	    (asked->pardoning &&
	     tier_store_forgo_entries(survey->store, TIER_WLOG_PARDONED)) ||
	    survey->store->unstamped)
		return fail("cannot write the metadata of pool %s",
			    survey->store->label.name);
	if (roster_probe(roster))
		return -1;
	puts(news);
	return 0;
}

static int repair(struct survey *survey, struct repair_request *asked)
{
	struct roster *roster = &survey->roster;
	const char *news = "Rewrote the damaged metadata.";
	struct check_tally found;
	bool needed;
	int status;

	if (asked->unlabelled &&
	    roster_add(roster, asked->unlabelled, 0, DEVICE_WRITE))
		return STATUS_FAILED;
	status = examine(survey, &found);
	if (status)
		return status;
	needed = found.disputed ? asked->reclaiming : found.mendable;
	needed = asked->unlabelled || (needed && !found.lasting);
	if (asked->dropping && check_droppable(survey->store))
		return STATUS_FAILED;
	/* Any mending starts a new epoch, and that outdates the lines. */
	asked->dropping &= !found.missing &&
			   (survey->store->state.stowed.entries ||
			    count_pairs(survey->store, TIER_ALL_MEMBERS));
	asked->pardoning &= !found.missing &&
			    tier_wlog_in_doubt(&survey->store->state.wlog);
	if (!needed && !asked->dropping && !asked->pardoning)
		return conclude(survey, &found);
	if (asked->pardoning)
		news = "Gave up what the write log lacks. Check the file systems.";
	else if (!needed)
		news = "Dropped the saved lines and second copies.";
	fflush(stdout);
	if (check_ours(survey, asked->reclaiming) ||
	    (asked->pardoning &&
	     confirm("Some of those sectors will read as older data, with no error. Go on?")) ||
	    (asked->unlabelled &&
	     relabel(survey, &roster->candidate[roster->count - 1])) ||
	    reclaim(survey) || mend(survey, asked, news))
		return STATUS_FAILED;
	status = examine(survey, &found);
	return status ? status : conclude(survey, &found);
}

int cmd_repair(int argc, char **argv)
{
	static const struct option options[] = {
		{ "relabel", required_argument, NULL, 'r' },
		{ "reclaim", no_argument, NULL, 'c' },
		{ "drop-lines", no_argument, NULL, 'd' },
		{ "keep-stale", no_argument, NULL, 'k' },
		{},
	};
	struct repair_request asked = {};
	struct survey survey = {};
	int key, status, count = 0;

	cli_usage_status = STATUS_USAGE;
	while ((key = cli_next(argc, argv, options, repair_help)) != CLI_END) {
		if (key == CLI_WORD)
			argv[count++] = optarg;
		else if (key == 'c')
			asked.reclaiming = true;
		else if (key == 'd')
			asked.dropping = true;
		else if (key == 'k')
			asked.pardoning = true;
		else
			asked.unlabelled = optarg;
	}
	if (!count)
		return usage_error("give a pool's name or its devices");
	if (survey_open(&survey, argv, count, DEVICE_WRITE))
		status = STATUS_FAILED;
	else
		status = repair(&survey, &asked);
	survey_close(&survey);
	return status;
}
