/* SPDX-License-Identifier: GPL-2.0 */
/* Unmaps the whole slots of a range. The map frees them when that is safe. */
#ifndef DM_TIER_IO_DISCARD_H
#define DM_TIER_IO_DISCARD_H

#include "io/request.h"

/* From discard_cursor on. Ends the bio, now or later. Sleeps. */
void tier_discard(struct tier_io *io);

#endif
