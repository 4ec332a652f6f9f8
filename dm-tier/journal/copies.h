/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Looks after the copies of the log. One that is behind is mended. One that
 * keeps failing, is on a member being drained, or is too small for a pool that
 * has grown, is moved; if no free area is large enough, one is fenced off and
 * emptied first. A label that failed is tried again. Only the chores call this,
 * with the store lock.
 */
#ifndef DM_TIER_JOURNAL_COPIES_H
#define DM_TIER_JOURNAL_COPIES_H

#include "format/store.h"
#include "map/map.h"
#include "sync/worker.h"

struct tier_copies *tier_copies_create(struct tier_store *store,
				       struct tier_map *map,
				       struct tier_worker *mover);
void tier_copies_destroy(struct tier_copies *copies);

/*
 * Takes one short step, and sets @delay to the jiffies until the next, or to
 * MAX_JIFFY_OFFSET if all is well. An error is the store's, and fatal.
 */
int tier_copies_tend(struct tier_copies *copies, unsigned long *delay);
/* Gives up a move under way, lifts its fence, and forgets past failures. */
void tier_copies_reset(struct tier_copies *copies);

#endif
