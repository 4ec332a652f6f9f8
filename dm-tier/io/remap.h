/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The fast path: reads, and writes to slots that are mapped, unpaired and not busy. The bio
 * itself is aimed at a member, inside a gate, and never waits. It takes the map
 * lock only for a slot that is busy, in doubt, or of a volume that has lost data.
 */
#ifndef DM_TIER_IO_REMAP_H
#define DM_TIER_IO_REMAP_H

#include "io/request.h"

/* Returns whether the caller is to submit the bio. If not, it ends by itself. */
bool tier_remap_read(struct tier_io *io, struct bio *bio);
/* Likewise; but if not, the bio is as it was, and has to go the slow way. */
bool tier_remap_write(struct tier_io *io, struct bio *bio);
/* When it is back. Returns whether it is a read that has to be reviewed. */
bool tier_remap_end(struct tier_io *io, struct bio *bio, blk_status_t error);

#endif
