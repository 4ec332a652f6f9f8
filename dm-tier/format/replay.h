/* SPDX-License-Identifier: GPL-2.0 */
/* Turns log records back into state. */
#ifndef DM_TIER_FORMAT_REPLAY_H
#define DM_TIER_FORMAT_REPLAY_H

#include "format/state.h"

/* Applies one record, trusting nothing in it. -EUCLEAN or -ENOMEM. */
int tier_record_apply(struct tier_state *state, const struct tier_label *label,
		      const struct tier_disk_record *record);

#endif
