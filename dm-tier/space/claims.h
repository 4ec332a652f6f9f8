/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The write log's share of the space. Its slots come back only once its lines have gone
 * down, and lines in an unmapped slot need a place for that: they have a claim. Nobody
 * else may take the last of what is claimed. Calls need the map lock.
 */
#ifndef DM_TIER_SPACE_CLAIMS_H
#define DM_TIER_SPACE_CLAIMS_H

#include "space/view.h"

/* Takes slots of the fastest tier in a row, and lowers @count to what it got. */
mslot_t tier_claims_borrow(struct tier_space *space, unsigned long avoid,
			   u32 *count);
void tier_claims_return(struct tier_space *space, mslot_t mslot, u32 count);
/* Asks the policy to keep so many more free. */
void tier_claims_want(struct tier_space *space, u32 count);
/* These two need no lock, for a space that is not yet in use. */
void tier_claims_restore(struct tier_space *space, mslot_t mslot, u32 count);
void tier_claims_recount(struct tier_space *space,
			 const struct tier_vmap *volume);

/* Sets or clears a slot's dirty bit. */
void tier_claims_mark(struct tier_space *space, struct tier_vmap *volume,
		      vslot_t slot, bool dirty);
u32 tier_claims_count(const struct tier_space *space);
u32 tier_claims_held(const struct tier_space *space);
/* Slots that are left for such a volume, beside the write log's and the claimed. */
s64 tier_claims_spare(struct tier_space *space, bool protect);

#endif
