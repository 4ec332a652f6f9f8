// SPDX-License-Identifier: GPL-2.0
#include "cli/casualties.h"

#include <unistd.h>

#include "block/layers.h"
#include "cli/args.h"
#include "cli/removal.h"
#include "health/doubts.h"
#include "live/activate.h"
#include "live/bookkeeping.h"
#include "live/change.h"
#include "live/dormant.h"
#include "live/open.h"
#include "live/paths.h"
#include "offline/host.h"
#include "util/monotonic.h"
#include "util/units.h"

#define POLL_US 200000
/* For the pool to turn to second places, or to move its log. */
#define PATIENCE_MS (10 * 60 * 1000)
#define RANGES_ON_A_TERMINAL 20

static bool shows_label(const struct pool_member *member)
{
	struct sighting sighting;

	return member_is_present(member) &&
	       !sighting_take(member->devno, &sighting);
}

bool member_is_dead(const struct pool_member *member)
{
	return member_is_out(member) ||
	       (member->errors && !layers_suspended(member->devno) &&
		!shows_label(member));
}

/* The kernel leaves a member of the slowest tier behind only if it is absent. */
static bool needs_restart(const struct pool *pool)
{
	unsigned int slowest = pool->member[pool->nr_members - 1].tier;
	bool halted = !strcmp(pool->health, "failed");

	for (unsigned int m = 0; m < pool->nr_members; m++) {
		const struct pool_member *member = &pool->member[m];

		if (!member_is_dead(member))
			continue;
		if (halted ||
		    (!member_is_out(member) &&
		     (member->tier == slowest || !pool_is_writable(pool))))
			return true;
	}
	return false;
}

static int start_remains(const char *pool, const char *name)
{
	const struct tier_label *label;
	struct roster roster = {};
	struct scan scan;
	int r = -1;

	if (mapper_ready() || scan_devices(&scan, pool))
		return -1;
	paths_learn(&scan);
	label = scan_find(&scan, pool);
	if (label && !mapper_lock() &&
	    !scan_open(&scan, label, &roster, DEVICE_EXCLUSIVE))
		r = pool_start(&roster, name, START_DEGRADED | START_READ_ONLY);
	roster_close(&roster);
	scan_free(&scan);
	return r;
}

static int relock(struct casualties *dead)
{
	struct pool *pool = dead->pool;

	if (mapper_lock())
		return -1;
	if (pool_find(pool->uuid) != pool->devno)
		return fail("%s has stopped meanwhile", pool->name);
	return pool_refresh(pool);
}

static int restart(struct casualties *dead)
{
	struct pool *old = dead->pool;

	mapper_unlock();
	if (confirm("%s has to be restarted without its dead member, and is read-only until this is finished. Go on?",
		    old->name) ||
	    relock(dead) || pool_stop(old))
		return -1;
	if (start_remains(old->uuid, old->name))
		return way_out("%s is stopped now.", old->name);
	dead->pool = pool_open(old->name);
	free(old);
	return dead->pool ? 0 : -1;
}

static int take_damaged(const struct idle_pool *idle, void *uuid)
{
	if (idle->state != IDLE_INCOMPLETE &&
	    (idle->state != IDLE_STOPPED ||
	     !tier_label_flagged(&idle->label, TIER_MEMBER_FAILED)))
		return 0;
	*(struct uuid_text *)uuid = uuid_text(idle->label.pool_uuid);
	return 1;
}

int casualties_open(struct casualties *dead, const char *name)
{
	struct uuid_text uuid;

	if (!pool_resolve(name) &&
	    dormant_each(name, take_damaged, &uuid) > 0) {
		/* By name where it has that, so that two of a name are refused. */
		if (start_remains(strchr(name, '/') ? uuid.text : name, NULL))
			return -1;
		dead->started = true;
		name = uuid.text;
	}
	if (pool_resolve(name) && mapper_lock())
		return -1;
	dead->pool = pool_open(name);
	if (!dead->pool || pool_require_protection(dead->pool))
		return -1;
	return needs_restart(dead->pool) ? restart(dead) : 0;
}

void casualties_close(struct casualties *dead)
{
	if (dead->pool && dead->started && !pool_is_writable(dead->pool) &&
	    !mapper_lock())
		pool_stop(dead->pool);
	free(dead->pool);
}

int casualties_find(struct casualties *dead, const struct pool_member *only)
{
	const struct pool *pool = dead->pool;
	unsigned long witness;

	if (read_label(pool, &dead->label))
		return -1;
	witness = tier_witness(&dead->label);
	for (unsigned int i = 0; i < pool->nr_members; i++) {
		const struct pool_member *member = &pool->member[i];
		int m = index_in(&dead->label, member);

		if (m < 0 || (only ? member != only : !member_is_dead(member)))
			continue;
		dead->members |= BIT(m);
		dead->label.member[m].flags |= TIER_MEMBER_FAILED;
		if (shows_label(member))
			dead->readable |= BIT(m);
	}
	dead->witness = dead->members & witness;
	return 0;
}

static struct uuid_text uuid_of(const struct casualties *dead, unsigned int m)
{
	return uuid_text(dead->label.member[m].uuid);
}

static struct device_name name_of(const struct casualties *dead, unsigned int m)
{
	const char *path = dead->label.member[m].path;
	struct device_name name;

	snprintf(name.text, sizeof(name.text), "%s",
		 *path ? path : uuid_of(dead, m).text);
	return name;
}

/* Repeats a message for as long as the pool is busy with what it waits for. */
static int insist(const struct casualties *dead, const char *verb,
		  unsigned int m)
{
	s64 deadline = monotonic_ms() + PATIENCE_MS;
	const char *pool = dead->pool->name;
	struct uuid_text uuid = uuid_of(dead, m);
	char what[200];

	do {
		if (!mapper_message(pool, NULL, NULL, "%s %s", verb, uuid.text))
			return 0;
	} while (errno == EBUSY && monotonic_ms() < deadline &&
		 !sysfs_number(dead->pool->devno, "dm/suspended") &&
		 !usleep(POLL_US));
	snprintf(what, sizeof(what), "take out %s", name_of(dead, m).text);
	return mapper_message(pool, NULL, what, "%s %s", verb, uuid.text);
}

static int insist_on_all(const struct casualties *dead, const char *verb)
{
	unsigned int m;

	for_each_set_bit(m, &dead->members, TIER_MAX_MEMBERS) {
		if (insist(dead, verb, m))
			return -1;
	}
	return 0;
}

static void list_ranges(const struct pool *pool, const struct damage_list *list)
{
	size_t shown = list->count;

	if (isatty(STDOUT_FILENO))
		shown = min_t(size_t, shown, RANGES_ON_A_TERMINAL);
	for (size_t i = 0; i < shown; i++)
		print_range(stdout, &list->range[i]);
	if (shown < list->count)
		printf("  and %zu more; 'dmsetup message %s 0 stranded' lists them all\n",
		       list->count - shown, pool->name);
}

static u64 leased_bytes(const struct pool *pool)
{
	return tier_number(pool->devno, "write_log_leased_bytes");
}

/* The pool serves the older data from that moment, so the question comes first. */
static int accept_stale(struct casualties *dead)
{
	u64 bytes = leased_bytes(dead->pool);

	if (!dead->keep_stale || !bytes)
		return 0;
	if (bytes > dead->stale) {
		caution("up to %s may read as older data, with no error",
			size_text(bytes).text);
		if (confirm("Go on with that?"))
			return -1;
		dead->stale = bytes;
	}
	return mapper_message(dead->pool->name, NULL, "keep the older data",
			      "accept_stale");
}

/* Asks only about more than was agreed to. It lets go of mapper_lock(). */
static int agree_to_loss(struct casualties *dead)
{
	struct damage_list stranded = {};
	u64 bytes;
	int r;

	mapper_unlock();
	r = accept_stale(dead) ?:
		    damage_list_read(&stranded, dead->pool, "stranded");
	bytes = damage_list_bytes(&stranded);
	if (!r && bytes > dead->forfeit) {
		printf("%s has no other copy, and will be lost:\n",
		       size_text(bytes).text);
		list_ranges(dead->pool, &stranded);
		if (!dead->keep_stale && leased_bytes(dead->pool))
			puts("Some of that may only lack its latest small writes; --keep-stale keeps the older data.");
		r = confirm("Give that up for good?");
		dead->forfeit = bytes;
	}
	damage_list_free(&stranded);
	return r;
}

/* A read-only start asks none of this. */
static int check_ours(const struct casualties *dead)
{
	const struct tier_label *label = &dead->label;

	if (!host_is_foreign(label))
		return check_sole_writer(label);
	fail("pool %s belongs to another host (%s), and may be running there",
	     label->name, label->host_name);
	return way_out(
		"If it is not, stop it here and run 'tierctl import --degraded %s'.",
		label->name);
}

/* That member hears of every failure, so without it nothing shows which half is newer. */
static int agree_to_fork(const struct casualties *dead)
{
	if (!dead->witness)
		return 0;
	return confirm(
		"If %s has run without these members, it has newer data than they do. Go on without it for good?",
		name_of(dead, ilog2(dead->witness)).text);
}

/* A running pool can tell what is at stake only once it has left them behind. */
static int leave_behind(const struct casualties *dead)
{
	if (!tier_number(dead->pool->devno, "upgraded") &&
	    confirm("This gives %s the newer format, which older releases cannot open. Go on?",
		    dead->pool->name))
		return -1;
	return insist_on_all(dead, "fail");
}

int casualties_consent(struct casualties *dead)
{
	bool writable = pool_is_writable(dead->pool);

	mapper_unlock();
	if (agree_to_fork(dead) ||
	    (writable ? leave_behind(dead) : check_ours(dead)))
		return -1;
	/* What a member can still give is moved first, and may be all of it. */
	if (dead->readable != dead->members && agree_to_loss(dead))
		return -1;
	return relock(dead) ? -1 : change_to_writable(dead->pool);
}

static bool others_are_well(const struct casualties *dead)
{
	for (unsigned int i = 0; i < dead->pool->nr_members; i++) {
		const struct pool_member *member = &dead->pool->member[i];

		if (!member_is_out(member) && !member_is_well(member))
			return false;
	}
	return true;
}

/* Dirty lines are no member's used bytes. None goes down from a log that is in doubt. */
static u64 left_to_move(const struct casualties *dead, unsigned int m)
{
	struct pool *pool = dead->pool;
	const struct pool_member *member =
		pool_member_by_uuid(pool, uuid_of(dead, m).text);

	if (!member)
		return 0;
	if (tier_number(pool->devno, "write_log_in_doubt"))
		return member->used_bytes;
	return member->used_bytes + tier_number(pool->devno, "dirty_bytes");
}

/* What then remains may be given up, which only its own faults can justify. */
static int move_what_is_left(struct casualties *dead, unsigned int m)
{
	const struct pool_member *member =
		pool_member_by_uuid(dead->pool, uuid_of(dead, m).text);
	struct removal removal = { .pool = dead->pool, .salvage = 1 };
	struct sighting sighting;
	int r;

	removal.left = left_to_move(dead, m);
	if (!removal.left)
		return 0;
	removal.devno = member->devno;
	removal.name = device_name(member->devno);
	printf("Moving %s off %s, as far as it can be read.\n",
	       size_text(removal.left).text, removal.name.text);
	fflush(stdout);
	r = removal_wait(&removal);
	if (r > 0 && removal.damage.count)
		r = removal_salvage(&removal) ? -1 : removal_wait(&removal);
	if (r <= 0)
		return r;
	if (!left_to_move(dead, m) || sighting_take(removal.devno, &sighting) ||
	    (removal.salvaging && others_are_well(dead)))
		return 0;
	fail("the last %s cannot leave %s, though that can still be read",
	     size_text(removal.left).text, removal.name.text);
	return way_out(
		"See 'tierctl status %s' and dmesg, and repeat this. The drain stays on.",
		dead->pool->name);
}

/* The kernel logs each refusal, so it is asked only when the member looks empty. */
static int await_empty(struct casualties *dead, unsigned int m)
{
	s64 deadline = monotonic_ms() + PATIENCE_MS;
	struct pool *pool = dead->pool;

	while (!pool_refresh_members(pool) && !pool_check_writable(pool)) {
		const struct pool_member *member =
			pool_member_by_uuid(pool, uuid_of(dead, m).text);

		if (!member ||
		    (!member->used_bytes && !strcmp(member->metadata, "-")))
			return 0;
		if (monotonic_ms() > deadline) {
			fail("the metadata of %s has yet to find another place than %s",
			     pool->name, name_of(dead, m).text);
			return way_out(
				"The pool is writable meanwhile. See dmesg, and repeat this command.");
		}
		usleep(POLL_US);
	}
	return -1;
}

static int is_stray(dev_t devno, void *pool)
{
	return !pool_member(pool, devno);
}

int casualties_let_go(struct casualties *dead)
{
	struct pool *pool = dead->pool;

	if (!pool_is_writable(pool) ||
	    !sysfs_each(pool->devno, "slaves", is_stray, pool))
		return 0;
	return change_members(pool, false, "let go of the member");
}

static void announce(const struct casualties *dead)
{
	const struct pool *pool = dead->pool;
	u64 lost = tier_number(pool->devno, "lost_bytes");
	unsigned int m;

	print_capacity(pool);
	for_each_set_bit(m, &dead->members, TIER_MAX_MEMBERS)
		printf("Removed %s.\n", name_of(dead, m).text);
	if (lost)
		printf("Lost %s, which reads as errors until it is written again. Check the file systems; 'tierctl scrub %s' names the files.\n",
		       size_text(lost).text, pool->name);
	if (dead->stale)
		printf("Kept older data for up to %s, which may lack its latest writes. Check the file systems.\n",
		       size_text(dead->stale).text);
	else if (!lost)
		puts("No data was lost.");
	warn_of_doubts(pool, NULL, DOUBT_MEMBERS);
}

int casualties_remove(struct casualties *dead)
{
	struct pool *pool = dead->pool;
	unsigned int m;

	mapper_unlock();
	if (insist_on_all(dead, "fail") || insist_on_all(dead, "drain") ||
	    pool_refresh(pool))
		return -1;
	/* That lets the lines which were found go down. */
	if (tier_number(pool->devno, "write_log_in_doubt") &&
	    accept_stale(dead))
		return -1;
	for_each_set_bit(m, &dead->readable, TIER_MAX_MEMBERS) {
		if (move_what_is_left(dead, m))
			return -1;
	}
	if (agree_to_loss(dead))
		return way_out(
			"The drain stays on. Repeat this command to finish.");
	if (insist_on_all(dead, "abandon"))
		return -1;
	for_each_set_bit(m, &dead->members, TIER_MAX_MEMBERS) {
		if (await_empty(dead, m))
			return -1;
	}
	if (insist_on_all(dead, "remove_member") || relock(dead) ||
	    change_members(pool, false, "let go of the member"))
		return -1;
	pool_record(pool);
	announce(dead);
	return 0;
}
