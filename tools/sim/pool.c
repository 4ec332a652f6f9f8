// SPDX-License-Identifier: GPL-2.0
#include "sim/pool.h"

struct tier_place tier_view_locate(struct tier_view *view, u16 volume,
				   vslot_t slot)
{
	const struct sim_slot *s;

	if (volume >= view->nr_volumes ||
	    slot >= view->volumes[volume].nr_slots)
		return (struct tier_place){};
	s = &view->volumes[volume].slots[slot];
	if (s->flags & SIM_SLOT_UNMAPPED)
		return (struct tier_place){};
	return (struct tier_place){ .index = s->index,
				    .tier = (u8)sim_slot_tier(view, s),
				    .flags = s->flags };
}

bool tier_view_resident(struct tier_view *view, u8 tier, u32 index, u16 *volume,
			vslot_t *slot)
{
	const struct sim_pool_tier *t = &view->tiers[tier];

	if (index >= t->ever_used || !t->owners[index].present)
		return false;
	*volume = t->owners[index].volume;
	*slot = t->owners[index].slot;
	return true;
}

u32 tier_view_free(struct tier_view *view, u8 tier)
{
	return view->tiers[tier].capacity - view->tiers[tier].taken;
}

u32 tier_view_capacity(struct tier_view *view, u8 tier)
{
	return view->tiers[tier].capacity;
}

u32 tier_view_used(struct tier_view *view, u16 volume, u8 tier)
{
	return volume < view->nr_volumes ? view->volumes[volume].used[tier] : 0;
}

static void give_up_a_home(struct tier_view *pool)
{
	for (u32 homes = pool->homes; pool->homes == homes; pool->home_hand++) {
		for (u32 tier = 1; tier < pool->slowest; tier++) {
			u32 used = max(pool->tiers[tier].ever_used, 1U);
			vslot_t slot;
			u16 volume;

			if (!tier_view_resident(pool, tier,
						pool->home_hand % used, &volume,
						&slot))
				continue;
			sim_pool_forget_home(pool,
					     &pool->volumes[volume].slots[slot]);
			if (pool->homes != homes)
				break;
		}
	}
}

void sim_pool_keep_home(struct tier_view *pool, struct sim_slot *slot)
{
	slot->flags |= TIER_SLOT_CLEAN;
	pool->homes++;
}

u32 sim_pool_take(struct tier_view *pool, u32 tier)
{
	struct sim_pool_tier *t = &pool->tiers[tier];
	u32 index = t->first_free;

	t->taken++;
	if (tier == pool->slowest) {
		if (pool->homes > t->capacity - t->taken)
			give_up_a_home(pool);
		return 0;
	}
	t->first_free = index == t->ever_used ? ++t->ever_used :
						t->owners[index].slot;
	return index;
}

static void release(struct tier_view *pool, u32 volume, struct sim_slot *s)
{
	u32 tier = sim_slot_tier(pool, s);
	struct sim_pool_tier *t = &pool->tiers[tier];

	if (s->flags & SIM_SLOT_UNMAPPED)
		return;
	pool->volumes[volume].used[tier]--;
	t->taken--;
	if (!s->height)
		return;
	t->owners[s->index] = (struct sim_owner){ .slot = t->first_free };
	t->first_free = s->index;
}

void sim_pool_assign(struct tier_view *pool, u32 volume, vslot_t slot, u32 tier,
		     u32 index)
{
	struct sim_slot *s = &pool->volumes[volume].slots[slot];

	release(pool, volume, s);
	s->index = index;
	s->height = (u8)(pool->slowest - tier);
	s->flags &= TIER_SLOT_CLEAN;
	pool->volumes[volume].used[tier]++;
	if (s->height)
		pool->tiers[tier].owners[index] =
			(struct sim_owner){ slot, (u16)volume, true };
}

void sim_pool_place(struct tier_view *pool, u32 volume, vslot_t slot, u32 tier)
{
	sim_pool_assign(pool, volume, slot, tier, sim_pool_take(pool, tier));
}

void sim_pool_unmap(struct tier_view *pool, u32 volume, vslot_t slot)
{
	struct sim_slot *s = &pool->volumes[volume].slots[slot];

	sim_pool_forget_home(pool, s);
	release(pool, volume, s);
	*s = (struct sim_slot){ .flags = SIM_SLOT_UNMAPPED };
}

void sim_pool_allocate(struct tier_view *pool, u32 volume, vslot_t slot)
{
	u32 first = clamp_t(u32, pool->volumes[volume].first_tier, 1,
			    pool->slowest);

	for (u32 i = 0; i < pool->slowest; i++) {
		u32 tier = (first - 1 + i) % pool->slowest + 1;

		if (tier_view_free(pool, (u8)tier)) {
			sim_pool_place(pool, volume, slot, tier);
			return;
		}
	}
	/* Moves hold all the room: the module's write would take theirs. */
	pool->tiers[pool->slowest].capacity++;
	sim_pool_place(pool, volume, slot, pool->slowest);
}

static int init_volumes(struct tier_view *pool, const struct sim_workload *w)
{
	u32 *taken = &pool->tiers[pool->slowest].taken;

	pool->volumes = calloc(w->nr_volumes, sizeof(*pool->volumes));
	if (!pool->volumes)
		return -ENOMEM;
	for (; pool->nr_volumes < w->nr_volumes; pool->nr_volumes++) {
		struct sim_pool_volume *v = &pool->volumes[pool->nr_volumes];
		u64 bytes = sim_space_bytes(&w->spaces[pool->nr_volumes]);

		v->nr_slots = (u32)DIV_ROUND_UP(bytes,
						BIT_ULL(pool->slot_shift));
		v->slots = calloc(v->nr_slots, sizeof(*v->slots));
		if (!v->slots)
			return -ENOMEM;
		v->base = *taken;
		v->used[pool->slowest] = v->nr_slots;
		*taken += v->nr_slots;
	}
	return 0;
}

/*
 * Data that no request touches is there to be moved by mistake, as on a real
 * disk. Where it would not fit, it is given room of its own.
 */
static u32 slowest_capacity(const struct tier_view *pool,
			    const struct sim_setup *setup, u32 only)
{
	u64 given = setup->level[pool->slowest].bytes >> pool->slot_shift;
	u64 span = pool->tiers[pool->slowest].taken;

	if (span > given)
		given += span - setup->touched_slots;
	return (u32)(only ? max(given, span) : given + setup->reserve);
}

static int init_tiers(struct tier_view *pool, const struct sim_setup *setup,
		      u32 only)
{
	for (u32 level = 0; level <= pool->slowest; level++) {
		const struct sim_tier *given = &setup->level[level];
		struct sim_pool_tier *t = &pool->tiers[level];

		if (!given->devices || (only && level != only))
			continue;
		if (level == pool->slowest) {
			t->capacity = slowest_capacity(pool, setup, only);
		} else if (level) {
			t->capacity = (u32)(given->bytes >> pool->slot_shift);
			t->owners = calloc(t->capacity, sizeof(*t->owners));
			if (!t->owners)
				return -ENOMEM;
		}
		if (sim_array_init(&t->array, &given->kind, given->devices,
				   max(given->bytes,
				       (u64)t->taken << pool->slot_shift)))
			return -ENOMEM;
	}
	return 0;
}

/* New data starts nowhere. What the slowest tier cannot hold starts above it. */
static void lay_out(struct tier_view *pool, const struct sim_setup *setup,
		    const struct sim_space *space, u32 volume, u32 room)
{
	const struct sim_pool_tier *slowest = &pool->tiers[pool->slowest];
	u32 tier = pool->slowest - 1;

	for (vslot_t slot = 0; slot < pool->volumes[volume].nr_slots; slot++) {
		if (!setup->new_writes && slowest->taken <= room)
			return;
		if (!sim_space_test(space, SIM_GRAIN_TOUCHED, slot,
				    pool->slot_shift))
			continue;
		if (setup->new_writes &&
		    !sim_space_test(space, SIM_GRAIN_OLD, slot,
				    pool->slot_shift)) {
			sim_pool_unmap(pool, volume, slot);
		} else if (slowest->taken > room) {
			while (!tier_view_free(pool, (u8)tier))
				tier--;
			sim_pool_place(pool, volume, slot, tier);
		}
	}
}

int sim_pool_init(struct tier_view *pool, const struct sim_setup *setup,
		  const struct sim_workload *w, u32 only)
{
	*pool = (struct tier_view){ .slowest = only ? only : setup->slowest,
				    .slot_shift = setup->slot_shift };
	if (init_volumes(pool, w) || init_tiers(pool, setup, only))
		return -ENOMEM;
	for (u32 i = 0; i < pool->nr_volumes; i++)
		lay_out(pool, setup, &w->spaces[i], i,
			pool->tiers[pool->slowest].capacity -
				(only ? 0 : setup->reserve));
	return 0;
}

void sim_pool_destroy(struct tier_view *pool)
{
	for (u32 i = 0; i < pool->nr_volumes; i++)
		free(pool->volumes[i].slots);
	free(pool->volumes);
	for (u32 level = 0; level < SIM_LEVELS; level++) {
		sim_array_destroy(&pool->tiers[level].array);
		free(pool->tiers[level].owners);
	}
}
