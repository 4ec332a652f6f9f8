// SPDX-License-Identifier: GPL-2.0
/*
 * What the administrator has ordered: pins, ranges to promote, and volumes held
 * at one end. A sweep makes an errand of each in turn. It is repeated, ever
 * more rarely, while something that it found could not be moved.
 */
#include "policy/state.h"

#define RETRY_NS (50 * TIER_MS)
#define MAX_RETRIES 12

u8 tier_orders_pinned(const struct tier_policy *p, u16 volume, vslot_t slot)
{
	u32 low = 0, high = p->orders.pin_count;

	while (low < high) {
		u32 middle = low + (high - low) / 2;
		const struct tier_pin *pin = &p->orders.pins[middle];

		if (pin->volume == volume && slot >= pin->slot &&
		    slot - pin->slot < pin->count)
			return pin->tier;
		if (pin->volume < volume ||
		    (pin->volume == volume && pin->slot < slot))
			low = middle + 1;
		else
			high = middle;
	}
	return 0;
}

static void sweep(struct tier_orders *o)
{
	o->next_pin = 0;
	o->next_volume = 0;
	o->unsettled = false;
	if (o->errand.wish.reason != TIER_WISH_PROMOTE)
		o->errand = (struct tier_errand){};
}

void tier_orders_restart(struct tier_policy *p)
{
	p->orders.retries = 0;
	sweep(&p->orders);
}

static bool sweeping(const struct tier_orders *o)
{
	return o->next_volume < TIER_MAX_VOLUMES || o->promotions ||
	       tier_errand_active(&o->errand);
}

u64 tier_orders_tick(struct tier_policy *p)
{
	struct tier_orders *o = &p->orders;
	u64 now = p->pace.now_ns;

	if (!sweeping(o)) {
		if (!o->unsettled) {
			o->retries = 0;
			return U64_MAX;
		}
		/* In the end, only traffic is a reason to try again. */
		if (now < o->retry_ns)
			return o->retries < MAX_RETRIES ? o->retry_ns - now :
							  U64_MAX;
		o->retries += o->retries < MAX_RETRIES;
		sweep(o);
	}
	o->retry_ns = now + (RETRY_NS << o->retries);
	return max(tier_pace_wait(&p->pace), 2 * TIER_MS);
}

void tier_policy_set_pins(struct tier_policy *p, const struct tier_pin *pins,
			  u32 count)
{
	p->orders.pins = pins;
	p->orders.pin_count = count;
	tier_orders_restart(p);
	tier_victims_forget(p);
}

int tier_policy_promote(struct tier_policy *p, u16 volume, vslot_t slot,
			u32 count)
{
	struct tier_orders *o = &p->orders;

	if (o->promotions == TIER_PROMOTIONS)
		return -EBUSY;
	o->promotion[o->promotions++] = (struct tier_pin){
		.slot = slot,
		/* Any more would only push out the start of the same range. */
		.count = min(count, tier_view_capacity(p->view, p->fastest)),
		.volume = volume,
		.tier = p->fastest,
	};
	return 0;
}

static bool start(struct tier_policy *p, const struct tier_pin *range,
		  enum tier_reason reason)
{
	if (range->volume >= TIER_MAX_VOLUMES || range->tier >= TIER_LEVELS ||
	    (range->tier && !p->geometry.slots[range->tier]) ||
	    p->volume[range->volume].placement == TIER_PLACE_FROZEN)
		return false;
	p->orders.errand = (struct tier_errand){
		.wish = { .volume = range->volume, .reason = reason },
		.slot = range->slot,
		.end = min_t(u64, (u64)range->slot + range->count,
			     p->volume[range->volume].slots),
		.to = range->tier,
	};
	return tier_errand_active(&p->orders.errand);
}

bool tier_orders_misplaced(const struct tier_policy *p, u16 volume)
{
	const struct tier_volume_state *v = &p->volume[volume];
	u8 home = v->placement == TIER_PLACE_LOWEST ? p->slowest : p->fastest;
	u8 tier;

	if (!v->slots || !(p->migrating || p->round.asked) ||
	    (v->placement != TIER_PLACE_LOWEST &&
	     v->placement != TIER_PLACE_HIGHEST))
		return false;
	for (tier = p->fastest; tier; tier = p->level[tier].below)
		if (tier != home &&
		    tier_view_used(p->view, volume, tier) > v->leaving[tier])
			return true;
	return false;
}

static bool start_volume(struct tier_policy *p, u16 volume)
{
	struct tier_pin whole = { .count = U32_MAX, .volume = volume };

	if (p->volume[volume].placement == TIER_PLACE_LOWEST)
		whole.tier = p->slowest;
	return tier_orders_misplaced(p, volume) &&
	       start(p, &whole, TIER_WISH_PLACEMENT);
}

bool tier_orders_next(struct tier_policy *p)
{
	struct tier_orders *o = &p->orders;
	struct tier_errand *e = &o->errand;

	if (tier_errand_active(e) && (e->wish.reason != TIER_WISH_PLACEMENT ||
				      tier_orders_misplaced(p, e->wish.volume)))
		return true;
	e->end = 0;
	if (e->incomplete && e->wish.reason != TIER_WISH_PROMOTE)
		o->unsettled = true;
	e->incomplete = false;
	while (o->promotions) {
		struct tier_pin range = o->promotion[0];

		memmove(o->promotion, o->promotion + 1,
			--o->promotions * sizeof(range));
		if (start(p, &range, TIER_WISH_PROMOTE))
			return true;
	}
	while (o->next_pin < o->pin_count)
		if (start(p, &o->pins[o->next_pin++], TIER_WISH_PIN))
			return true;
	while (o->next_volume < TIER_MAX_VOLUMES)
		if (start_volume(p, o->next_volume++))
			return true;
	return false;
}

static void next_filler_volume(struct tier_orders *o)
{
	o->filler_volume = (o->filler_volume + 1) % TIER_MAX_VOLUMES;
	o->filler_slot = 0;
}

bool tier_orders_filler(struct tier_policy *p, struct tier_move *move)
{
	struct tier_orders *o = &p->orders;
	u32 chunk = BIT(tier_move_shift(p->geometry.slot_shift)), room = 0;
	u8 tier;
	bool clean;

	*move = (struct tier_move){ .from = p->slowest };
	for (tier = p->fastest; tier != p->slowest; tier = p->level[tier].below)
		if (tier_room_now(p, tier)) {
			move->to = tier;
			room = tier_room_now(p, tier);
		}
	while (room && !move->count && p->effort > 0) {
		move->volume = o->filler_volume;
		move->slot = o->filler_slot;
		if (!tier_follows_heat(p, move->volume) ||
		    move->slot >= p->volume[move->volume].slots) {
			next_filler_volume(o);
			p->effort--;
			continue;
		}
		while (tier_movable(p, move->volume, o->filler_slot++,
				    &clean) == p->slowest)
			if (++move->count == room || !(o->filler_slot % chunk))
				break;
	}
	return move->count;
}
