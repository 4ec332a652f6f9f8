/* SPDX-License-Identifier: GPL-2.0 */
/* Finds the signatures that a handover must hide, for struct handover_ops. */
#ifndef TIERCTL_HANDOVER_SIGNATURES_H
#define TIERCTL_HANDOVER_SIGNATURES_H

#include "handover/handover.h"

/* What libblkid would find on a disk that held the image. */
int probe_signatures(struct handover *h, image_fn image, struct offsets *found);

#endif
