// SPDX-License-Identifier: GPL-2.0
#include "writeback/pad.h"
#include "device/failure.h"

#define PARTS_A_HOLD 256

static bool is_on_disk(struct tier_map *map, u64 key)
{
	const struct tier_vmap *volume = map->view.volume[tier_key_volume(key)];
	mslot_t place = volume->place[tier_key_address(key)];

	return !tier_on_failed(map->members, place) &&
	       tier_on_slowest(tier_map_space(map), place);
}

static const struct tier_part *next_part(struct tier_map *map, u64 *cursor)
{
	u32 budget = PARTS_A_HOLD;

	while (map->parts_limit &&
	       map->parts->weight > map->parts_limit - map->parts_limit / 4 &&
	       budget--) {
		const struct tier_part *part = tier_part_from(map->parts,
							      *cursor);

		*cursor = part ? part->node.key : 0;
		if (!part || is_on_disk(map, *cursor))
			return part;
		++*cursor;
	}
	return NULL;
}

void tier_pad_some(struct tier_destager *destager, struct tier_map *map,
		   u64 *cursor)
{
	unsigned long flags = tier_map_lock(map);
	const struct tier_part *part = next_part(map, cursor);
	u32 offset = 0, sectors = 0;
	bool written;

	if (part) {
		offset = find_first_zero_bit(part->bits, map->parts->grains)
			 << map->parts->grain_shift;
		sectors = tier_part_run(map->parts, part, offset,
					max(TIER_CHUNK_SECTORS,
					    1U << map->parts->grain_shift),
					&written);
	}
	tier_map_unlock(map, flags);
	if (sectors)
		tier_destage_pad(destager, tier_key_volume(*cursor),
				 tier_slot_start(map->members,
						 tier_key_address(*cursor)) +
					 offset,
				 sectors);
}
