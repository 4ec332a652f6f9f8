// SPDX-License-Identifier: GPL-2.0
#include "space/loan.h"
#include "space/alloc.h"
#include "space/area.h"
#include "space/shares.h"

/* What a fence drives out may need any room that there is. */
u32 tier_loan_limit(const struct tier_view *view)
{
	struct tier_space *space = view->space;
	struct tier_usage pool = tier_pool_usage(space);
	u64 kept = (u64)pool.mapped + pool.seconds + space->held +
		   space->claims + tier_view_owed(view, pool) +
		   (TIER_MOVERS_SHARE << tier_chunk_order(space->slot_shift));

	assert_locked(space);
	if (space->fenced || space->recalled ||
	    space->fastest == space->slowest)
		return 0;
	return min_t(s64, pool.slots - min_t(u64, pool.slots, kept),
		     max_t(s64, tier_shares_spare_flash(view), 0));
}

mslot_t tier_loan_take(struct tier_view *view, mslot_t wanted)
{
	struct tier_space *space = view->space;
	struct tier_usage pool = tier_pool_usage(space);
	mslot_t mslot;

	if (space->lent >= tier_loan_limit(view) ||
	    pool.available <= tier_view_owed(view, pool))
		return TIER_UNMAPPED;
	mslot = tier_space_alloc_one(space, space->fastest, wanted);
	if (mslot != TIER_UNMAPPED)
		WRITE_ONCE(space->lent, space->lent + 1);
	return mslot;
}

void tier_loan_return(struct tier_view *view, mslot_t mslot)
{
	tier_space_free(view->space, mslot, 1);
	WRITE_ONCE(view->space->lent, view->space->lent - 1);
	view->space->recalled &= view->space->lent > 0;
}

bool tier_loan_recall(struct tier_view *view)
{
	assert_locked(view->space);
	view->space->recalled = view->space->lent;
	return view->space->recalled;
}
