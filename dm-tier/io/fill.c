// SPDX-License-Identifier: GPL-2.0
#include "io/fill.h"
#include "map/parts.h"

/* A writer that appends more at a time is not slowed much by a commit for each. */
#define MAX_APPEND_SECTORS (TIER_CHUNK_SECTORS / 8)

static bool reserve(struct tier_io *io, u32 weight)
{
	if (!tier_parts_reserve(io_map(io), weight))
		return false;
	io->write.weight = weight;
	return true;
}

void tier_fill_release(struct tier_io *io)
{
	tier_parts_unreserve(io_map(io), io->write.weight);
	io->write.weight = 0;
	tier_free(io->write.part);
	io->write.part = NULL;
}

/* With no change pending, the write before it was synced. */
static bool may_be_synced_append(struct tier_io *io)
{
	return !(io->flags & TIER_IO_OWN) &&
	       io->event.sectors <= MAX_APPEND_SECTORS &&
	       !tier_changes_pending(io_map(io)->changes, io->inlet->volume);
}

bool tier_fill_continues(struct tier_io *io)
{
	const struct tier_vmap *volume = io->inlet->volume;
	vslot_t slot = tier_io_slot(io);

	return !tier_io_offset(io) && slot && volume->place[slot - 1] &&
	       !test_bit(slot - 1, volume->partial);
}

void tier_fill_plan_first(struct tier_io *io)
{
	const struct tier_parts *parts = io_map(io)->parts;
	u32 grain = 1U << parts->grain_shift,
	    size = tier_slot_sectors(io_members(io));
	struct tier_write *write = &io->write;

	write->from = round_down(write->from, grain);
	write->to = round_up(write->to, grain);
	if (tier_fill_continues(io) && may_be_synced_append(io))
		write->to = clamp_t(u32, TIER_CHUNK_SECTORS, write->to, size);
	if (write->to - write->from < tier_io_slot_sectors(io) &&
	    write->job.count == 1 &&
	    !tier_slots_lost(io->inlet->volume, tier_io_slot(io), 1) &&
	    reserve(io, TIER_PART_WEIGHT))
		write->part = tier_zalloc(tier_part_bytes(parts), false);
	if (write->part)
		return;
	write->from = 0;
	write->to = size;
}

/* The first grain of the run that ends with the one before @end. */
static u32 run_start(const struct tier_part *part, u32 end)
{
	bool written = test_bit(end - 1, part->bits);

	while (end && test_bit(end - 1, part->bits) == written)
		end--;
	return end;
}

static u32 count_gaps(const struct tier_part *part, u32 at, u32 end)
{
	u32 gaps = 0;

	for (; (at = find_next_zero_bit(part->bits, end, at)) < end; gaps++)
		at = find_next_bit(part->bits, end, at);
	return gaps;
}

/* Each zeroes as much again as there is before it. */
static u32 grains_ahead(struct tier_io *io, const struct tier_part *part,
			u32 first)
{
	struct tier_map *map = io_map(io);

	if (!first || !test_bit(first - 1, part->bits) ||
	    !may_be_synced_append(io))
		return 0;
	return min(first - run_start(part, first),
		   TIER_CHUNK_SECTORS >> map->parts->grain_shift);
}

/* A run that touches another weighs nothing. */
static bool is_apart(const struct tier_parts *parts,
		     const struct tier_part *part, u32 first, u32 end)
{
	return !(first && test_bit(first - 1, part->bits)) &&
	       !(end < parts->grains && test_bit(end, part->bits));
}

static void join_a_run(const struct tier_part *part, u32 *first, u32 *end,
		       u32 next)
{
	u32 gap = *first ? run_start(part, *first) : 0;

	if (gap)
		*first = gap;
	else
		*end = next;
}

bool tier_fill_plan(struct tier_io *io)
{
	struct tier_map *map = io_map(io);
	struct tier_part *part = tier_map_part(map, io->inlet->volume,
					       tier_io_slot(io));
	unsigned int shift = map->parts->grain_shift;
	struct tier_write *write = &io->write;
	u32 first = write->from >> shift, end = ((write->to - 1) >> shift) + 1;
	u32 next;

	if (!part)
		return !(io->flags & TIER_IO_PADS);
	next = find_next_bit(part->bits, map->parts->grains, first);
	if (io->flags & TIER_IO_PADS ?
		    next < end || write->mends :
		    next >= end && !write->mends &&
			    bio_op(tier_bio_of(io)) == REQ_OP_WRITE_ZEROES)
		return false;

	if (next >= end) {
		end = min(next, end + grains_ahead(io, part, first));
		if (is_apart(map->parts, part, first, end) && !reserve(io, 1))
			join_a_run(part, &first, &end, next);
	}
	if (!test_bit(first, part->bits))
		write->from = first << shift;
	if (!test_bit(end - 1, part->bits))
		write->to = end << shift;
	write->gaps = count_gaps(part, first, end);
	return true;
}

void tier_fill_end(struct tier_io *io)
{
	struct tier_vmap *volume = io->inlet->volume;
	struct tier_write *write = &io->write;
	struct tier_map *map = io_map(io);
	u32 at = DIV_ROUND_UP(write->from, 1U << map->parts->grain_shift);
	u32 end = write->to >> map->parts->grain_shift;
	vslot_t slot = tier_io_slot(io);
	struct tier_part *part;

	while (write->gaps && volume->place[slot] == write->place.mslot &&
	       (part = tier_map_part(map, volume, slot))) {
		u32 first = find_next_zero_bit(part->bits, end, at);

		if (first >= end)
			break;
		at = find_next_bit(part->bits, end, first);
		tier_changes_fill(map->changes, volume, slot, write->place,
				  write->second, part, first, at - first);
		write->gaps--;
	}
}
