/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The map and the devices under it, and the policy's view of them.
 *
 * On the slowest tier a slot lies at its own address, as the module strives to
 * keep it. So an entry of all zeros says all there is to say about a slot that
 * never moved, and the pages of the map that hold only those take no memory.
 */
#ifndef TIERCTL_SIM_POOL_H
#define TIERCTL_SIM_POOL_H

#include "sim/device.h"
#include "sim/setup.h"

/* Beside TIER_SLOT_BUSY and TIER_SLOT_CLEAN. */
#define SIM_SLOT_UNMAPPED BIT(7)

struct sim_slot {
	u32 index; /* within a tier that is not the slowest */
	u16 job; /* that is moving it */
	u8 height; /* tiers above the slowest */
	u8 flags;
};

struct sim_owner {
	vslot_t slot; /* of a free index, the next free one */
	u16 volume;
	bool present;
};

struct sim_pool_tier {
	struct sim_array array;
	struct sim_owner *owners;
	u32 capacity, taken;
	u32 first_free; /* index; ever_used if none was freed */
	u32 ever_used;
};

struct sim_pool_volume {
	struct sim_slot *slots;
	u32 nr_slots;
	u64 base; /* of its slots on the slowest tier */
	u32 used[SIM_LEVELS];
	u8 first_tier; /* for new data */
};

struct tier_view {
	struct sim_pool_tier tiers[SIM_LEVELS];
	struct sim_pool_volume *volumes;
	u32 nr_volumes;
	u32 slowest;
	u32 slot_shift;
	u32 homes; /* free slots of the slowest tier that keep a clean copy */
	u32 home_hand; /* where the search for one to give up resumes */
};

/* With @only, that tier alone holds everything. Destroy it even on -ENOMEM. */
int sim_pool_init(struct tier_view *pool, const struct sim_setup *setup,
		  const struct sim_workload *w, u32 only);
void sim_pool_destroy(struct tier_view *pool);

static inline u32 sim_slot_tier(const struct tier_view *pool,
				const struct sim_slot *slot)
{
	return pool->slowest - slot->height;
}

/* In bytes, for a slot that has or is given @index on @tier. */
static inline u64 sim_pool_position(const struct tier_view *pool, u32 volume,
				    vslot_t slot, u32 tier, u32 index)
{
	u64 at = tier == pool->slowest ? pool->volumes[volume].base + slot :
					 index;

	return at << pool->slot_shift;
}

/* Takes room on a tier that has some. Returns the index. */
u32 sim_pool_take(struct tier_view *pool, u32 tier);
/* Gives a slot the room that was taken for it, and frees what it had. */
void sim_pool_assign(struct tier_view *pool, u32 volume, vslot_t slot, u32 tier,
		     u32 index);
/* Both of the above, at no cost in time. */
void sim_pool_place(struct tier_view *pool, u32 volume, vslot_t slot, u32 tier);
void sim_pool_unmap(struct tier_view *pool, u32 volume, vslot_t slot);
/* For a first write: the fastest tier with room that the volume may use. */
void sim_pool_allocate(struct tier_view *pool, u32 volume, vslot_t slot);

/* A promoted slot keeps its old place until it is written, or that is needed. */
void sim_pool_keep_home(struct tier_view *pool, struct sim_slot *slot);

static inline void sim_pool_forget_home(struct tier_view *pool,
					struct sim_slot *slot)
{
	pool->homes -= !!(slot->flags & TIER_SLOT_CLEAN);
	slot->flags &= ~TIER_SLOT_CLEAN;
}

#endif
