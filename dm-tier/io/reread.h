/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reads that have come back, and cannot simply be ended: they failed, or met
 * data that no flush has proved yet. What has to be read again is fetched a slot
 * at a time, from its good copy or its place, and judged in the same way.
 */
#ifndef DM_TIER_IO_REREAD_H
#define DM_TIER_IO_REREAD_H

#include "io/request.h"

/* Ends the bio, now or later. Any context. */
void tier_read_review(struct tier_io *io, blk_status_t status);
/* Likewise, for one that was never sent, and is in no gate. */
void tier_read_afresh(struct tier_io *io);
/* Goes on with such a read, after it has waited. */
void tier_reread(struct tier_io *io);

#endif
