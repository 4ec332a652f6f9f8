/* SPDX-License-Identifier: GPL-2.0 */
#ifndef DM_TIER_VOLUME_H
#define DM_TIER_VOLUME_H

#include "append.h"
#include "pool.h"

/*
 * The map and the busy bits change under the pool's lock, and are read with
 * none. They are replaced only while the volume has no I/O and nothing moves.
 */
struct tier_volume {
	struct tier_pool *pool;
	mslot_t *map;
	unsigned long *busy; /* a job has the slot: ask it, under the lock */
	struct tier_ram_part *ram;
	sector_t sectors;
	u32 slots;
	u16 id;
	u8 first_tier;
	bool has_lost; /* ranges; see damage.h */
	bool timed; /* every request is, for it has a latency target */
	struct tier_meter meter;

	u32 used[TIER_LEVELS] ____cacheline_aligned;
	struct tier_appenders appenders;
	int losses_told; /* of the pool's, by failing a flush */
	u64 base; /* where it would start if volumes lay end to end */
	struct tier_volume_state *state;
	enum tier_target_state target_state; /* as last announced */

	struct mapped_device *md; /* whose tables use it */
	unsigned int tables;
	struct dm_target *ti; /* the live one */
};

static inline bool tier_slot_busy(const struct tier_volume *volume,
				  vslot_t slot)
{
	/* A job changes the map before it clears the bit. */
	return test_bit_acquire(slot, volume->busy);
}

static inline mslot_t tier_slot_place(const struct tier_volume *volume,
				      vslot_t slot)
{
	/* Who sees a new entry sees that it is yet to be committed. */
	return smp_load_acquire(&volume->map[slot]);
}

/* How many slots, of @most, go on from @mslot: not busy, and in a row. */
static inline u32 tier_slot_run(const struct tier_volume *volume, vslot_t slot,
				mslot_t mslot, u32 most)
{
	u32 step = mslot != TIER_UNMAPPED, n = 1;

	while (n < most && !tier_slot_busy(volume, slot + n) &&
	       tier_slot_place(volume, slot + n) == mslot + n * step)
		n++;
	return n;
}

/* Gives each volume of a loaded or planned store its other half. */
int tier_volumes_open(struct tier_pool *pool);
void tier_volumes_close(struct tier_pool *pool);

/* The rest need admin_lock. */
struct tier_volume *tier_volume_find(struct tier_pool *pool, const char *name,
				     struct tier_error *error);
void tier_volume_set_table(struct tier_volume *volume, struct dm_target *ti);
/* Whether a volume, or a new one if NULL, may have this size under @label. */
int tier_volume_check_size(const struct tier_store *store,
			   const struct tier_label *label,
			   const struct tier_volume_state *volume,
			   sector_t sectors, struct tier_error *error);
int tier_volume_create(struct tier_pool *pool, const char *name,
		       sector_t sectors, struct tier_error *error);
/* The volume has no I/O. */
int tier_volume_grow(struct tier_volume *volume, sector_t sectors,
		     struct tier_error *error);
int tier_volume_delete(struct tier_volume *volume, struct tier_error *error);

#endif
