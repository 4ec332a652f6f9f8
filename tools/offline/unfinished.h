/* SPDX-License-Identifier: GPL-2.0 */
/* What a label says of an adoption or release that is not finished. */
#ifndef TIERCTL_OFFLINE_UNFINISHED_H
#define TIERCTL_OFFLINE_UNFINISHED_H

#include "format/label.h"

/* The member that a label's handover is about, or -ENOENT. */
int handover_disk(const struct tier_label *label);

static inline bool phase_is_adoption(u8 phase)
{
	return phase == TIER_PHASE_MARKING || phase == TIER_PHASE_ADOPTING;
}

#endif
