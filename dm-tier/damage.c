// SPDX-License-Identifier: GPL-2.0
#include "damage.h"

/* The other half is for writes, which split a range if they land within it. */
#define MAX_GIVEN_UP (TIER_MAX_LOST / 2)

struct tier_damage {
	struct tier_pool *pool;
	struct tier_losses lost;
	struct tier_losses unreadable;
	bool changed; /* the store's table differs */
};

static void mark(struct tier_volume *volume, const struct tier_damage *damage)
{
	/* Who sees it clear sees the write or discard that cleared it. */
	smp_store_release(&volume->has_lost,
			  tier_losses_in(&damage->lost, volume->id));
}

/* A sweep may have logged a discard that the table never caught up with. */
static void forget_unmapped(struct tier_damage *damage, struct tier_range lost)
{
	struct tier_pool *pool = damage->pool;
	struct tier_volume *volume = pool->volume[lost.volume];
	vslot_t last = (lost.sector + lost.sectors - 1) >> pool->slot_shift;
	vslot_t slot;

	for (slot = lost.sector >> pool->slot_shift; slot <= last; slot++) {
		if (tier_slot_place(volume, slot) != TIER_UNMAPPED)
			continue;
		tier_losses_remove(&damage->lost,
				   tier_range_of(volume,
						 tier_slot_start(pool, slot),
						 tier_slot_sectors(pool)));
		damage->changed = true;
	}
}

struct tier_damage *tier_damage_create(struct tier_pool *pool)
{
	struct tier_damage *damage = tier_calloc(1, sizeof(*damage));
	const struct tier_losses *logged = &pool->store->state.losses;
	unsigned int i, v;

	if (!damage)
		return NULL;
	damage->pool = pool;
	damage->lost = *logged;
	for (i = 0; i < logged->count; i++)
		forget_unmapped(damage, logged->range[i]);
	tier_for_each_volume(pool, v)
		mark(pool->volume[v], damage);
	return damage;
}

static struct tier_damage *damage_of(struct tier_volume *volume)
{
	lockdep_assert_held(&volume->pool->lock);
	return volume->pool->damage;
}

bool tier_is_lost(struct tier_volume *volume, sector_t sector, u32 sectors)
{
	return tier_losses_overlap(&damage_of(volume)->lost,
				   tier_range_of(volume, sector, sectors));
}

bool tier_give_up(struct tier_volume *volume, sector_t sector, u32 sectors)
{
	struct tier_range range = tier_range_of(volume, sector, sectors);
	struct tier_damage *damage = damage_of(volume);

	if (damage->lost.count >= MAX_GIVEN_UP &&
	    !tier_is_lost(volume, sector - !!sector, sectors + !!sector))
		return false;
	if (tier_losses_add(&damage->lost, range))
		return false;
	damage->changed = true;
	mark(volume, damage);
	return true;
}

bool tier_regain(struct tier_volume *volume, sector_t sector, u32 sectors)
{
	struct tier_damage *damage = damage_of(volume);

	if (!tier_is_lost(volume, sector, sectors))
		return true;
	if (tier_losses_remove(&damage->lost,
			       tier_range_of(volume, sector, sectors)))
		return false;
	damage->changed = true;
	mark(volume, damage);
	return true;
}

/* Only a report: what does not fit is found again by a later pass. */
void tier_note_unreadable(struct tier_volume *volume, sector_t sector,
			  u32 sectors, bool unreadable)
{
	struct tier_range range = tier_range_of(volume, sector, sectors);
	struct tier_losses *table = &damage_of(volume)->unreadable;

	if (unreadable)
		tier_losses_add(table, range);
	else if (tier_losses_overlap(table, range))
		tier_losses_remove(table, range);
}

bool tier_is_unreadable(struct tier_volume *volume, sector_t sector,
			u32 sectors)
{
	return tier_losses_overlap(&damage_of(volume)->unreadable,
				   tier_range_of(volume, sector, sectors));
}

void tier_forget_unreadable(struct tier_damage *damage)
{
	damage->unreadable.count = 0;
}

const struct tier_losses *tier_lost_ranges(const struct tier_damage *damage)
{
	return &damage->lost;
}

const struct tier_losses *
tier_unreadable_ranges(const struct tier_damage *damage)
{
	return &damage->unreadable;
}

/* The record that deletes the volume drops them from the store's table. */
void tier_damage_drop_volume(struct tier_volume *volume)
{
	struct tier_damage *damage = damage_of(volume);

	tier_losses_drop_volume(&damage->lost, volume->id);
	tier_losses_drop_volume(&damage->unreadable, volume->id);
}

bool tier_damage_seal(struct tier_damage *damage)
{
	if (!damage->changed)
		return false;
	damage->pool->store->state.losses = damage->lost;
	damage->changed = false;
	return true;
}
