// SPDX-License-Identifier: GPL-2.0
/* check and repair. */
#include "commands.h"
#include "lib/cli.h"
#include "lib/signature.h"
#include "lib/units.h"
#include "survey.h"

/* As fsck's. */
#define STATUS_FAULTS 4
#define STATUS_FAILED 8
#define STATUS_USAGE 16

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
	"usage: tierctl repair NAME | DEV... [--relabel DEV]\n"
	"\n"
	"Rewrites the damaged labels and log blocks of a stopped pool from their good\n"
	"copies. It touches no volume's data and needs no module.\n"
	"\n"
	"  --relabel DEV  DEV is the one missing member, and has lost both its labels\n"
	"\n"
	"Exit status: 0 sound now, 4 faults remain, 8 could not repair, 16 usage.\n"
	"\n"
	"Example:\n"
	"  tierctl repair /dev/nvme0n1 /dev/md0\n";

struct findings {
	unsigned int mendable;
	unsigned int lasting;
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

static void examine_devices(const struct survey *survey, struct findings *found)
{
	for (unsigned int i = 0; i < survey->roster.count; i++) {
		const struct tier_candidate *c = &survey->roster.candidate[i];

		if (survey_rejection(c))
			note(&found->lasting, "%s %s", c->name,
			     survey_rejection(c));
		else if (c->whole_labels < TIER_LABELS)
			note(&found->mendable,
			     "%s: one of its two labels is damaged", c->name);
	}
}

static void examine_pool(const struct survey *survey, struct findings *found)
{
	const struct tier_label *label = &survey->store->label;
	unsigned int i;

	tier_for_each_member(label, i) {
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

		if (path && strcmp(state, "current"))
			note(&found->mendable, "%s: its copy of the log is %s",
			     path, state);
	}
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
static int examine(struct survey *survey, struct findings *found)
{
	int r = survey_assemble(survey);

	*found = (struct findings){};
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

static int conclude(const struct survey *survey, const struct findings *found)
{
	const char *name = survey->store->label.name;

	if (found->lasting)
		printf("Pool %s is not whole. Give all its members, and nothing else. If one has only\n"
		       "lost its labels, see 'tierctl repair --help'; if it is gone, 'tierctl export'\n"
		       "maps what is left.\n",
		       name);
	else if (found->mendable)
		printf("Pool %s has lost nothing, and 'tierctl repair' can mend it.\n",
		       name);
	else
		printf("Pool %s is sound.\n", name);
	return found->lasting || found->mendable ? STATUS_FAULTS : 0;
}

int cmd_check(int argc, char **argv)
{
	struct survey survey = {};
	struct findings found;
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
	if (count <= 0)
		return count;
	fail("%s holds: %s", c->name, signature.text);
	return way_out(
		"If it is the member all the same, erase that with wipefs.");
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
		    store->label.name))
		return -1;
	store->device[m] = c->device;
	tier_for_each_copy(&store->label, copy) {
		if (store->label.copy[copy].member == m)
			store->label.copy[copy].flags |= TIER_COPY_BEHIND;
	}
	return 0;
}

static int mend(struct survey *survey)
{
	struct roster *roster = &survey->roster;

	if (tier_store_activate(survey->store) || survey->store->unstamped)
		return fail("cannot write the metadata of pool %s",
			    survey->store->label.name);
	for (unsigned int i = 0; i < roster->count; i++) {
		if (tier_probe(&device_host, &roster->candidate[i]))
			return fail_memory();
	}
	puts("Rewrote the damaged metadata.");
	return 0;
}

static int repair(struct survey *survey, const char *unlabelled)
{
	struct roster *roster = &survey->roster;
	struct findings found;
	int status;

	if (unlabelled && roster_add(roster, unlabelled, 0, DEVICE_WRITE))
		return STATUS_FAILED;
	status = examine(survey, &found);
	if (status)
		return status;
	if (!unlabelled && (found.lasting || !found.mendable))
		return conclude(survey, &found);
	if ((unlabelled &&
	     relabel(survey, &roster->candidate[roster->count - 1])) ||
	    mend(survey))
		return STATUS_FAILED;
	status = examine(survey, &found);
	return status ? status : conclude(survey, &found);
}

int cmd_repair(int argc, char **argv)
{
	static const struct option options[] = {
		{ "relabel", required_argument, NULL, 'r' },
		{},
	};
	const char *unlabelled = NULL;
	struct survey survey = {};
	int key, status, count = 0;

	cli_usage_status = STATUS_USAGE;
	while ((key = cli_next(argc, argv, options, repair_help)) != CLI_END) {
		if (key == CLI_WORD)
			argv[count++] = optarg;
		else
			unlabelled = optarg;
	}
	if (!count)
		return usage_error("give a pool's name or its devices");
	if (survey_open(&survey, argv, count, DEVICE_WRITE))
		status = STATUS_FAILED;
	else
		status = repair(&survey, unlabelled);
	survey_close(&survey);
	return status;
}
