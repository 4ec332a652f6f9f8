// SPDX-License-Identifier: GPL-2.0
#include "space/duty.h"
#include "space/alloc.h"
#include "space/area.h"
#include "space/homes.h"
#include "space/pairs.h"
#include "space/shares.h"

/* Of the middle tier. Well over its headroom, so twins go before any resident. */
#define KEPT_FREE_SHARE 16

static bool slowest_is_trusted(struct tier_space *space)
{
	unsigned long members = open_members(space, space->slowest);
	unsigned int m;

	for_each_set_bit(m, &members, TIER_MAX_MEMBERS) {
		if (is_doubted(space, tier_mslot(m, 0)))
			return false;
	}
	return true;
}

struct tier_outlook tier_outlook(const struct tier_view *view,
				 unsigned long ailing)
{
	struct tier_space *space = view->space;
	struct tier_outlook outlook = {
		.spare_flash = tier_shares_spare_flash(view),
		.spare_homes = tier_shares_spare_homes(view),
		.ailing = ailing,
		.has_home_room =
			tier_tier_usage(space, space->slowest).available,
		.log_has_room = tier_seconds_fit(space,
						 BIT(tier_chunk_order(
							 space->slot_shift))),
		.exhausted = !tier_pool_usage(space).available && !space->lent,
	};

	outlook.may_copy_home = outlook.has_home_room && outlook.log_has_room &&
				slowest_is_trusted(space);
	outlook.may_refresh = outlook.may_copy_home &&
			      tier_shares_allowance(space) > 0;
	return outlook;
}

static u32 movers_slots(const struct tier_space *space)
{
	return TIER_MOVERS_SHARE << tier_chunk_order(space->slot_shift);
}

/* Protected volumes have the first claim to spare flash. */
void tier_outlook_spill(struct tier_outlook *outlook, struct tier_space *space,
			u8 tier, bool wants_copies)
{
	struct tier_usage usage;

	if (!tier || tier == space->slowest || tier_shares_promised(space))
		return;
	usage = tier_tier_usage(space, tier);
	outlook->middle = tier;
	outlook->spare_middle = (s64)usage.available -
				usage.slots / KEPT_FREE_SHARE -
				movers_slots(space);
	outlook->wants_twins = wants_copies && outlook->log_has_room;
}

static struct tier_duty duty(enum tier_duty_kind kind, u8 tier)
{
	return (struct tier_duty){ kind, tier };
}

static struct tier_duty no_duty(void)
{
	return duty(TIER_DUTY_NONE, 0);
}

static bool may_record(struct tier_space *space,
		       const struct tier_outlook *outlook, mslot_t place)
{
	mslot_t home = tier_good_home(space, place);

	return home && !tier_space_fenced(space, home) && outlook->log_has_room;
}

static u8 twin_tier(struct tier_space *space,
		    const struct tier_outlook *outlook, mslot_t place)
{
	if (outlook->spare_flash <= 0 || !outlook->log_has_room)
		return 0;
	return tier_space_twin_tier(space, place);
}

/* A twin takes flash, so only a slot that is being written gets one by choice. */
static struct tier_duty find_second(struct tier_space *space,
				    const struct tier_outlook *outlook,
				    mslot_t place)
{
	u8 tier = twin_tier(space, outlook, place);

	if (outlook->may_copy_home &&
	    !(tier && tier_place_stirred(space, place)))
		tier = space->slowest;
	return tier ? duty(TIER_DUTY_PAIR, tier) : no_duty();
}

static struct tier_duty of_protected(struct tier_space *space,
				     const struct tier_outlook *outlook,
				     mslot_t place, mslot_t second)
{
	u8 tier = second ? area_of(space, second)->tier : 0;
	bool is_home = tier == space->slowest;

	if (outlook->spare_flash < 0 && (is_home || outlook->has_home_room))
		return duty(TIER_DUTY_DEMOTE, space->slowest);
	/* Or writes would wait for ever: a demotion needs a slot too. */
	if (outlook->spare_flash < 0 && outlook->exhausted && second)
		return duty(TIER_DUTY_UNPAIR, 0);
	if (!second && may_record(space, outlook, place))
		return duty(TIER_DUTY_RECORD, space->slowest);
	if (!second || tier_space_fenced(space, second)) {
		if (outlook->log_has_room)
			return find_second(space, outlook, place);
		return outlook->has_home_room ?
			       duty(TIER_DUTY_DEMOTE, space->slowest) :
			       no_duty();
	}
	if (is_home && tier_place_stirred(space, place) &&
	    twin_tier(space, outlook, place))
		return duty(TIER_DUTY_PAIR, twin_tier(space, outlook, place));
	return tier_pair_unsure(space, place) ? duty(TIER_DUTY_EQUALISE, tier) :
						no_duty();
}

static bool may_twin(struct tier_space *space,
		     const struct tier_outlook *outlook, mslot_t place)
{
	return outlook->wants_twins &&
	       min(outlook->spare_middle, outlook->spare_homes) >=
		       movers_slots(space) &&
	       area_of(space, place)->tier < outlook->middle &&
	       !tier_mslot_on(place, outlook->ailing | space->draining);
}

static bool may_keep_twin(struct tier_space *space,
			  const struct tier_outlook *outlook, mslot_t place,
			  mslot_t twin)
{
	return area_of(space, twin)->tier == outlook->middle &&
	       area_of(space, place)->tier < outlook->middle &&
	       outlook->spare_middle >= 0 && outlook->spare_homes >= 0 &&
	       !tier_mslot_on(place, outlook->ailing) &&
	       !tier_space_fenced(space, twin) &&
	       !tier_pair_unsure(space, place);
}

/* The second place of a slot on a doubtful member may soon be its only one. */
static struct tier_duty of_unasked(struct tier_space *space,
				   const struct tier_outlook *outlook,
				   mslot_t place, mslot_t second)
{
	bool ailing = tier_mslot_on(place, outlook->ailing);
	bool precious = ailing || tier_mslot_on(place, space->draining);

	if (may_keep_twin(space, outlook, place, second))
		return no_duty();
	if (area_of(space, second)->tier != space->slowest ||
	    tier_space_fenced(space, second))
		return duty(ailing && !tier_mslot_on(second, outlook->ailing) ?
				    TIER_DUTY_RESCUE :
				    TIER_DUTY_UNPAIR,
			    0);
	if (outlook->spare_homes < 0)
		return duty(precious ? TIER_DUTY_RESCUE : TIER_DUTY_UNPAIR, 0);
	if (tier_pair_unsure(space, place))
		return duty(TIER_DUTY_EQUALISE, space->slowest);
	if (may_twin(space, outlook, place))
		return duty(TIER_DUTY_REFRESH, outlook->middle);
	return no_duty();
}

static struct tier_duty of_sole(struct tier_space *space,
				const struct tier_outlook *outlook,
				mslot_t place)
{
	/* Clear of the point at which they give way again. */
	if (outlook->spare_homes < movers_slots(space))
		return no_duty();
	if (may_record(space, outlook, place))
		return duty(TIER_DUTY_RECORD, space->slowest);
	if (may_twin(space, outlook, place))
		return duty(TIER_DUTY_REFRESH, outlook->middle);
	if (!tier_mslot_on(place, outlook->ailing | space->draining) &&
	    outlook->may_refresh)
		return duty(TIER_DUTY_REFRESH, space->slowest);
	return no_duty();
}

struct tier_duty tier_duty_of(struct tier_space *space,
			      const struct tier_outlook *outlook,
			      const struct tier_vmap *volume, mslot_t place)
{
	mslot_t second = second_of(space, place);

	if (tier_space_failed(space, place)) {
		if (tier_good_copy(space, place))
			return duty(TIER_DUTY_RESCUE, 0);
		if (second)
			return no_duty();
	}
	if (second && !tier_good_second(space, place))
		return duty(TIER_DUTY_UNPAIR, 0);
	if (tier_home_doubted(space, place))
		return duty(TIER_DUTY_SOIL, 0);
	if (volume->protect)
		return of_protected(space, outlook, place, second);
	if (second)
		return of_unasked(space, outlook, place, second);
	return of_sole(space, outlook, place);
}
