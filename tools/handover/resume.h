/* SPDX-License-Identifier: GPL-2.0 */
/* Takes up an adoption or release that was cut short, whichever it was. */
#ifndef TIERCTL_HANDOVER_RESUME_H
#define TIERCTL_HANDOVER_RESUME_H

#include "handover/handover.h"

/* Finishes either, or returns -ENXIO if the disk is in the midst of neither. */
int handover_resume(struct handover *h);

/* 1 if the disk is labelled or marked for this pool, 0 if not, or an errno. */
int handover_involves(struct handover *h, const u8 pool[TIER_UUID_SIZE]);

#endif
