/* SPDX-License-Identifier: GPL-2.0 */
/* What a stopped pool's sectors read as, where that is not what their slots hold. */
#ifndef TIERCTL_OFFLINE_OVERLAY_H
#define TIERCTL_OFFLINE_OVERLAY_H

#include "format/store.h"

enum overlay_kind {
	OVERLAY_NONE,
	OVERLAY_LINE, /* the write log has them */
	OVERLAY_DAMAGED, /* it should have */
	OVERLAY_UNWRITTEN,
};

struct overlay {
	enum overlay_kind kind;
	u64 end;
	unsigned int member; /* these two say where a line is */
	u64 sector;
};

/* For the sectors from @at on that are alike, in one slot, and before @end. */
struct overlay overlay_at(const struct tier_store *store, u16 id, u64 at,
			  u64 end);

static inline bool has_overlay(const struct tier_volume_state *volume,
			       vslot_t slot)
{
	return test_bit(slot, volume->dirty) || test_bit(slot, volume->partial);
}

#endif
