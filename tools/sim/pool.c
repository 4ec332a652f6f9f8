// SPDX-License-Identifier: GPL-2.0
#include "sim/pool.h"

#include "space/alloc.h"
#include "space/homes.h"
#include "space/open.h"

#define MEMBER_SLOTS (TIER_MAX_MEMBER_SLOTS - 1)
/* Members' addresses interleave at this size, as the allocator fills them. */
#define TURN_SHIFT 22

static void plan_members(struct sim_pool *pool, struct tier_space_plan *plan,
			 u8 tier, u32 slots)
{
	struct sim_pool_tier *t = &pool->tiers[tier];

	t->first_member = t[-1].first_member + t[-1].members;
	t->members = DIV_ROUND_UP(slots, MEMBER_SLOTS);
	for (u32 i = 0; i < t->members; i++) {
		u32 share = slots / t->members + (i < slots % t->members);

		plan->member[t->first_member + i] = (struct tier_area_plan){
			.span = { 1, 1 + share },
			.tier = tier,
		};
		pool->member_tier[t->first_member + i] = tier;
	}
	if (slots)
		pool->slowest = tier;
}

int sim_pool_init(struct sim_pool *pool, const struct sim_pool_plan *plan)
{
	struct tier_space_plan members = {
		.host = &pool->host,
		.slot_shift = plan->slot_shift - TIER_SECTOR_SHIFT,
	};

	memset(pool, 0, sizeof(*pool));
	pool->slot_shift = plan->slot_shift;
	pool->turn_order = max_t(u32, TURN_SHIFT, plan->slot_shift) -
			   plan->slot_shift;
	for (u8 level = 0; level < SIM_LEVELS; level++) {
		const struct sim_level_plan *given = &plan->level[level];

		if (level)
			plan_members(pool, &members, level, given->slots);
		if (given->devices &&
		    sim_array_init(&pool->tiers[level].array, given->kind,
				   given->devices, given->seek_bytes))
			return -ENOMEM;
	}
	pool->view.space = tier_space_create(&members, &pool->view);
	return pool->view.space ? 0 : -ENOMEM;
}

int sim_pool_add_volume(struct sim_pool *pool, u16 volume, u32 slots)
{
	struct tier_vmap *map = &pool->volumes[volume].map;

	*map = (struct tier_vmap){
		.place = tier_calloc(slots, sizeof(*map->place)),
		.busy = tier_calloc(BITS_TO_LONGS(slots), sizeof(long)),
		.slots = slots,
		.id = volume,
	};
	pool->nr_volumes = max(pool->nr_volumes, volume + 1U);
	if (!map->place || !map->busy)
		return -ENOMEM;
	pool->view.volume[volume] = map;
	pool->view.slots += slots;
	tier_space_lay_out(pool->view.space, pool->view.volume);
	return 0;
}

void sim_pool_destroy(struct sim_pool *pool)
{
	for (u32 i = 0; i < pool->nr_volumes; i++) {
		tier_free(pool->volumes[i].map.place);
		tier_free(pool->volumes[i].map.busy);
	}
	for (u32 level = 0; level < SIM_LEVELS; level++)
		sim_array_destroy(&pool->tiers[level].array);
	tier_space_destroy(pool->view.space);
}

void sim_pool_unmap(struct sim_pool *pool, u16 volume, vslot_t slot)
{
	struct tier_vmap *map = &pool->volumes[volume].map;
	mslot_t mslot = tier_slot_place(map, slot);

	if (mslot == TIER_UNMAPPED)
		return;
	tier_space_map(pool->view.space, map, slot, 1, TIER_UNMAPPED);
	tier_homes_drop(pool->view.space, mslot, 1);
	tier_space_free(pool->view.space, mslot, 1);
}

/* Takes room for the first of the slots, and lowers @count to how many. */
static mslot_t take(struct sim_pool *pool, u16 volume, vslot_t slot, u32 *count,
		    u8 tier)
{
	u32 turn = 1U << pool->turn_order;
	struct tier_wish wish = { .volume = &pool->volumes[volume].map,
				  .slot = slot,
				  .count = *count,
				  .tier = tier };
	mslot_t mslot;

	if (pool->tiers[tier].members > 1)
		wish.count = min(wish.count, turn - slot % turn);
	mslot = tier_space_alloc(pool->view.space, &wish);
	*count = mslot == TIER_UNMAPPED ? 0 : wish.count;
	return mslot;
}

u32 sim_pool_place(struct sim_pool *pool, u16 volume, vslot_t slot, u32 count,
		   u8 tier)
{
	struct tier_vmap *map = &pool->volumes[volume].map;
	u32 done = 0;

	while (done < count) {
		u32 run = count - done;
		mslot_t mslot = take(pool, volume, slot + done, &run, tier);

		if (!run)
			break;
		for (u32 i = 0; i < run; i++)
			sim_pool_unmap(pool, volume, slot + done + i);
		tier_space_map(pool->view.space, map, slot + done, run, mslot);
		done += run;
	}
	return done;
}

void sim_pool_withhold(struct sim_pool *pool, u16 volume, vslot_t slot,
		       u32 count)
{
	for (u32 run = count; run; run = count) {
		if (!take(pool, volume, slot, &run, (u8)pool->slowest))
			return;
		pool->view.slots -= run;
		slot += run;
		count -= run;
	}
}

mslot_t sim_pool_allocate(struct sim_pool *pool, u16 volume, vslot_t slot)
{
	struct sim_pool_volume *v = &pool->volumes[volume];
	struct tier_wish wish = {
		.volume = &v->map,
		.slot = slot,
		.count = 1,
		.tier = clamp_t(u8, v->first_tier, 1, pool->slowest),
	};
	mslot_t mslot = tier_space_alloc_first(pool->view.space, &wish);

	if (mslot != TIER_UNMAPPED)
		tier_space_map(pool->view.space, &v->map, slot, 1, mslot);
	return mslot;
}
