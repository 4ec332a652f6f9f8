/* SPDX-License-Identifier: GPL-2.0 */
/* Frees what committed changes have let go, once no bio can be aimed at it. */
#ifndef DM_TIER_MAP_REAP_H
#define DM_TIER_MAP_REAP_H

#include "map/map.h"

/* For map/changes.c. */
void tier_reaper_init(struct tier_changes *changes);
/* Sleeps until all that was committed is reaped. */
void tier_changes_settle(struct tier_changes *changes);

#endif
