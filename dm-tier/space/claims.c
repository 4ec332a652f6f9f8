// SPDX-License-Identifier: GPL-2.0
#include "space/claims.h"
#include "space/alloc.h"
#include "space/area.h"
#include "space/shares.h"

mslot_t tier_claims_borrow(struct tier_space *space, unsigned long avoid,
			   u32 *count)
{
	struct tier_wish wish = { .count = *count,
				  .tier = space->fastest,
				  .avoid = avoid };
	mslot_t mslot = tier_space_alloc_run(space, &wish);

	*count = mslot ? wish.count : 0;
	WRITE_ONCE(space->held, space->held + *count);
	return mslot;
}

void tier_claims_return(struct tier_space *space, mslot_t mslot, u32 count)
{
	tier_space_free(space, mslot, count);
	WRITE_ONCE(space->held, space->held - count);
}

void tier_claims_want(struct tier_space *space, u32 count)
{
	WRITE_ONCE(space->wanted, count);
}

void tier_claims_restore(struct tier_space *space, mslot_t mslot, u32 count)
{
	area_take(area_of(space, mslot), tier_mslot_number(mslot), count);
	space->held += count;
}

void tier_claims_recount(struct tier_space *space,
			 const struct tier_vmap *volume)
{
	unsigned long slot;

	for_each_set_bit(slot, volume->dirty, volume->slots)
		space->claims += !volume->place[slot];
}

void tier_claims_mark(struct tier_space *space, struct tier_vmap *volume,
		      vslot_t slot, bool dirty)
{
	assert_locked(space);
	if (test_bit(slot, volume->dirty) == dirty)
		return;
	if (dirty)
		set_bit(slot, volume->dirty);
	else
		clear_bit_unlock(slot, volume->dirty);
	if (!volume->place[slot])
		space->claims += dirty ? 1 : -1;
}

u32 tier_claims_count(const struct tier_space *space)
{
	return space->claims;
}

u32 tier_claims_held(const struct tier_space *space)
{
	return READ_ONCE(space->held);
}

s64 tier_claims_spare(struct tier_space *space, bool protect)
{
	return tier_shares_room(space, protect) - space->held - space->claims;
}
