/* SPDX-License-Identifier: GPL-2.0 */
/* Turns a plain disk into the slowest member of a new pool. */
#ifndef TIERCTL_HANDOVER_ADOPT_H
#define TIERCTL_HANDOVER_ADOPT_H

#include "handover/handover.h"

/*
 * Makes a pool whose volume is the disk, and overwrites the other devices. Each
 * has its tier set. Finishes an adoption that was cut short, and succeeds if
 * there is nothing left to do.
 */
int handover_adopt(struct handover *h, const char *name, u64 slot_size);

/* The rest of one, for a pool that load_pool() has loaded. */
int resume_adoption(struct handover *h);

#endif
