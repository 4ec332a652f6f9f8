// SPDX-License-Identifier: GPL-2.0
#include <linux/suspend.h>

#include "admin/lifecycle.h"
#include "admin/assemble.h"
#include "admin/config.h"
#include "admin/parts.h"
#include "admin/queue.h"
#include "admin/volume.h"
#include "device/open.h"
#include "format/ownership.h"
#include "journal/homes.h"
#include "journal/open.h"

/* Dirty lines that take longer to go down stay, so that a shutdown is not held up. */
#define LAST_WRITES_PATIENCE (10 * HZ)

/* Pools that a table has resumed, and that are not detached. */
static LIST_HEAD(running);
static DEFINE_MUTEX(running_lock);

struct tier_pool *tier_pool_get(dev_t dev)
{
	struct tier_pool *pool, *found = NULL;

	/* While a reload swaps one pool for another, the newer comes first. */
	mutex_lock(&running_lock);
	list_for_each_entry(pool, &running, link) {
		if (disk_devt(dm_disk(pool->md)) == dev) {
			kref_get(&pool->refs);
			found = pool;
			break;
		}
	}
	mutex_unlock(&running_lock);
	return found;
}

static bool names_a_member(const struct tier_pool *pool,
			   const struct tier_lineup *lineup)
{
	unsigned int i;

	for (i = 0; i < lineup->count; i++) {
		if (tier_member_index(pool->members,
				      lineup->candidate[i].device) >= 0)
			return true;
	}
	return false;
}

/* While a pool does not write, others may have had the use of its members. */
static int check_may_write(struct tier_pool *pool, struct tier_lineup *lineup,
			   struct tier_error *error)
{
	struct tier_candidate *c;
	int r = 0;

	tier_lineup_weigh(pool, lineup);
	if (!lineup->writable || !tier_journal_formatted(pool->journal) ||
	    (tier_mode(pool->members) != TIER_READ_ONLY && !lineup->goes_on))
		return 0;
	for (c = lineup->candidate; !r && c < lineup->candidate + lineup->count;
	     c++) {
		if (tier_member_index(pool->members, c->device) < 0)
			continue;
		r = tier_disk_probe(c, error);
		if (!r)
			r = tier_check_still_ours(pool->store, c, error);
	}
	return r;
}

/* Reads what a table for a running pool needs read. Holds no lock meanwhile. */
static int examine(struct tier_pool *pool, struct tier_lineup *lineup,
		   bool resuming, struct tier_error *error)
{
	int r = check_may_write(pool, lineup, error);

	return r ? r : tier_lineup_probe(pool, lineup, resuming, error);
}

struct tier_pool *tier_pool_open(struct mapped_device *md,
				 struct tier_lineup *lineup,
				 struct tier_error *error)
{
	struct tier_pool *pool = tier_pool_get(disk_devt(dm_disk(md)));
	int r = 0;

	if (pool && !names_a_member(pool, lineup)) {
		tier_pool_put(pool);
		pool = NULL;
	}
	if (!pool) {
		pool = tier_pool_create(md);
		if (!pool)
			return ERR_PTR(tier_fail(error, -ENOMEM,
						 "Out of memory",
						 "no memory for a pool"));
		r = tier_pool_assemble(pool, lineup, error);
		if (!r)
			tier_lineup_weigh(pool, lineup);
	} else {
		r = examine(pool, lineup, false, error);
	}
	if (!r) {
		mutex_lock(&pool->admin_lock);
		r = tier_lineup_check(pool, lineup, error);
		if (!r)
			r = tier_config_check(pool->store, &lineup->options,
					      error);
		mutex_unlock(&pool->admin_lock);
	}
	if (!r)
		return pool;
	tier_pool_put(pool);
	return ERR_PTR(r);
}

/* A hibernation image must not be left behind by the metadata on disk. */
static int system_sleeps(struct notifier_block *block, unsigned long action,
			 void *unused)
{
	struct tier_pool *pool = container_of(block, struct tier_pool,
					      sleep_notifier);
	bool asleep = action == PM_SUSPEND_PREPARE ||
		      action == PM_HIBERNATION_PREPARE ||
		      action == PM_RESTORE_PREPARE;

	mutex_lock(&pool->admin_lock);
	if (asleep != pool->asleep) {
		pool->asleep = asleep;
		if (action == PM_HIBERNATION_PREPARE)
			tier_steward_empty(pool->steward, LAST_WRITES_PATIENCE);
		/* What goes down may be waiting for the mover. */
		if (asleep) {
			tier_steward_nap(pool->steward, true);
			tier_mover_pause(pool->mover);
		}
		/* The image would bring back lines that have since been outdated. */
		if (action == PM_HIBERNATION_PREPARE)
			tier_mover_drop_lines(pool->mover);
		tier_journal_nap(pool->journal, asleep);
		if (!asleep) {
			tier_mover_resume(pool->mover);
			tier_steward_nap(pool->steward, false);
		}
	}
	mutex_unlock(&pool->admin_lock);
	return NOTIFY_OK;
}

/* What was read when the table was loaded must still be so. */
static int check_unchanged(struct tier_lineup *lineup, struct tier_error *error)
{
	struct tier_candidate *c;

	for (c = lineup->candidate; c < lineup->candidate + lineup->count;
	     c++) {
		enum tier_content content = c->content;
		u64 generation = c->label.generation;
		int r = tier_disk_probe(c, error);

		if (r)
			return r;
		if (c->content != content || c->label.generation != generation)
			return tier_fail(
				error, -ESTALE, "Member has changed",
				"%s was written after the table was loaded; load it again",
				c->name);
	}
	return 0;
}

static void allow_writes(struct tier_pool *pool,
			 const struct tier_lineup *lineup)
{
	if (lineup->goes_on && tier_mode(pool->members) == TIER_DEGRADED) {
		DMWARN("%s: a member is missing; going on without it",
		       pool->members->name);
		tier_mode_go_on(pool->members);
	}
	if (lineup->writable)
		tier_mode_set(pool->members, TIER_WRITABLE);
}

static int enrol(struct tier_pool *pool, struct tier_lineup *lineup,
		 struct tier_error *error)
{
	int r = check_unchanged(lineup, error);

	if (!r)
		r = check_may_write(pool, lineup, error);
	if (r)
		return r;
	if (tier_mode(pool->members) == TIER_DEGRADED && !lineup->goes_on)
		DMWARN("%s: %s; serving the rest read-only",
		       pool->members->name,
		       pool->wlog->in_doubt ? "dirty lines may be missing" :
					      "a member is missing");
	/* Before there is a table to raise an event on. */
	allow_writes(pool, lineup);

	pool->sleep_notifier.notifier_call = system_sleeps;
	register_pm_notifier(&pool->sleep_notifier);
	mutex_lock(&running_lock);
	list_add(&pool->link, &running);
	mutex_unlock(&running_lock);
	return 0;
}

static void start_writing(struct tier_pool *pool)
{
	/* If this fails, a pool that exists can still be read. */
	if (tier_writable(pool->members))
		tier_journal_start(pool->journal);
}

/* Makes the changes that a new table asks for, up to the first that fails. */
static int follow_table(struct tier_pool *pool, struct tier_lineup *lineup,
			struct tier_error *error)
{
	struct tier_volume *volume = pool->volume[TIER_DEFAULT_VOLUME];
	int r;

	allow_writes(pool, lineup);
	r = tier_config_apply(volume, &lineup->options, error);
	if (r)
		return r;
	start_writing(pool);
	if (!tier_journal_formatted(pool->journal))
		return tier_fail(error, -EIO, "Cannot format the pool",
				 "a member fails writes");
	r = tier_lineup_apply(pool, lineup, error);
	return r ? r : tier_volume_grow(volume, lineup->sectors, error);
}

static void let_run(struct tier_pool *pool, struct dm_target *ti, bool is_new)
{
	unsigned int v;

	tier_queue_fit(pool->volume[TIER_DEFAULT_VOLUME], ti);
	if (tier_mode(pool->members) == TIER_READ_ONLY)
		set_disk_ro(dm_disk(pool->md), true);
	if (is_new) {
		tier_for_each_volume(pool, v)
			tier_queue_share_limits(pool->volume[v]);
	}
	tier_pool_go_on(pool);
	tier_guests_let_in(&pool->path->guests);
}

int tier_pool_resume(struct tier_pool *pool, struct dm_target *ti,
		     struct tier_lineup *lineup,
		     struct tier_table_result *outcome)
{
	struct tier_error *error = &outcome->error;
	bool first = list_empty(&pool->link);
	int r = 0;

	if (tier_mode(pool->members) == TIER_DETACHED)
		return tier_fail(error, -ESTALE, "The pool has been stopped",
				 "load the table again");
	if (lineup)
		r = first ? enrol(pool, lineup, error) :
			    examine(pool, lineup, true, error);
	if (r && first)
		return r;

	mutex_lock(&pool->admin_lock);
	tier_volume_set_table(pool->volume[TIER_DEFAULT_VOLUME], ti);
	pool->suspended = false;
	if (lineup) {
		if (!lineup->writable)
			tier_mode_set(pool->members, TIER_READ_ONLY);
		if (!r)
			r = follow_table(pool, lineup, error);
		outcome->code = r;
	}
	if (r && (first || !tier_journal_formatted(pool->journal))) {
		tier_journal_stop(pool->journal);
		pool->suspended = true;
	} else {
		if (r || !lineup)
			start_writing(pool);
		if (first)
			tier_mover_restore_lines(pool->mover);
		let_run(pool, ti, lineup);
		r = 0;
	}
	mutex_unlock(&pool->admin_lock);
	return r;
}

void tier_volume_resume(struct tier_volume *volume, struct dm_target *ti,
			bool is_new, struct tier_table_result *outcome)
{
	struct tier_pool *pool = volume->pool;

	mutex_lock(&pool->admin_lock);
	tier_volume_set_table(volume, ti);
	if (is_new) {
		outcome->code = tier_volume_grow(volume, ti->len,
						 &outcome->error);
		tier_queue_share_limits(volume);
	}
	tier_queue_fit(volume, ti);
	mutex_unlock(&pool->admin_lock);
}

/* dm core suspends a device as it removes it, and then gives no reference. */
static bool is_being_removed(struct tier_pool *pool)
{
	if (dm_hold(pool->md))
		return true;
	dm_put(pool->md);
	return false;
}

/* The homes first: their sweep would drop the record of the lines. */
static void leave_for_good(struct tier_pool *pool)
{
	tier_journal_lock(pool->journal);
	tier_journal_save_homes(pool->journal);
	tier_journal_unlock(pool->journal);
	tier_mover_save_lines(pool->mover);
}

void tier_pool_suspend(struct tier_pool *pool)
{
	mutex_lock(&pool->admin_lock);
	if (!pool->suspended) {
		tier_guests_shut_out(&pool->path->guests);
		tier_line_cache_drain(pool->lines);
		if (is_being_removed(pool))
			tier_steward_empty(pool->steward, LAST_WRITES_PATIENCE);
		tier_pool_pause(pool);
		if (is_being_removed(pool))
			leave_for_good(pool);
		tier_journal_stop(pool->journal);
		pool->suspended = true;
	}
	mutex_unlock(&pool->admin_lock);
}

/* Named volumes may outlive the pool's table. All their I/O then fails. */
static void detach(struct tier_pool *pool)
{
	tier_volume_set_table(pool->volume[TIER_DEFAULT_VOLUME], NULL);
	tier_members_detach(pool->members);
	tier_guests_let_in(&pool->path->guests);
}

void tier_pool_leave(struct tier_pool *pool, struct dm_target *ti)
{
	bool last;

	mutex_lock(&pool->admin_lock);
	last = tier_volume_table(pool->volume[TIER_DEFAULT_VOLUME]) == ti;
	mutex_unlock(&pool->admin_lock);
	if (!last)
		return;

	mutex_lock(&running_lock);
	list_del(&pool->link);
	mutex_unlock(&running_lock);
	unregister_pm_notifier(&pool->sleep_notifier);

	tier_pool_suspend(pool);
	mutex_lock(&pool->admin_lock);
	detach(pool);
	mutex_unlock(&pool->admin_lock);
}
