/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A request that goes to slots with dirty lines in its way. It is made durable first, and
 * then the log gets a retraction of those lines. Only then does it end: a start would
 * otherwise bring the lines back, or find neither them nor it.
 */
#ifndef DM_TIER_IO_SUPERSEDE_H
#define DM_TIER_IO_SUPERSEDE_H

#include "io/request.h"

/* For one that changes these sectors. Returns false if it has been ended, or waits. */
bool tier_supersede_begin(struct tier_io *io, sector_t sector, sector_t end);
/* Once it is durable, or has failed. Returns whether it has yet to end. Any context. */
bool tier_supersede_end(struct tier_io *io, blk_status_t error);
/* For a bio that is dispatched at one of the stages after that. */
void tier_supersede_step(struct tier_io *io);

#endif
