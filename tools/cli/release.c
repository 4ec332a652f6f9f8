// SPDX-License-Identifier: GPL-2.0
#include <strings.h>
#include <sys/stat.h>

#include "cli/args.h"
#include "cli/commands.h"
#include "handover/disks.h"
#include "handover/forecast.h"
#include "handover/release.h"
#include "live/activate.h"
#include "live/bookkeeping.h"
#include "live/open.h"
#include "offline/pieces.h"
#include "offline/scan.h"
#include "offline/survey.h"

/* The log of a running pool may move on while it is being read. */
#define GLIMPSES 3

static const char help[] =
	"usage: tierctl release NAME DISK [MEMBER]... [OPTION]...\n"
	"\n"
	"Stops the pool, makes its member DISK a plain disk that holds the volume, byte\n"
	"for byte, and erases the other members' labels. They are found by NAME unless\n"
	"they are given. It needs no module. If this is cut short, repeat it.\n"
	"\n"
	"  --keep-trimmed  do not zero what was trimmed or never written. It then shows\n"
	"                  old data, as may what was zeroed with blkdiscard -z or the like\n"
	"  --force         go on though DISK is not as the last run left it, lost sectors\n"
	"                  will read as zeros, a deleted volume's data may show, or the\n"
	"                  write log has gone bad since a release was cut short\n"
	"\n"
	"Example:\n"
	"  tierctl release tank /dev/md0\n";

static int ask(struct handover_job *job, const char *disk)
{
	if (!job->confirmed &&
	    confirm("End pool %s, and leave its volume on %s alone?", job->name,
		    disk))
		return -1;
	job->confirmed = true;
	return 0;
}

/* Refuses what would mislead the disk's next user, or says what lies ahead. */
static int preview(const struct handover_job *job,
		   const struct tier_store *store, unsigned int disk)
{
	const struct handover *h = &job->handover;

	struct tier_error error;
	s64 lost;

	if (check_members_releasable(&store->label, disk, &error))
		return fail_format(&error);
	lost = pieces_of_kind(store, PIECE_LOST,
			      job->confirmed ? NULL : print_loss, stdout);
	fflush(stdout);
	if (lost < 0)
		return -1;
	if (lost && !h->force) {
		fail("pool %s has lost sectors, which a plain disk cannot show as errors",
		     job->name);
		return way_out(
			"Write them again, or give --force to have them read as zeros.");
	}
	if (h->keep_trimmed && !store->label.sole && !h->force) {
		fail("pool %s may have had other volumes, whose data would show in trimmed space; or if it was adopted with --protect, it keeps some of the disk's zeros as trimmed",
		     job->name);
		return way_out(
			"Leave out --keep-trimmed, or add --force if that does no harm.");
	}
	if (!job->confirmed)
		forecast_release(store, disk, h->keep_trimmed);
	return 0;
}

static int preview_running(const struct handover_job *job,
			   const struct pool *pool, const char *disk)
{
	for (int tries = 0; tries < GLIMPSES; tries++) {
		struct survey survey = {};
		struct roster *roster = &survey.roster;
		int r = roster_add(roster, disk, 0, 0);
		bool seen;

		for (unsigned int m = 0; !r && m < pool->nr_members; m++) {
			dev_t devno = pool->member[m].devno;

			if (devno != roster_device(roster, 0)->devno)
				r = roster_add(roster, device_name(devno).text,
					       0, 0);
		}
		seen = !r && !survey_assemble(&survey) &&
		       !survey_load(&survey) && roster->candidate->member >= 0;
		if (seen)
			r = preview(job, survey.store,
				    roster->candidate->member);
		survey_close(&survey);
		if (r || seen)
			return r;
	}
	fail("cannot read the map of pool %s while it runs", pool->name);
	return way_out("Stop it, and try again.");
}

static int approve(struct handover *h)
{
	struct handover_job *job = job_of(h);
	const struct tier_label *label = &h->devices[h->count - 1].label;
	const struct device *disk = roster_device(job->roster, 0);
	int r;

	if (h->store)
		r = preview(job, h->store, h->disk) || ask(job, disk->path);
	else if (!h->force && check_abandoned(label, disk))
		r = -1;
	else
		r = confirm("Is %s the disk that pool %s released? If so, only erasing the labels remains.",
			    disk->path, job->name);
	return r ? -ECANCELED : 0;
}

/* So that a pool is not stopped for a release that would be refused. */
static int check_running(struct pool *pool, const char *disk)
{
	dev_t devno = device_number(disk);

	if (!devno)
		return -1;
	if (!pool_member(pool, devno)) {
		fail("%s is not a member of pool %s", disk, pool->name);
		return way_out("'tierctl status %s' lists them.", pool->name);
	}
	for (unsigned int m = 0; m < pool->nr_members; m++) {
		if (!member_is_out(&pool->member[m]))
			continue;
		fail("member %s of pool %s is missing, or has failed",
		     pool->member[m].uuid, pool->name);
		return way_out(
			"Run 'tierctl replace %s missing NEW' first, or copy what is left from /dev/mapper/%s.",
			pool->name, pool->name);
	}
	return pool_check_log(pool) ?: pool_check_idle(pool);
}

static int check_volumes(const struct pool *pool, const char *disk)
{
	u64 room = sysfs_number(device_number(disk), "size")
		   << TIER_SECTOR_SHIFT;
	struct tier_error error;

	for (unsigned int v = 0; v < pool->nr_volumes; v++) {
		if (check_releasable(pool->volume[v].name,
				     pool->volume[v].bytes, disk, room, &error))
			return fail_format(&error);
	}
	return 0;
}

/* Gives the pool's UUID, since its device may go by another name. */
static int stop(struct handover_job *job, const char *disk,
		struct uuid_text *uuid)
{
	struct pool *pool = pool_open(job->name);
	int r = -1;

	if (pool && !check_running(pool, disk) && !check_volumes(pool, disk) &&
	    !preview_running(job, pool, disk) && !ask(job, disk) &&
	    !mapper_lock()) {
		memcpy(uuid->text, pool->uuid, sizeof(uuid->text));
		r = pool_stop(pool);
	}
	free(pool);
	return r;
}

static int add_scanned(struct roster *roster, const char *pool)
{
	struct roster found = {};
	int r = scan_for_pool(pool, &found, 0);

	for (unsigned int i = 0; !r && i < found.count; i++) {
		const struct device *device = roster_device(&found, i);

		if (!device_same(device, roster_device(roster, 0)))
			r = roster_add(roster, device->path, 0, DEVICE_WRITE);
	}
	roster_close(&found);
	return r;
}

static int add_given(struct roster *roster, const char *pool, char **paths,
		     int count)
{
	for (int i = 0; i < count; i++) {
		const struct tier_candidate *c =
			&roster->candidate[roster->count];

		if (roster_add(roster, paths[i], 0, DEVICE_WRITE))
			return -1;
		if (c->content != TIER_LABELLED ||
		    (strcmp(c->label.name, pool) &&
		     strcasecmp(uuid_text(c->label.pool_uuid).text, pool)))
			return fail("%s has no label of pool %s", c->name,
				    pool);
	}
	return 0;
}

static int release(struct handover_job *job, struct roster *roster,
		   char **paths, int count)
{
	const char *pool = job->name;
	struct uuid_text uuid;
	struct stat st;
	bool image = !stat(paths[0], &st) && S_ISREG(st.st_mode);

	if (image && count == 1)
		return usage_error("%s is an image file: give the other members too",
				   paths[0]);
	if (!image && !pool_find(job->name) && pool_resolve(job->name))
		return pool_refuse_part(job->name, "release");
	if (!image && pool_find(job->name)) {
		if (stop(job, paths[0], &uuid))
			return -1;
		pool = uuid.text;
	}
	if (roster_add(roster, paths[0], 0, DEVICE_WRITE) ||
	    (count > 1 ? add_given(roster, pool, paths + 1, count - 1) :
			 add_scanned(roster, pool)))
		return -1;
	/* The members are ours now, and other pools need not wait for hours. */
	mapper_unlock();

	job_init(job, roster, approve);
	if (job_result(job, handover_release(&job->handover)))
		return -1;
	if (!image && roster_label(roster))
		pool_forget(roster_label(roster)->pool_uuid);
	printf("%s is a plain disk again, and the other members are free.\n",
	       paths[0]);
	return 0;
}

int cmd_release(int argc, char **argv)
{
	int force = 0, keep_trimmed = 0;
	const struct option options[] = {
		{ "force", no_argument, &force, 1 },
		{ "keep-trimmed", no_argument, &keep_trimmed, 1 },
		{},
	};
	int r, count = cli_words(argc, argv, options, help);
	struct handover_job job = {
		.name = argv[0],
		.handover.force = force,
		.handover.keep_trimmed = keep_trimmed,
	};
	struct roster roster = {};

	if (count < 2)
		return usage_error("give a pool and a disk");
	r = release(&job, &roster, argv + 1, count - 1);
	roster_close(&roster);
	return r;
}
