/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Writes to what is unwritten. Such a write is padded with zeros to whole grains, and
 * further only where that spares a commit, or where the parts are at their limit. Calls
 * need the map lock, and a write whose from and to are still its own.
 */
#ifndef DM_TIER_IO_FILL_H
#define DM_TIER_IO_FILL_H

#include "io/request.h"

/* For a first write that has its slots. */
void tier_fill_plan_first(struct tier_io *io);
/* For one to a mapped slot: sets its gaps. Returns false if it would change nothing. */
bool tier_fill_plan(struct tier_io *io);
/* Gives back what either has taken, but for changes. */
void tier_fill_release(struct tier_io *io);
/* Whether a first write starts where a slot ends that is all written. */
bool tier_fill_continues(struct tier_io *io);
/* After a write to a mapped slot that stands. Uses up as many of its gaps as it can. */
void tier_fill_end(struct tier_io *io);

#endif
