/* SPDX-License-Identifier: GPL-2.0 */
/* Puts the parts of map/ together, for the administration. All calls sleep. */
#ifndef DM_TIER_MAP_OPEN_H
#define DM_TIER_MAP_OPEN_H

#include "format/store.h"
#include "map/map.h"
#include "sync/backlog.h"

/* It has no volumes yet. They are added to its view, and then it is loaded. */
struct tier_map *tier_map_create(struct tier_members *members,
				 struct tier_parts *parts,
				 struct tier_worker *committer,
				 struct tier_backlog *backlog);
int tier_map_load(struct tier_map *map, const struct tier_store *store);
/* Ends its listeners' work, so that they can be freed. Nothing wakes them again. */
void tier_map_halt(struct tier_map *map);
void tier_map_destroy(struct tier_map *map);

/* A space for the store's members as they now are. The maps hold still. */
struct tier_space *tier_map_new_space(struct tier_map *map,
				      const struct tier_store *store);

#endif
