// SPDX-License-Identifier: GPL-2.0
#include <linux/dm-ioctl.h>
#include <linux/suspend.h>

#include "changes.h"
#include "commit.h"
#include "base/compat.h"
#include "config.h"
#include "disk.h"
#include "format/ownership.h"
#include "io.h"
#include "lifecycle.h"
#include "move.h"
#include "mover.h"
#include "ram.h"
#include "space.h"

/* Pools that a table has resumed, and that are not detached. */
static LIST_HEAD(running);
static DEFINE_MUTEX(running_lock);

static void destroy(struct kref *refs)
{
	struct tier_pool *pool = container_of(refs, struct tier_pool, refs);

	/* Workers first, and those that wake others before those they wake. */
	if (pool->wq)
		destroy_workqueue(pool->wq);
	tier_committer_destroy(pool->committer);
	tier_mover_destroy(pool->mover);
	tier_jobs_destroy(pool->jobs);

	tier_moves_destroy(pool->moves);
	tier_changes_destroy(pool->changes);
	tier_space_destroy(pool->space);
	tier_volumes_close(pool);
	tier_ram_destroy(pool->ram);
	tier_gate_destroy(&pool->reads);
	tier_gate_destroy(&pool->writes);
	bioset_exit(&pool->bios);
	free_percpu(pool->traffic);
	tier_store_destroy(pool->store);
	mutex_destroy(&pool->admin_lock);
	mutex_destroy(&pool->event_lock);
	tier_free(pool);
}

void tier_pool_put(struct tier_pool *pool)
{
	kref_put(&pool->refs, destroy);
}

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

static void gate_progress(void *context)
{
	struct tier_pool *pool = context;

	tier_moves_poke(pool->moves);
	tier_changes_poke(pool->changes);
}

static int create_io_parts(struct tier_pool *pool)
{
	const char *name = tier_pool_name(pool);

	pool->wq = alloc_ordered_workqueue("tier-moves/%s", WQ_MEM_RECLAIM,
					   name);
	pool->traffic = alloc_percpu(struct tier_traffic);
	pool->jobs = tier_jobs_create(pool, tier_io_dispatch);
	pool->changes = tier_changes_create(pool);
	pool->moves = tier_moves_create(pool);
	pool->committer = tier_committer_create(pool);
	pool->ram = tier_ram_create(name);
	if (!pool->wq || !pool->traffic || !pool->jobs || !pool->changes ||
	    !pool->moves || !pool->committer || !pool->ram ||
	    tier_gate_init(&pool->reads, pool->wq, gate_progress, pool) ||
	    tier_gate_init(&pool->writes, pool->wq, gate_progress, pool))
		return -ENOMEM;

	/* One bio may need several, under submit_bio_noacct(). */
	if (bioset_init(&pool->bios, 2 * TIER_MAX_MEMBERS,
			offsetof(struct tier_child, bio),
			BIOSET_NEED_BVECS | BIOSET_NEED_RESCUER))
		return -ENOMEM;
	return 0;
}

static int create_parts(struct tier_pool *pool, struct tier_error *error)
{
	pool->slot_shift = pool->store->label.slot_shift - SECTOR_SHIFT;
	tier_members_open(pool);
	if (!create_io_parts(pool) && !tier_volumes_open(pool))
		pool->space = tier_space_create(pool, &pool->store->label);
	if (pool->space)
		pool->mover = tier_mover_create(pool);
	if (pool->mover)
		return 0;
	return tier_fail(
		error, -ENOMEM, "Out of memory",
		"a pool of %llu slots does not fit; choose a larger slot_size or a smaller filter_size",
		tier_pool_slots(&pool->store->label));
}

static int plan_store(struct tier_pool *pool, struct tier_lineup *lineup,
		      struct tier_error *error)
{
	struct tier_store *store = pool->store;
	char name[TIER_POOL_NAME_SIZE] = "";
	int r;

	static_assert(sizeof(name) >= DM_NAME_LEN);
	if (!lineup->writable || tier_lineup_allows(lineup, TIER_SET_DEGRADED))
		return tier_fail(
			error, -ENODATA, "No pool found",
			"the members are blank, and a read-only or degraded table makes no pool");

	dm_copy_name_and_uuid(pool->md, name, NULL);
	r = tier_plan_pool(store, lineup->candidate, lineup->count, name,
			   lineup->options.value[TIER_SET_SLOT_SIZE], error);
	if (!r)
		r = tier_volume_check_size(store, &store->label, NULL,
					   lineup->sectors, error);
	if (!r && tier_state_set_volume(&store->state, &store->label,
					TIER_DEFAULT_VOLUME, TIER_DEFAULT_NAME,
					lineup->sectors))
		r = tier_fail(
			error, -ENOMEM, "Out of memory",
			"the volume's map does not fit; choose a larger slot_size");
	return r;
}

static int load_store(struct tier_pool *pool, struct tier_lineup *lineup,
		      struct tier_error *error)
{
	struct tier_store *store = pool->store;
	unsigned int m, flags = 0;
	int r;

	if (tier_lineup_allows(lineup, TIER_SET_DEGRADED))
		flags |= TIER_ASSEMBLE_DEGRADED;
	if (tier_lineup_allows(lineup, TIER_SET_EXTEND))
		flags |= TIER_ASSEMBLE_EXTEND;
	if (!lineup->writable)
		flags |= TIER_ASSEMBLE_READ_ONLY;
	r = tier_assemble(store, lineup->candidate, lineup->count, flags,
			  error);
	if (r)
		return r;
	if (store->label.phase != TIER_PHASE_ACTIVE)
		return tier_fail(error, -EBUSY,
				 "A disk is half adopted or half released",
				 "run tierctl assemble to finish it");

	tier_for_each_member(&store->label, m) {
		if (!store->device[m])
			pool->mode = TIER_DEGRADED;
	}
	pool->formatted = true;
	return tier_store_load(store, error);
}

static int assemble(struct tier_pool *pool, struct tier_lineup *lineup,
		    struct tier_error *error)
{
	struct tier_state *state = &pool->store->state;
	struct tier_settings remembered;
	unsigned int i;
	int r = 0;

	for (i = 0; !r && i < lineup->count; i++)
		r = tier_disk_probe(&lineup->candidate[i], error);
	if (r)
		return r;
	r = tier_all_blank(lineup->candidate, lineup->count) ?
		    plan_store(pool, lineup, error) :
		    load_store(pool, lineup, error);
	if (!r)
		r = tier_config_check(pool->store, &lineup->options, error);
	if (r)
		return r;

	/* Early, so that a table can override what this machine cannot afford. */
	remembered = state->settings;
	tier_config_merge(&state->settings, &lineup->options, TIER_SCOPE_POOL);
	r = create_parts(pool, error);
	if (!r && memcmp(&remembered, &state->settings, sizeof(remembered))) {
		tier_commit_lock(pool->committer);
		tier_commit_config(pool->committer);
		tier_commit_unlock(pool->committer);
	}
	return r;
}

static struct tier_pool *create(struct mapped_device *md)
{
	struct tier_pool *pool = tier_calloc(1, sizeof(*pool));

	if (!pool)
		return NULL;
	pool->md = md;
	pool->mode = TIER_READ_ONLY;
	pool->suspended = true;
	kref_init(&pool->refs);
	INIT_LIST_HEAD(&pool->link);
	spin_lock_init(&pool->lock);
	mutex_init(&pool->admin_lock);
	mutex_init(&pool->event_lock);
	tier_disk_host(&pool->host);

	pool->store = tier_store_create(&pool->host);
	if (pool->store)
		return pool;
	tier_pool_put(pool);
	return NULL;
}

static bool names_a_member(const struct tier_pool *pool,
			   const struct tier_lineup *lineup)
{
	unsigned int i;

	for (i = 0; i < lineup->count; i++) {
		if (tier_member_seat(pool, lineup->candidate[i].device) >= 0)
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

	if (!lineup->writable || pool->mode != TIER_READ_ONLY ||
	    !pool->formatted)
		return 0;
	for (c = lineup->candidate; !r && c < lineup->candidate + lineup->count;
	     c++) {
		if (tier_member_seat(pool, c->device) < 0)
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

	return r ? r : tier_members_probe(pool, lineup, resuming, error);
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
		pool = create(md);
		if (!pool)
			return ERR_PTR(tier_fail(error, -ENOMEM,
						 "Out of memory",
						 "no memory for a pool"));
		r = assemble(pool, lineup, error);
	} else {
		r = examine(pool, lineup, false, error);
	}
	if (!r) {
		mutex_lock(&pool->admin_lock);
		r = tier_members_check(pool, lineup, error);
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
		if (asleep)
			tier_mover_pause(pool->mover);
		tier_commit_nap(pool->committer, asleep);
		if (!asleep)
			tier_mover_resume(pool->mover);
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

static int enrol(struct tier_pool *pool, struct tier_lineup *lineup,
		 struct tier_error *error)
{
	int r = check_unchanged(lineup, error);

	if (!r)
		r = check_may_write(pool, lineup, error);
	if (r)
		return r;
	if (pool->mode == TIER_DEGRADED)
		DMWARN("%s: a member is missing; serving the rest read-only",
		       tier_pool_name(pool));
	/* Before there is a table to raise an event on. */
	if (lineup->writable)
		tier_pool_set_mode(pool, TIER_WRITABLE);

	pool->sleep_notifier.notifier_call = system_sleeps;
	register_pm_notifier(&pool->sleep_notifier);
	mutex_lock(&running_lock);
	list_add(&pool->link, &running);
	mutex_unlock(&running_lock);
	return 0;
}

static int grow(struct tier_volume *volume, sector_t sectors,
		struct tier_error *error)
{
	sector_t before = volume->sectors;
	int r = tier_volume_grow(volume, sectors, error);

	/* The pool has failed if it could not record the size, and never will. */
	if (r) {
		volume->sectors = before;
		volume->state->sectors = before;
	}
	return r;
}

static void start_writing(struct tier_pool *pool)
{
	/* If this fails, a pool that exists can still be read. */
	if (tier_pool_writable(pool))
		tier_commit_start(pool->committer);
}

/* Makes the changes that a new table asks for, up to the first that fails. */
static int follow_table(struct tier_pool *pool, struct tier_lineup *lineup,
			struct tier_error *error)
{
	struct tier_volume *volume = pool->volume[TIER_DEFAULT_VOLUME];
	int r;

	if (lineup->writable)
		tier_pool_set_mode(pool, TIER_WRITABLE);
	r = tier_config_apply(volume, &lineup->options, error);
	if (r)
		return r;
	start_writing(pool);
	if (!pool->formatted)
		return tier_fail(error, -EIO, "Cannot format the pool",
				 "a member fails writes");
	r = tier_members_apply(pool, lineup, error);
	return r ? r : grow(volume, lineup->sectors, error);
}

/* dm core has given the device the table's size, which the volume may lack. */
static void fit_device(struct tier_volume *volume, struct dm_target *ti)
{
	set_capacity(dm_disk(dm_table_get_md(ti->table)), volume->sectors);
	tier_io_fix_queue(ti, volume->pool);
}

/* Only the pool's own table is reloaded when its members change. */
static void share_limits(struct tier_volume *volume)
{
	struct tier_pool *pool = volume->pool;

	if (volume->id != TIER_DEFAULT_VOLUME && volume->ti &&
	    pool->mode != TIER_DETACHED)
		tier_queue_follow(dm_disk(volume->md), dm_disk(pool->md));
}

static void let_run(struct tier_pool *pool, struct dm_target *ti, bool is_new)
{
	unsigned int v;

	fit_device(pool->volume[TIER_DEFAULT_VOLUME], ti);
	if (pool->mode == TIER_READ_ONLY)
		set_disk_ro(dm_disk(pool->md), true);
	if (is_new) {
		tier_for_each_volume(pool, v)
			share_limits(pool->volume[v]);
	}
	tier_mover_resume(pool->mover);
	tier_guests_let_in(pool->jobs);
}

int tier_pool_resume(struct tier_pool *pool, struct dm_target *ti,
		     struct tier_lineup *lineup,
		     struct tier_table_result *outcome)
{
	struct tier_error *error = &outcome->error;
	bool first = list_empty(&pool->link);
	int r = 0;

	if (pool->mode == TIER_DETACHED)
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
			tier_pool_set_mode(pool, TIER_READ_ONLY);
		if (!r)
			r = follow_table(pool, lineup, error);
		outcome->code = r;
	}
	if (r && (first || !pool->formatted)) {
		tier_commit_stop(pool->committer);
		pool->suspended = true;
	} else {
		if (r || !lineup)
			start_writing(pool);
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
		outcome->code = grow(volume, ti->len, &outcome->error);
		share_limits(volume);
	}
	fit_device(volume, ti);
	mutex_unlock(&pool->admin_lock);
}

void tier_pool_suspend(struct tier_pool *pool)
{
	mutex_lock(&pool->admin_lock);
	if (!pool->suspended) {
		tier_guests_shut_out(pool->jobs);
		tier_mover_pause(pool->mover);
		tier_commit_stop(pool->committer);
		pool->suspended = true;
	}
	mutex_unlock(&pool->admin_lock);
}

/* Named volumes may outlive the pool's table. All their I/O then fails. */
static void detach(struct tier_pool *pool)
{
	unsigned int m;

	tier_volume_set_table(pool->volume[TIER_DEFAULT_VOLUME], NULL);
	tier_pool_set_mode(pool, TIER_DETACHED);
	spin_lock_irq(&pool->lock);
	for (m = 0; m < TIER_MAX_MEMBERS; m++)
		WRITE_ONCE(pool->member[m].bdev, NULL);
	spin_unlock_irq(&pool->lock);
	tier_guests_let_in(pool->jobs);
}

void tier_pool_leave(struct tier_pool *pool, struct dm_target *ti)
{
	bool last;

	mutex_lock(&pool->admin_lock);
	last = pool->volume[TIER_DEFAULT_VOLUME]->ti == ti;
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
