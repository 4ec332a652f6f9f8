/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Keeps two good copies of the log. One that fell behind is mended. One that
 * keeps failing, is on a member being drained, or is too small for a pool that
 * has grown, is moved; if no free area is large enough, one is fenced off and
 * emptied first. A label that failed is tried again. Calls need the store lock.
 */
#ifndef DM_TIER_COPIES_H
#define DM_TIER_COPIES_H

#include "pool.h"

struct tier_copies *tier_copies_create(struct tier_pool *pool);
void tier_copies_destroy(struct tier_copies *copies);

/*
 * Takes one short step, and sets @delay to the jiffies until the next, or to
 * MAX_JIFFY_OFFSET if all is well. An error is the store's, and fatal.
 */
int tier_copies_tend(struct tier_copies *copies, unsigned long *delay);
/* Gives up a move under way, lifts its fence, and forgets past failures. */
void tier_copies_reset(struct tier_copies *copies);

#endif
