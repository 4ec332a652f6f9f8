/* SPDX-License-Identifier: GPL-2.0 */
/* Writes that the pool makes to its own volumes. They pass by the write log and RAM. */
#ifndef DM_TIER_IO_OWN_H
#define DM_TIER_IO_OWN_H

#include "io/request.h"

/*
 * The caller has made the bio, within one slot and with the volume's sector, and has set
 * done. @flags are TIER_IO_SINKS and TIER_IO_PADS. May sleep.
 */
void tier_own_write(struct tier_own_io *own, struct tier_inlet *inlet,
		    u32 flags);

#endif
