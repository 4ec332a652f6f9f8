/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the steps of adoption and release share. Steps are for handover/ alone,
 * and run between handover_begin() and handover_end(). Each returns 0, or a
 * negative errno with the handover's error filled in.
 */
#ifndef TIERCTL_HANDOVER_STEPS_H
#define TIERCTL_HANDOVER_STEPS_H

#include "handover/handover.h"

#define CHUNK_BYTES (4U << 20)

static inline const struct tier_candidate *the_disk(const struct handover *h)
{
	return &h->devices[0];
}

static inline struct tier_volume_state *the_volume(const struct handover *h)
{
	return h->store->state.volume[TIER_DEFAULT_VOLUME];
}

static inline u64 slots_to_bytes(const struct handover *h, u64 slots)
{
	return slots << h->store->label.slot_shift;
}

/* Where the second of the two stretches that may hold signatures starts. */
static inline u64 tail_start(const struct handover *h)
{
	u64 start = max_t(u64, the_disk(h)->bytes, HEAD_BYTES + TAIL_BYTES) -
		    TAIL_BYTES;

	return start - start % TIER_BLOCK_SIZE;
}

#endif
