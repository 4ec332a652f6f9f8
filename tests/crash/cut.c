// SPDX-License-Identifier: GPL-2.0
/* Cuts the power, and judges what is left by what the volumes had promised. */
#include "world.h"

#define BLOCK_SECTORS (TIER_BLOCK_SIZE / SECTOR_BYTES)

/* What a disk does with its pending writes. */
enum fate {
	KEEP_METADATA,
	KEEP_DATA,
	KEEP_NONE,
	KEEP_ALL,
	KEEP_SOME,
	TEAR_HALF,
	TEAR_SLIGHTLY,
	FATES
};

static u32 roll(u64 *dice, u32 sides)
{
	*dice = *dice * 6364136223846793005ULL + 1442695040888963407ULL;
	return (*dice >> 32) * sides >> 32;
}

/* In sixteenths, for each of its sectors. */
static u32 chance_of(const struct pending *write, enum fate fate, u64 *dice)
{
	switch (fate) {
	case KEEP_METADATA:
		return write->event->metadata ? 16 : 0;
	case KEEP_DATA:
		return write->event->metadata ? 0 : 16;
	case KEEP_NONE:
		return 0;
	case KEEP_SOME:
		return 16 * roll(dice, 2);
	case TEAR_HALF:
		return 8;
	case TEAR_SLIGHTLY:
		return 15;
	default:
		return 16;
	}
}

static void cut_disk(struct disk *disk, enum fate fate, u64 *dice)
{
	const struct medium *medium = &disk->medium;
	u32 i, sector;

	memcpy(disk->remains, medium->durable, medium->sectors * sizeof(u64));
	for (i = 0; i < medium->nr_pending; i++) {
		const struct pending *write = &medium->pending[i];
		u32 chance = chance_of(write, fate, dice);

		for (sector = write->sector; chance && sector < write->end;
		     sector++) {
			if (pending_counts(medium, write, sector) &&
			    (chance == 16 || roll(dice, 16) < chance))
				disk->remains[sector] = pending_word(write,
								     sector);
		}
	}
}

static void read_remains(struct tier_host *host, struct tier_transfer *t,
			 unsigned int count)
{
	const struct world *world = container_of(host, struct world, host);

	for (; count; count--, t++) {
		const struct disk *disk = t->device;

		if (t->write || (t->block + t->count) * BLOCK_SECTORS >
					disk->medium.sectors)
			world_fail(world, "loading wrote, or read too far");
		recording_expand(world->recording,
				 disk->remains + t->block * BLOCK_SECTORS,
				 t->count * BLOCK_SECTORS, t->data);
		t->error = 0;
	}
}

static int load(struct world *world, bool with_leaver, struct tier_error *error)
{
	struct tier_candidate candidates[RECORD_DISKS];
	unsigned int i, count = 0, flags = 0;
	int r;

	for (i = 0; i < RECORD_DISKS; i++) {
		struct disk *disk = &world->disk[i];

		if (disk->membership == OUTSIDE ||
		    (disk->membership == LEAVING && !with_leaver))
			continue;
		if (disk->membership == JOINING)
			flags = TIER_ASSEMBLE_EXTEND;
		candidates[count] = (struct tier_candidate){
			.device = disk,
			.name = "a disk",
			.bytes = (u64)disk->medium.sectors * SECTOR_BYTES,
			.block_shift = TIER_SECTOR_SHIFT,
			.tier = disk->tier,
		};
		if (tier_probe(&world->host, &candidates[count++]))
			abort();
	}

	tier_store_destroy(world->store);
	world->store = NULL;
	if (tier_all_blank(candidates, count))
		return 0;
	world->store = tier_store_create(&world->host);
	r = tier_assemble(world->store, candidates, count, flags, error);
	return r ? r : tier_store_load(world->store, error);
}

void cut_power(struct world *world, u64 seed)
{
	u64 dice = seed * 0x9e3779b97f4a7c15ULL + world->now;
	/* Half of all cuts set metadata against data on every disk alike. */
	u32 i, shared = roll(&dice, 4);
	struct tier_error error;

	for (i = 0; i < RECORD_DISKS; i++) {
		if (world->disk[i].membership != OUTSIDE)
			cut_disk(&world->disk[i],
				 shared <= KEEP_DATA ? shared :
						       roll(&dice, FATES),
				 &dice);
	}
	world->host.transfer = read_remains;
	if (load(world, true, &error) && load(world, false, &error))
		world_fail(world, "the pool does not come up: %s",
			   error.detail);
}

const u64 *cut_slot(const struct world *world,
		    const struct tier_volume_state *volume, vslot_t slot)
{
	mslot_t mslot = volume->map[slot];
	const struct disk *disk;

	if (mslot == TIER_UNMAPPED)
		return NULL;
	disk = world->store->device[tier_mslot_member(mslot)];
	return disk->remains + tier_mslot_number(mslot) * world->slot_sectors;
}

static void judge_slot(const struct world *world, const struct volume *volume,
		       const struct tier_volume_state *found, vslot_t slot)
{
	const u64 *words = cut_slot(world, found, slot);
	const struct medium *medium = &volume->medium;
	u32 i, sector = slot * world->slot_sectors;

	if (words && !memcmp(words, medium->durable + sector,
			     world->slot_sectors * sizeof(u64)))
		return;
	for (i = 0; i < world->slot_sectors; i++, sector++) {
		u64 word = words ? words[i] : 0;

		if (!medium_may_hold(medium, sector, word))
			world_fail(world,
				   "a cut leaves %#llx in sector %u of %s (member slot %#x), where event %u promised %#llx",
				   word, sector, volume->name, found->map[slot],
				   medium->durable_since[sector],
				   medium->durable[sector]);
	}
}

/* Returns how many of the pool's slots are this volume's. */
static u32 judge_volume(const struct world *world, const struct volume *volume)
{
	const struct tier_volume_state *found = NULL;
	u64 sectors = 0;
	vslot_t slot;
	int id;

	if (!volume->promised && !volume->announced)
		return 0;
	id = world->store ?
		     tier_state_find(&world->store->state, volume->name) :
		     -ENOENT;
	if (id >= 0) {
		found = world->store->state.volume[id];
		sectors = found->sectors;
	}
	if (sectors != volume->promised && sectors != volume->announced)
		world_fail(world, "a cut leaves %s with %llu sectors, not %u",
			   volume->name, sectors, volume->promised);
	for (slot = 0; found && slot < found->slots; slot++)
		judge_slot(world, volume, found, slot);
	return slot;
}

void cut_judge(const struct world *world)
{
	unsigned int i;
	u64 slots = 0;

	for (i = 0; i < ARRAY_SIZE(world->volume); i++)
		slots += judge_volume(world, &world->volume[i]);
	if (world->store && slots != world->store->state.slots)
		world_fail(world, "a cut brings back a deleted volume");
}
