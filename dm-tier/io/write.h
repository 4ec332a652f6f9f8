/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Writes that cannot simply be remapped: the first to a slot, those to a slot
 * that is moving or has a second place, and zeros for part of one. The bio itself is never submitted,
 * so that it can be tried again.
 */
#ifndef DM_TIER_IO_WRITE_H
#define DM_TIER_IO_WRITE_H

#include "io/request.h"

/* A write, or write-zeroes, within one slot. Ends it, now or later. Sleeps. */
void tier_write(struct tier_io *io);

#endif
