// SPDX-License-Identifier: GPL-2.0
#include <strings.h>
#include <sys/stat.h>

#include "commands.h"
#include "disks.h"
#include "lib/activate.h"
#include "lib/cli.h"
#include "lib/scan.h"

static const char help[] =
	"usage: tierctl release NAME DISK [MEMBER]... [--force]\n"
	"\n"
	"Stops the pool, makes its member DISK a plain disk that holds the volume, byte\n"
	"for byte, and erases the other members' labels. They are found by NAME unless\n"
	"they are given. It needs no module. If this is cut short, repeat it.\n"
	"\n"
	"  --force  finish though DISK is not as the last run left it\n"
	"\n"
	"Example:\n"
	"  tierctl release tank /dev/md0\n";

static int ask(struct job *job, const char *disk)
{
	if (!job->confirmed &&
	    confirm("End pool %s, and leave its volume on %s alone?", job->name,
		    disk))
		return -1;
	job->confirmed = true;
	return 0;
}

static int approve(struct handover *h)
{
	struct job *job = job_of(h);
	const struct tier_label *label = &h->devices[h->count - 1].label;
	const struct device *disk = roster_device(job->roster, 0);
	int r;

	if (h->store)
		r = ask(job, disk->path);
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
		if (pool->member[m].devno)
			continue;
		fail("member %s of pool %s is missing", pool->member[m].uuid,
		     pool->name);
		return way_out("Copy what is left from /dev/mapper/%s.",
			       pool->name);
	}
	return pool_check_idle(pool);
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
static int stop(struct job *job, const char *disk, struct uuid_text *uuid)
{
	struct pool *pool = pool_open(job->name);
	int r = -1;

	if (pool && !check_running(pool, disk) && !check_volumes(pool, disk) &&
	    !ask(job, disk) && !mapper_lock()) {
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

static int release(struct job *job, struct roster *roster, char **paths,
		   int count)
{
	const char *pool = job->name;
	struct uuid_text uuid;
	struct stat st;
	bool image = !stat(paths[0], &st) && S_ISREG(st.st_mode);

	if (image && count == 1)
		return usage_error("%s is an image file: give the other members too",
				   paths[0]);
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
	printf("%s is a plain disk again, and the other members are free.\n",
	       paths[0]);
	return 0;
}

int cmd_release(int argc, char **argv)
{
	int force = 0;
	const struct option options[] = {
		{ "force", no_argument, &force, 1 },
		{},
	};
	int r, count = cli_words(argc, argv, options, help);
	struct job job = { .name = argv[0], .handover.force = force };
	struct roster roster = {};

	if (count < 2)
		return usage_error("give a pool and a disk");
	r = release(&job, &roster, argv + 1, count - 1);
	roster_close(&roster);
	return r;
}
