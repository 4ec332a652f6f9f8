/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An adopted volume fills its disk, and leaves no room there for second places of
 * its edges, or for the log. Slots that hold only zeros need no place, and make it.
 */
#ifndef TIERCTL_HANDOVER_ZEROS_H
#define TIERCTL_HANDOVER_ZEROS_H

#include "handover/steps.h"

/*
 * Unmaps up to @wanted such slots of the planned volume, and returns how many. It
 * only reads, and gives up after a bounded search.
 */
u32 unmap_zeros(struct handover *h, u32 wanted);

#endif
