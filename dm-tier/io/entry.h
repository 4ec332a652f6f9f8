/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Where bios enter and leave. entry.c sends each on one of these ways:
 *
 *   remap.c    reads, and writes to slots that are mapped, unpaired and not busy
 *   write.c    other writes, one slot at a time
 *   discard.c  discards, and zeros for whole slots
 *   reread.c   a read that comes back failed, or with data not yet to be trusted
 *
 * All but the first may make a bio wait; the backlog then dispatches it afresh.
 */
#ifndef DM_TIER_IO_ENTRY_H
#define DM_TIER_IO_ENTRY_H

#include <linux/device-mapper.h>

#include "io/path.h"

/* For both targets. */
void tier_io_setup(struct dm_target *ti);
int tier_io_map(struct tier_inlet *inlet, struct bio *bio);
int tier_io_end(struct dm_target *ti, struct bio *bio, blk_status_t *error);
/* For the backlog. */
void tier_io_dispatch(struct bio *bio);

#endif
