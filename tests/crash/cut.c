// SPDX-License-Identifier: GPL-2.0
/* Cuts the power, and reads what is left. */
#include "format/remains.h"

#include "world.h"

#define BLOCK_SECTORS (TIER_BLOCK_SIZE / SECTOR_BYTES)
#define MAX_SLOT_SECTORS (1U << (TIER_MAX_SLOT_SHIFT - TIER_SECTOR_SHIFT))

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
	unsigned int i, count = 0;
	unsigned int flags = world->gone ? TIER_ASSEMBLE_DEGRADED :
					   TIER_ASSEMBLE_WITHOUT_FAILED;
	int r;

	for (i = 0; i < RECORD_DISKS; i++) {
		struct disk *disk = &world->disk[i];

		if (disk->membership == OUTSIDE || world->gone & BIT(i) ||
		    (disk->membership == LEAVING && !with_leaver))
			continue;
		if (disk->membership == JOINING)
			flags |= TIER_ASSEMBLE_EXTEND;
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

	for (i = 0; i < RECORD_DISKS; i++) {
		if (world->disk[i].membership != OUTSIDE)
			cut_disk(&world->disk[i],
				 shared <= KEEP_DATA ? shared :
						       roll(&dice, FATES),
				 &dice);
	}
}

int cut_load(struct world *world, unsigned long gone, struct tier_error *error)
{
	world->host.transfer = read_remains;
	world->gone = gone;
	return load(world, true, error) ? load(world, false, error) : 0;
}

unsigned long cut_upper_disks(const struct world *world)
{
	unsigned long disks = 0;
	unsigned int i;
	u8 slowest = 0;

	for (i = 0; i < RECORD_DISKS; i++) {
		if (world->disk[i].membership != OUTSIDE)
			slowest = max(slowest, world->disk[i].tier);
	}
	for (i = 0; i < RECORD_DISKS; i++) {
		if (world->disk[i].membership != OUTSIDE &&
		    world->disk[i].tier < slowest)
			disks |= BIT(i);
	}
	return disks;
}

const struct tier_volume_state *cut_volume(const struct world *world,
					   const struct volume *volume)
{
	int id = world->store ?
			 tier_state_find(&world->store->state, volume->name) :
			 -ENOENT;

	return id < 0 ? NULL : world->store->state.volume[id];
}

static u16 id_of(const struct world *world,
		 const struct tier_volume_state *volume)
{
	return tier_state_find(&world->store->state, volume->name);
}

bool cut_doubts(const struct world *world,
		const struct tier_volume_state *volume, vslot_t slot)
{
	return world->store->state.wlog.leases.count &&
	       tier_store_doubts(world->store, id_of(world, volume), slot);
}

bool cut_strands(const struct world *world,
		 const struct tier_volume_state *volume, vslot_t slot)
{
	mslot_t place = volume->map[slot];

	return (place && !tier_store_source(world->store, place)) ||
	       cut_doubts(world, volume, slot);
}

static bool is_poison(const struct world *world, u64 word)
{
	u8 poison[SECTOR_BYTES], sector[SECTOR_BYTES];

	if (word < WORD_RAW)
		return false;
	tier_poison_fill(&world->store->label, poison, sizeof(poison));
	recording_expand(world->recording, &word, 1, sector);
	return tier_is_poison(poison, sector);
}

static const u64 *read_place(const struct world *world, mslot_t place,
			     bool lost, u64 *buffer)
{
	const struct disk *disk =
		world->store->device[tier_mslot_member(place)];
	const u64 *words;
	u32 i;

	if (!place) {
		for (i = 0; i < world->slot_sectors; i++)
			buffer[i] = lost ? WORD_LOST : 0;
		return buffer;
	}
	if (!disk)
		world_fail(world, "a cut leaves a source on a missing member");
	words = disk->remains + tier_mslot_number(place) * world->slot_sectors;
	for (i = 0; lost && i < world->slot_sectors; i++)
		buffer[i] = is_poison(world, words[i]) ? WORD_LOST : words[i];
	return lost ? buffer : words;
}

/* Puts zeros for what is unwritten, and the dirty lines, over what a place holds. */
static const u64 *cover(const struct world *world,
			const struct tier_volume_state *volume, vslot_t slot,
			const u64 *words, u64 *buffer)
{
	const struct tier_state *state = &world->store->state;
	u32 at, n, size = world->slot_sectors;
	const struct tier_dirty_line *line;
	const struct tier_part *part;
	bool written;
	u64 key;

	if (!test_bit(slot, volume->partial) && !test_bit(slot, volume->dirty))
		return words;
	memmove(buffer, words, size * sizeof(u64));
	part = tier_part_find(&state->parts, id_of(world, volume), slot);
	for (at = 0; at < size && !cut_strands(world, volume, slot); at += n) {
		n = tier_part_run(&state->parts, part, at, size - at, &written);
		if (!written)
			memset(buffer + at, 0, n * sizeof(u64));
	}
	key = tier_key(id_of(world, volume), (u64)slot * size);
	tier_for_each_dirty(line, &state->wlog.lines, key, key + size) {
		struct tier_spot spot = tier_wlog_locate(&state->wlog.span,
							 ilog2(size),
							 line->position);
		const struct disk *disk =
			world->store->device[tier_mslot_member(spot.mslot)];

		if (cut_doubts(world, volume, slot))
			break;
		if (line->damaged)
			world_fail(world, "a cut leaves a damaged line");
		memcpy(buffer + (line->node.key - key),
		       disk->remains + spot.sector,
		       line->sectors * sizeof(u64));
	}
	return buffer;
}

const u64 *cut_slot(const struct world *world,
		    const struct tier_volume_state *volume, vslot_t slot)
{
	static u64 buffer[MAX_SLOT_SECTORS];
	mslot_t place = volume->map[slot];

	bool stranded = cut_strands(world, volume, slot);

	if (place)
		place = stranded ? TIER_UNMAPPED :
				   tier_store_source(world->store, place);
	return cover(world, volume, slot,
		     read_place(world, place,
				test_bit(slot, volume->lost) || stranded,
				buffer),
		     buffer);
}

const u64 *cut_second(const struct world *world,
		      const struct tier_volume_state *volume, vslot_t slot)
{
	static u64 buffer[MAX_SLOT_SECTORS];
	const struct tier_store *store = world->store;
	unsigned long out = tier_store_missing(store) |
			    tier_label_flagged(&store->label,
					       TIER_MEMBER_FAILED);
	mslot_t place = volume->map[slot];
	mslot_t second = tier_seconds_get(&store->state.seconds, place);

	if (!second || cut_doubts(world, volume, slot) ||
	    tier_mslot_on(place, out) || tier_mslot_on(second, out))
		return NULL;
	return cover(world, volume, slot,
		     read_place(world, second, test_bit(slot, volume->lost),
				buffer),
		     buffer);
}
