/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Partial slots in a running pool. A sweep has to fit its ring, so their weight is
 * limited. Calls need the map lock.
 */
#ifndef DM_TIER_MAP_PARTS_H
#define DM_TIER_MAP_PARTS_H

#include "map/map.h"

/* NULL for a slot that is whole, or unmapped. */
static inline struct tier_part *tier_map_part(struct tier_map *map,
					      const struct tier_vmap *volume,
					      vslot_t slot)
{
	tier_map_assert_locked(map);
	return test_bit(slot, volume->partial) ?
		       tier_part_find(map->parts, volume->id, slot) :
		       NULL;
}

/* How many of the @most sectors from @sector on, within its slot, are alike. */
static inline u32 tier_map_written(struct tier_map *map,
				   const struct tier_vmap *volume,
				   sector_t sector, u32 most, bool *written)
{
	u32 size = tier_slot_sectors(map->members),
	    offset = sector & (size - 1);

	return tier_part_run(map->parts,
			     tier_map_part(map, volume,
					   sector >> map->members->slot_shift),
			     offset, min(most, size - offset), written);
}

/* For what a write in flight may add. */
static inline bool tier_parts_reserve(struct tier_map *map, u32 weight)
{
	tier_map_assert_locked(map);
	if (map->parts->weight + map->parts_reserved + weight >
	    map->parts_limit)
		return false;
	map->parts_reserved += weight;
	return true;
}

static inline void tier_parts_unreserve(struct tier_map *map, u32 weight)
{
	tier_map_assert_locked(map);
	map->parts_reserved -= weight;
}

#endif
