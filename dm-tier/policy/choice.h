/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which of a slot's two equal places serves a read. The I/O path asks this, with the
 * terms that the policy last gave, and with a count of reads that is its CPU's own.
 */
#ifndef DM_TIER_POLICY_CHOICE_H
#define DM_TIER_POLICY_CHOICE_H

#include "policy/common/types.h"

/* From this size on, reads are likely to be a stream's. */
#define TIER_STREAM_SECTORS 128

/* Golden-ratio steps give any run of reads very nearly its exact share. */
static inline bool tier_falls_in_share(u32 count, u32 share)
{
	return (count * 0x9e3779b9U) >> (32 - TIER_SPILL_BITS) < share;
}

/* For a slot of tier @from, whose copy is on a slower tier @to. */
static inline bool tier_choose_spill(struct tier_spill_terms terms, u8 from,
				     u8 to, u32 count)
{
	return from == terms.from && to == terms.to &&
	       tier_falls_in_share(count, terms.share);
}

/* For twins on one tier. A stream stays on each member for a chunk at a time. */
static inline bool tier_choose_twin(const struct tier_event *read,
				    mslot_t place, mslot_t twin, u32 count)
{
	if (read->sectors < TIER_STREAM_SECTORS)
		return tier_falls_in_share(count, TIER_SPILL_ALL / 2);
	return !(read->sector & TIER_CHUNK_SECTORS) ==
	       (tier_mslot_member(twin) < tier_mslot_member(place));
}

#endif
