/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Tells flash which of its slots have been freed, a run at a time and with rests
 * between. A run is taken from the free space while its discard is in flight, so
 * no write can overtake it. Only the mover calls this.
 */
#ifndef DM_TIER_PLACEMENT_TRIM_H
#define DM_TIER_PLACEMENT_TRIM_H

#include "map/map.h"

struct tier_trimmer {
	struct tier_map *map;
	struct delayed_work work;
};

void tier_trim_init(struct tier_trimmer *trimmer, struct tier_map *map);
/* Slots may have been freed. */
void tier_trim_soon(struct tier_trimmer *trimmer);
/* Sleeps until it is idle, which it stays until the next tier_trim_soon(). */
void tier_trim_stop(struct tier_trimmer *trimmer);

#endif
