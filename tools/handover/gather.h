/* SPDX-License-Identifier: GPL-2.0 */
/* The step of a release that puts the volume's data in its place on the disk. */
#ifndef TIERCTL_HANDOVER_GATHER_H
#define TIERCTL_HANDOVER_GATHER_H

#include "handover/steps.h"

/* Moves every slot home that can be, and all others out of the way. */
int gather_volume(struct handover *h, const struct offsets *marks);

#endif
