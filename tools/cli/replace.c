// SPDX-License-Identifier: GPL-2.0
/* Puts a new device in the place of a member, live or dead. */
#include "cli/casualties.h"
#include "cli/commands.h"
#include "cli/newcomers.h"
#include "cli/removal.h"
#include "cli/vacant.h"
#include "live/change.h"
#include "live/protection.h"
#include "live/vacancy.h"
#include "util/units.h"

#define MISSING "missing"

static const char help[] =
	"usage: tierctl replace POOL OLD NEW\n"
	"\n"
	"Adds NEW to the tier of the member OLD, and takes OLD out, while the pool is in\n"
	"use. OLD is a device, a member's UUID, or the word 'missing' for the one that is\n"
	"absent or has failed. What only a dead member holds is listed, and given up\n"
	"after asking; the pool may then be stopped or read-only. NEW may be smaller, if\n"
	"the volumes still fit. If this is cut short, repeat it.\n"
	"\n"
	"  --force    erase a file system or other signature on NEW, after asking\n"
	"  --salvage  give up the blocks that OLD cannot read, as 'remove' does\n"
	"  --keep-stale\n"
	"             where a dead OLD may have held dirty lines, keep the older data\n"
	"\n"
	"Examples:\n"
	"  tierctl replace tank /dev/nvme0n1 /dev/nvme1n1\n"
	"  tierctl replace tank missing /dev/nvme1n1\n";

struct replacement {
	const char *old_word;
	const char *new_path;
	int force;
	struct casualties dead; /* has the pool; and OLD, if that is dead */
	struct removal removal; /* has OLD otherwise */
	struct roster roster; /* has NEW, unless an earlier run has added it */
	unsigned int place; /* of OLD in the label */
};

/* These two give OLD's place in the label, -ENOENT, or -1 with an error. */
static int find_missing(struct replacement *job)
{
	struct casualties *dead = &job->dead;
	unsigned int m;

	if (casualties_find(dead, NULL))
		return -1;
	if (!dead->members)
		return -ENOENT;
	if (is_power_of_2(dead->members))
		return (int)ilog2(dead->members);
	fail("more than one member of %s is missing, or has failed:",
	     dead->pool->name);
	for_each_set_bit(m, &dead->members, TIER_MAX_MEMBERS)
		suggest("%s of tier %u, last seen as %s",
			uuid_text(dead->label.member[m].uuid).text,
			dead->label.member[m].tier, dead->label.member[m].path);
	return way_out("Give the UUID of the one to replace.");
}

/* A new disk may have the path that the old one had, so absent members come first. */
static int find_named(struct replacement *job)
{
	struct casualties *dead = &job->dead;
	struct pool *pool = dead->pool;
	dev_t devno = path_devno(job->old_word);
	const struct pool_member *old = pool_member_by_uuid(pool,
							    job->old_word);

	if (read_label(pool, &dead->label))
		return -1;
	if (!old && devno != path_devno(job->new_path))
		old = pool_member(pool, devno);
	for (unsigned int i = 0; !old && i < pool->nr_members; i++) {
		int m = index_in(&dead->label, &pool->member[i]);
		const char *path = m < 0 ? "" : dead->label.member[m].path;

		if (*path && !member_is_present(&pool->member[i]) &&
		    (!strcmp(path, job->old_word) ||
		     (devno && !strcmp(path, device_name(devno).text))))
			old = &pool->member[i];
	}
	if (!old && pool_member(pool, devno))
		return fail("%s cannot replace itself", job->old_word);
	if (!old)
		return -ENOENT;
	if (member_is_dead(old) &&
	    !(job->removal.salvage && member_is_present(old)) &&
	    casualties_find(dead, old))
		return -1;
	job->removal.devno = old->devno;
	job->removal.name = device_name(old->devno);
	return index_in(&dead->label, old);
}

static int explain_no_old(struct replacement *job, bool added)
{
	const char *pool = job->dead.pool->name;

	if (added) {
		/* An interrupted run may have left only the reload to do. */
		if (casualties_let_go(&job->dead))
			return -1;
		printf("%s is a member of %s already, and there is nothing left to replace.\n",
		       job->new_path, pool);
		return 0;
	}
	if (!strcmp(job->old_word, MISSING))
		fail("no member of %s is missing, or has failed", pool);
	else
		fail("%s is not a member of %s", job->old_word, pool);
	return way_out("'tierctl status %s' lists the members.", pool);
}

/* It may hold the only copy of what is about to be given up. */
static int check_not_returned(const struct replacement *job)
{
	const struct tier_candidate *c = job->roster.candidate;
	const char *pool = job->dead.pool->name;

	if (!c->whole_labels || tier_given_up(c) ||
	    tier_label_find(&job->dead.label, c->label.member_uuid) < 0)
		return 0;
	fail("%s is the very member that %s runs without", c->name, pool);
	return way_out(
		"To take it back, stop the pool, assemble it, and run 'tierctl clear %s'. To use it as a blank device, run 'wipefs -a' on it first.",
		pool);
}

/* Writes nothing. */
static int check_new(struct replacement *job, const struct pool_member *added)
{
	struct tier_label label = job->dead.label;
	struct pool *pool = job->dead.pool;
	struct member_list list = {
		.path = { job->new_path },
		.tier = { label.member[job->place].tier },
		.count = 1,
	};
	struct shortfall shortfall;
	char change[256];

	if (added && !member_is_present(added)) {
		fail("%s has the device number of a member that is gone, which %s still holds",
		     job->new_path, pool->name);
		return way_out(
			"Run 'tierctl remove %s --missing' and then 'tierctl add', or stop the pool and repeat this.",
			pool->name);
	}
	if (added && (added->tier != list.tier[0] || member_is_out(added) ||
		      index_in(&label, added) == (int)job->place)) {
		fail("%s is a member of %s already", job->new_path, pool->name);
		return way_out("Give a device that is not in use.");
	}
	if (!added && (newcomers_open(pool, &list, &job->roster) ||
		       check_not_returned(job) ||
		       newcomers_plan(pool, &job->roster, &label)))
		return -1;
	label.member[job->place].flags =
		job->dead.label.member[job->place].flags;
	shortfall = shortfall_without(pool, &label, BIT(job->place));
	if (!falls_short(&shortfall))
		return roster_check_vacant(&job->roster, 0, job->force);
	snprintf(change, sizeof(change), "with %.200s in that member's place",
		 job->new_path);
	report_shortfall(pool, change, &shortfall);
	return way_out("Nothing was changed. Give a larger device%s.",
		       pool->nr_volumes > 1 ? ", or delete a named volume" :
					      "");
}

static int restore_protection(struct pool *pool)
{
	mapper_unlock();
	if (protection_await(pool))
		return -1;
	if (protected_exposure(pool))
		caution("%s of the protected volumes has no second copy yet; 'tierctl status %s' shows how that goes on",
			size_text(protected_exposure(pool)).text, pool->name);
	return 0;
}

static int replace(struct replacement *job)
{
	struct casualties *dead = &job->dead;
	struct pool *pool = dead->pool;
	const struct pool_member *added =
		pool_member(pool, path_devno(job->new_path));
	int m = strcmp(job->old_word, MISSING) ? find_named(job) :
						 find_missing(job);

	if (m < 0)
		return m == -ENOENT ? explain_no_old(job, added) : -1;
	job->place = m;
	job->removal.pool = pool;
	if (!dead->members && pool_check_writable(pool))
		return -1;
	/* A question left open must not hold up other pools. */
	mapper_unlock();
	if (check_new(job, added) ||
	    (dead->members && casualties_consent(dead)))
		return -1;
	if (!added) {
		if (newcomers_add(pool, &job->roster))
			return -1;
		printf("Added %s to tier %u.\n", job->new_path,
		       dead->label.member[m].tier);
	}
	if (mapper_lock() || (dead->members ? casualties_remove(dead) :
					      removal_run(&job->removal)))
		return -1;
	return restore_protection(pool);
}

int cmd_replace(int argc, char **argv)
{
	struct replacement job = { .removal.wait = 1 };
	const struct option options[] = {
		{ "force", no_argument, &job.force, 1 },
		{ "salvage", no_argument, &job.removal.salvage, 1 },
		{ "keep-stale", no_argument, &job.dead.keep_stale, 1 },
		{},
	};
	int r;

	if (cli_words(argc, argv, options, help) != 3)
		return usage_error(
			"give a pool, the old member or 'missing', and the new device");
	job.old_word = argv[1];
	job.new_path = argv[2];
	if (!device_number(job.new_path))
		return -1;
	r = casualties_open(&job.dead, argv[0]) ? -1 : replace(&job);
	roster_close(&job.roster);
	casualties_close(&job.dead);
	return r;
}
