// SPDX-License-Identifier: GPL-2.0
/*
 * A recording may start from what an earlier cut left. Where no flush had covered
 * a write, the places of a pair may disagree, and so may the copies of the log.
 */
#include "world.h"

static void inherit(struct world *world, struct volume *volume)
{
	const struct tier_volume_state *found = cut_volume(world, volume);
	size_t bytes = world->slot_sectors * sizeof(u64);
	vslot_t slot;

	if (!found)
		return;
	volume->promised = found->sectors;
	volume->survives |= world->absent;
	medium_grow(&volume->medium, found->slots * world->slot_sectors, 0);
	for (slot = 0; slot < found->slots; slot++) {
		const u64 *words = cut_slot(world, found, slot);
		u32 sector = slot * world->slot_sectors;

		memcpy(volume->medium.durable + sector, words, bytes);
		memcpy(volume->medium.latest + sector, words, bytes);
	}
}

static void add_rival(struct world *world, struct volume *volume,
		      typeof(cut_slot) *read)
{
	const struct tier_volume_state *found = cut_volume(world, volume);
	u32 slot, sectors = volume->medium.sectors;
	u64 *rival;

	if (!found || found->sectors != volume->promised)
		return;
	rival = must_allocate(sectors, sizeof(u64));
	memcpy(rival, volume->medium.durable, sectors * sizeof(u64));
	for (slot = 0; slot < found->slots; slot++) {
		const u64 *words = read(world, found, slot);

		if (words && !cut_strands(world, found, slot))
			memcpy(rival + slot * world->slot_sectors, words,
			       world->slot_sectors * sizeof(u64));
	}
	volume->rival[volume->rivals++] = rival;
	volume->rival_sectors = sectors;
}

static void add_rivals(struct world *world, unsigned long gone)
{
	struct tier_error error;
	unsigned int i;

	if (cut_load(world, gone, &error))
		return;
	for (i = 0; i < ARRAY_SIZE(world->volume); i++) {
		add_rival(world, &world->volume[i], cut_slot);
		add_rival(world, &world->volume[i], cut_second);
	}
}

void past_inherit(struct world *world)
{
	unsigned long upper = cut_upper_disks(world);
	struct tier_error error;
	unsigned int i;

	cut_power(world, 0);
	if (cut_load(world, world->absent, &error))
		world_fail(world, "the pool does not come up: %s",
			   error.detail);
	for (i = 0; i < ARRAY_SIZE(world->volume); i++)
		inherit(world, &world->volume[i]);
	add_rivals(world, 0);
	for_each_set_bit(i, &upper, RECORD_DISKS)
		add_rivals(world, BIT(i));
}

bool past_rivals(const struct volume *volume, u32 sector, u64 word)
{
	u32 i;

	if (volume->medium.durable_since[sector] ||
	    sector >= volume->rival_sectors)
		return false;
	for (i = 0; i < volume->rivals; i++) {
		if (volume->rival[i][sector] == word)
			return true;
	}
	return false;
}

void past_settle(struct volume *volume)
{
	while (volume->rivals)
		free(volume->rival[--volume->rivals]);
}
