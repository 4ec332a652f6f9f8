/* SPDX-License-Identifier: GPL-2.0 */
/* The sectors that hide a disk's signatures while it changes hands. */
#ifndef TIERCTL_HANDOVER_MARKS_H
#define TIERCTL_HANDOVER_MARKS_H

#include "handover/steps.h"

int plan_marks(struct handover *h, image_fn image, struct offsets *marks);
/* Puts in those that fall within this piece of the disk's image. */
void overlay_marks(const struct handover *h, const struct offsets *marks,
		   u8 *data, u64 offset, size_t bytes);
int write_marks(struct handover *h, const struct offsets *marks);
/* Restores from the volume each sector that still holds a mark. */
int remove_marks(struct handover *h);
/* As handover_involves(); a NULL @pool stands for any. */
int disk_names_pool(struct handover *h, const u8 *pool);
/* Whether the volume's slot can lie at its own place on the disk. */
bool can_be_home(const struct handover *h, const struct offsets *marks,
		 vslot_t slot);

#endif
