// SPDX-License-Identifier: GPL-2.0
#include "changes.h"
#include "commit.h"
#include "damage.h"
#include "homes.h"
#include "mover.h"
#include "ram.h"

#define FREE_BATCH 512

static int no_memory(struct tier_error *error, u64 slots)
{
	return tier_fail(error, -ENOMEM, "Out of memory",
			 "the map of %llu slots needs %llu KiB", slots,
			 slots * sizeof(mslot_t) / SZ_1K);
}

static void follow_state(struct tier_volume *volume)
{
	volume->map = volume->state->map;
	volume->slots = volume->state->slots;
	volume->sectors = volume->state->sectors;
}

static unsigned long *alloc_busy(u32 slots)
{
	return tier_calloc(BITS_TO_LONGS(slots), sizeof(long));
}

static void close_volume(struct tier_volume *volume)
{
	tier_ram_part_destroy(volume->ram);
	tier_meter_exit(&volume->meter);
	tier_free(volume->busy);
	kfree(volume);
}

static int open_volume(struct tier_pool *pool, u16 id)
{
	struct tier_volume *volume = kzalloc(sizeof(*volume), GFP_KERNEL);

	if (!volume)
		return -ENOMEM;
	volume->pool = pool;
	volume->id = id;
	volume->first_tier = 1;
	volume->losses_told = atomic_read(&pool->losses);
	volume->state = pool->store->state.volume[id];
	volume->timed =
		volume->state->settings.value[TIER_SET_LATENCY_TARGET_US];
	follow_state(volume);

	volume->busy = alloc_busy(volume->slots);
	volume->ram = tier_ram_part_create(pool->ram);
	if (!volume->busy || !volume->ram || tier_meter_init(&volume->meter)) {
		close_volume(volume);
		return -ENOMEM;
	}
	pool->volume[id] = volume;
	return 0;
}

int tier_volumes_open(struct tier_pool *pool)
{
	unsigned int v;

	mutex_init(&pool->listing_lock);
	tier_for_each_volume(&pool->store->state, v) {
		if (open_volume(pool, v))
			return -ENOMEM;
	}
	pool->damage = tier_damage_create(pool);
	return pool->damage ? 0 : -ENOMEM;
}

void tier_volumes_close(struct tier_pool *pool)
{
	unsigned int v;

	tier_for_each_volume(pool, v)
		close_volume(pool->volume[v]);
	tier_free(pool->damage);
}

struct tier_volume *tier_volume_find(struct tier_pool *pool, const char *name,
				     struct tier_error *error)
{
	int id = tier_state_find(&pool->store->state, name);

	if (id >= 0)
		return pool->volume[id];
	tier_fail(error, id, "No such volume", "the pool has no volume %.64s",
		  name);
	return NULL;
}

void tier_volume_set_table(struct tier_volume *volume, struct dm_target *ti)
{
	mutex_lock(&volume->pool->event_lock);
	volume->ti = ti;
	mutex_unlock(&volume->pool->event_lock);
}

int tier_volume_check_size(const struct tier_store *store,
			   const struct tier_label *label,
			   const struct tier_volume_state *volume,
			   sector_t sectors, struct tier_error *error)
{
	u32 block = 1U << (label->block_shift - SECTOR_SHIFT);
	u64 others = store->state.slots - (volume ? volume->slots : 0);

	if (volume && sectors == volume->sectors)
		return 0;
	if (volume && sectors < volume->sectors)
		return tier_fail(error, -EINVAL, "A volume cannot shrink",
				 "volume %s has %llu sectors, not %llu",
				 volume->name, volume->sectors, sectors);
	if (!sectors || sectors & (block - 1))
		return tier_fail(
			error, -EINVAL, "Bad size for a volume",
			"%llu sectors is not a positive multiple of the pool's block, %u",
			sectors, block);
	return tier_store_check_room(label,
				     others + tier_slots_for(label, sectors),
				     error);
}

/* With the store and policy locks. */
static int add_volume(struct tier_pool *pool, struct tier_policy *policy,
		      u16 id, const char *name, sector_t sectors)
{
	struct tier_state *state = &pool->store->state;
	int r;

	r = tier_state_set_volume(state, &pool->store->label, id, name,
				  sectors);
	if (r)
		return r;
	r = open_volume(pool, id);
	if (!r)
		r = tier_policy_set_volume(policy, id, state->volume[id]->slots,
					   &state->volume[id]->settings);
	if (r) {
		if (pool->volume[id])
			close_volume(pool->volume[id]);
		pool->volume[id] = NULL;
		tier_state_delete_volume(state, id);
	}
	return r;
}

/* Likewise. The policy may be told of slots that never come: they are unmapped. */
static int enlarge_volume(struct tier_volume *volume,
			  struct tier_policy *policy, sector_t sectors)
{
	struct tier_store *store = volume->pool->store;
	u32 slots = tier_slots_for(&store->label, sectors);
	unsigned long *busy = alloc_busy(slots);
	int r = -ENOMEM;

	if (busy)
		r = tier_policy_set_volume(policy, volume->id, slots,
					   &volume->state->settings);
	if (!r)
		r = tier_state_set_volume(&store->state, &store->label,
					  volume->id, NULL, sectors);
	if (!r) {
		swap(volume->busy, busy);
		follow_state(volume);
	}
	tier_free(busy);
	return r;
}

/* Creates the volume if there is none by that id. */
static int set_size(struct tier_pool *pool, u16 id, const char *name,
		    sector_t sectors, struct tier_error *error)
{
	struct tier_store *store = pool->store;
	struct tier_policy *policy;
	int r;

	tier_commit_lock(pool->committer);
	r = tier_volume_check_size(store, &store->label,
				   store->state.volume[id], sectors, error);
	if (r)
		goto out;
	r = tier_commit_result(pool->committer, tier_store_finish_sweep(store));
	if (tier_commit_explain(r, error))
		goto out;

	mutex_lock(&pool->listing_lock);
	policy = tier_mover_lock(pool->mover);
	r = pool->volume[id] ?
		    enlarge_volume(pool->volume[id], policy, sectors) :
		    add_volume(pool, policy, id, name, sectors);
	spin_lock_irq(&pool->lock);
	tier_space_lay_out(pool->space);
	spin_unlock_irq(&pool->lock);
	tier_mover_refresh(pool->mover);
	tier_mover_unlock(pool->mover);
	mutex_unlock(&pool->listing_lock);

	if (r)
		no_memory(error, tier_slots_for(&store->label, sectors));
	else
		r = tier_commit_explain(tier_commit_config(pool->committer),
					error);
out:
	tier_commit_unlock(pool->committer);
	return r;
}

int tier_volume_create(struct tier_pool *pool, const char *name,
		       sector_t sectors, struct tier_error *error)
{
	int r = tier_pool_check_writable(pool, error);
	u16 id = 0;

	if (r)
		return r;
	if (!tier_volume_name_valid(name))
		return tier_fail(
			error, -EINVAL, "Bad name for a volume",
			"a name is 1 to %u of A-Z a-z 0-9 _ + - . and starts with none of the last three",
			TIER_VOLUME_NAME_SIZE - 1);
	if (tier_state_find(&pool->store->state, name) >= 0)
		return tier_fail(error, -EEXIST, "Volume exists",
				 "the pool already has a volume %s", name);

	while (id < TIER_MAX_VOLUMES && pool->volume[id])
		id++;
	if (id == TIER_MAX_VOLUMES)
		return tier_fail(error, -ENOSPC, "Too many volumes",
				 "a pool has at most %u", TIER_MAX_VOLUMES);
	return set_size(pool, id, name, sectors, error);
}

int tier_volume_grow(struct tier_volume *volume, sector_t sectors,
		     struct tier_error *error)
{
	struct tier_pool *pool = volume->pool;
	int r;

	if (sectors == volume->sectors)
		return 0;
	r = tier_pool_check_writable(pool, error);
	if (r)
		return r;
	tier_mover_pause(pool->mover);
	r = set_size(pool, volume->id, NULL, sectors, error);
	tier_mover_resume(pool->mover);
	return r;
}

static void free_slots(struct tier_volume *volume)
{
	struct tier_pool *pool = volume->pool;
	vslot_t slot;
	u32 count;

	for (slot = 0; slot < volume->slots; slot += count) {
		mslot_t mslot = volume->map[slot];

		count = tier_slot_run(volume, slot, mslot,
				      min_t(u32, volume->slots - slot,
					    FREE_BATCH));
		if (mslot != TIER_UNMAPPED) {
			spin_lock_irq(&pool->lock);
			tier_space_map(pool->space, volume, slot, count,
				       TIER_UNMAPPED);
			tier_homes_drop(pool->space, mslot, count);
			tier_space_free(pool->space, mslot, count);
			spin_unlock_irq(&pool->lock);
		}
		cond_resched();
	}
}

static void forget_volume(struct tier_volume *volume)
{
	struct tier_pool *pool = volume->pool;
	struct tier_state *state = &pool->store->state;
	struct tier_policy *policy;

	mutex_lock(&pool->listing_lock);
	policy = tier_mover_lock(pool->mover);
	free_slots(volume);
	spin_lock_irq(&pool->lock);
	tier_damage_drop_volume(volume);
	spin_unlock_irq(&pool->lock);
	tier_policy_remove_volume(policy, volume->id);
	pool->volume[volume->id] = NULL;
	tier_state_delete_volume(state, volume->id);
	tier_policy_set_pins(policy, state->pin, state->nr_pins);
	tier_mover_unlock(pool->mover);
	mutex_unlock(&pool->listing_lock);
	close_volume(volume);
}

/* No record of the volume may follow the one that deletes it. */
static int log_deletion(struct tier_volume *volume)
{
	struct tier_committer *committer = volume->pool->committer;
	struct tier_store *store = volume->pool->store;
	int r = tier_commit_changes(committer);

	if (r)
		return r;
	r = tier_store_begin(store);
	if (!r) {
		tier_put_delete(&store->log, volume->id);
		r = tier_store_commit(store);
	}
	tier_commit_within(committer, TIER_STAMP_PERIOD);
	return tier_commit_result(committer, r);
}

int tier_volume_delete(struct tier_volume *volume, struct tier_error *error)
{
	struct tier_pool *pool = volume->pool;
	int r = tier_pool_check_writable(pool, error);

	if (r)
		return r;
	if (volume->id == TIER_DEFAULT_VOLUME || volume->tables)
		return tier_fail(error, -EBUSY, "Volume is in use",
				 "a table uses volume %s", volume->state->name);

	tier_mover_pause(pool->mover);
	tier_commit_lock(pool->committer);
	r = log_deletion(volume);
	if (!r)
		forget_volume(volume);
	tier_commit_unlock(pool->committer);
	tier_mover_resume(pool->mover);
	return tier_commit_explain(r, error);
}
