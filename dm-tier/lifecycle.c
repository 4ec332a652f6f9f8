// SPDX-License-Identifier: GPL-2.0
#include <linux/dm-ioctl.h>
#include <linux/dm-kcopyd.h>
#include <linux/suspend.h>

#include "changes.h"
#include "commit.h"
#include "config.h"
#include "disk.h"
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
	if (pool->kcopyd)
		dm_kcopyd_client_destroy(pool->kcopyd);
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
	struct dm_kcopyd_client *kcopyd;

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

	kcopyd = dm_kcopyd_client_create(NULL);
	if (IS_ERR(kcopyd))
		return PTR_ERR(kcopyd);
	pool->kcopyd = kcopyd;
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

/* A bit for each of the pool's members that the table has open. */
static unsigned long members_held(const struct tier_pool *pool,
				  const struct tier_lineup *lineup)
{
	unsigned long held = 0;
	unsigned int i, m;

	for (i = 0; i < lineup->count; i++) {
		for (m = 0; m < TIER_MAX_MEMBERS; m++) {
			if (pool->member[m].bdev == lineup->candidate[i].device)
				held |= BIT(m);
		}
	}
	return held;
}

static bool holds_all_members(const struct tier_pool *pool,
			      const struct tier_lineup *lineup)
{
	unsigned long held = members_held(pool, lineup);
	unsigned int m;

	for_each_clear_bit(m, &held, TIER_MAX_MEMBERS) {
		if (pool->member[m].bdev)
			return false;
	}
	return true;
}

struct tier_pool *tier_pool_open(struct mapped_device *md,
				 struct tier_lineup *lineup,
				 struct tier_error *error)
{
	struct tier_pool *pool = tier_pool_get(disk_devt(dm_disk(md)));
	int r = 0;

	if (pool && !members_held(pool, lineup)) {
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

static int start(struct tier_pool *pool, struct tier_lineup *lineup,
		 struct tier_error *error)
{
	struct tier_volume *volume = pool->volume[TIER_DEFAULT_VOLUME];
	int r = 0;

	if (lineup) {
		tier_pool_set_mode(pool, lineup->writable ? TIER_WRITABLE :
							    TIER_READ_ONLY);
		r = tier_config_apply(volume, &lineup->options, error);
	}
	/* A pool that cannot be written can still be read, once it exists. */
	if (!r && tier_pool_writable(pool))
		tier_commit_start(pool->committer);
	if (!r && !pool->formatted)
		r = tier_fail(error, -EIO, "Cannot format the pool",
			      "a member fails writes");
	if (r || !lineup)
		return r;

	if (tier_pool_writable(pool))
		r = tier_members_apply(pool, lineup, error);
	return r ? r : tier_volume_grow(volume, lineup->sectors, error);
}

int tier_pool_resume(struct tier_pool *pool, struct dm_target *ti,
		     struct tier_lineup *lineup, struct tier_error *error)
{
	int r = 0;

	if (pool->mode == TIER_DETACHED)
		return tier_fail(error, -ESTALE, "The pool has been stopped",
				 "load the table again");
	/* The pool then stays with the old table, and stops when that goes. */
	if (lineup && !holds_all_members(pool, lineup))
		return tier_fail(
			error, -ESTALE, "Member is missing",
			"one was added after this table was loaded; load it again");
	if (list_empty(&pool->link))
		r = enrol(pool, lineup, error);
	if (r)
		return r;

	mutex_lock(&pool->admin_lock);
	tier_volume_set_table(pool->volume[TIER_DEFAULT_VOLUME], ti);
	pool->suspended = false;
	r = start(pool, lineup, error);
	if (r) {
		tier_commit_stop(pool->committer);
		pool->suspended = true;
	} else {
		tier_mover_resume(pool->mover);
		tier_guests_let_in(pool->jobs);
	}
	mutex_unlock(&pool->admin_lock);
	return r;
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
