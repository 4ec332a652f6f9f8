// SPDX-License-Identifier: GPL-2.0
#include "space/open.h"
#include "space/alloc.h"
#include "space/area.h"
#include "space/homes.h"
#include "space/pairs.h"

/* A device that names a wider stripe is not believed. */
#define MAX_STRIPE_SECTORS (1U << (30 - TIER_SECTOR_SHIFT))

static u32 common_stripe(const struct tier_space *space,
			 const struct tier_space_plan *plan)
{
	u32 sectors = 1U << space->slot_shift;
	unsigned int m;

	for_each_set_bit(m, &space->members[space->slowest], TIER_MAX_MEMBERS) {
		u32 stripe = plan->member[m].stripe ?: 1;
		u64 both = (u64)(sectors / (u32)gcd(sectors, stripe)) * stripe;

		if (both <= MAX_STRIPE_SECTORS)
			sectors = both;
	}
	return sectors >> space->slot_shift;
}

/* The first free slot that starts a stripe, counting from the whole disk's. */
static u32 find_origin(const struct tier_space *space, const struct area *area,
		       const struct tier_area_plan *plan)
{
	u32 at, rest, first = tier_slots_find(&area->slots, 0, true);

	for (at = first; plan->stripe && at < first + space->stripe; at++) {
		div_u64_rem(plan->start + ((u64)at << space->slot_shift),
			    plan->stripe, &rest);
		if (!rest)
			return at;
	}
	return first;
}

static int open_area(struct tier_space *space, unsigned int m,
		     const struct tier_area_plan *plan)
{
	struct tier_span span = plan->span;
	struct area *area = &space->area[m];

	if (tier_slots_init(&area->slots, span))
		return -ENOMEM;
	area->tier = plan->tier;
	area->index_base = space->indexes[area->tier];
	space->indexes[area->tier] += area_size(area);
	space->members[area->tier] |= BIT(m);
	if (plan->takes_discards &&
	    (area->tier != space->slowest || !plan->rotates) &&
	    tier_set_init(&area->untrimmed, span))
		return -ENOMEM;
	if (area->tier == space->slowest)
		return 0;
	if (tier_set_init(&area->homed, span) ||
	    tier_set_init(&area->suspect, span))
		return -ENOMEM;

	area->owner = tier_calloc(span.end, sizeof(*area->owner));
	area->owner_slot = tier_calloc(span.end, sizeof(*area->owner_slot));
	area->home = tier_calloc(span.end, sizeof(*area->home));
	area->clean = tier_calloc(BITS_TO_LONGS(span.end), sizeof(long));
	area->second = tier_calloc(span.end, sizeof(*area->second));
	area->unsure = tier_calloc(BITS_TO_LONGS(span.end), sizeof(long));
	area->stirred = tier_calloc(BITS_TO_LONGS(span.end), sizeof(long));
	if (area->owner && area->owner_slot && area->home && area->clean &&
	    area->second && area->unsure && area->stirred)
		return 0;
	return -ENOMEM;
}

/* From the space before this one, or else from the log. */
static void take_second(struct tier_space *space, struct tier_space *old,
			const struct tier_seconds *logged, mslot_t place)
{
	struct area *area = area_of(space, place);
	u32 n = tier_mslot_number(place);
	mslot_t second = TIER_UNMAPPED;

	if (old)
		second = second_of(old, place);
	else if (logged)
		second = tier_seconds_get(logged, place);
	if (!second || WARN_ON_ONCE(!area->second))
		return;
	tier_slots_take(&area_of(space, second)->slots,
			tier_mslot_number(second), 1);
	area_of(space, second)->seconds++;
	area->second[n] = second;
	area->pairs++;
	if (old ? tier_pair_unsure(old, place) :
		  !tier_mslot_before(place, logged->unsure)) {
		__set_bit(n, area->unsure);
		space->unsure++;
	}
}

static void take_volume(struct tier_space *space, struct tier_space *old,
			const struct tier_seconds *logged,
			struct tier_vmap *volume)
{
	/* The volume's own counts are being read meanwhile. */
	struct tier_vmap counts = {};
	vslot_t slot;

	for (slot = 0; slot < volume->slots; slot++) {
		mslot_t mslot = volume->place[slot];
		struct area *area = area_of(space, mslot);

		if (!(slot & U16_MAX))
			tier_yield();
		if (mslot == TIER_UNMAPPED)
			continue;
		tier_slots_take(&area->slots, tier_mslot_number(mslot), 1);
		area_own(area, tier_mslot_number(mslot), volume->id, slot);
		take_second(space, old, logged, mslot);
		area_count(space, &counts, mslot, 1);
	}
	memcpy(volume->used, counts.used, sizeof(counts.used));
	memcpy(volume->on, counts.on, sizeof(counts.on));
	memcpy(volume->sole, counts.sole, sizeof(counts.sole));
}

static int open_areas(struct tier_space *space,
		      const struct tier_space_plan *plan)
{
	const struct tier_area_plan *member = plan->member;
	unsigned int i;

	for (i = 0; i < TIER_MAX_MEMBERS; i++) {
		space->slowest = max(space->slowest, member[i].tier);
		if (member[i].tier)
			space->fastest = min_t(u8, member[i].tier,
					       space->fastest ?: TIER_LEVELS);
	}
	for (i = 0; i < TIER_MAX_MEMBERS; i++) {
		if (member[i].tier && open_area(space, i, &member[i]))
			return -ENOMEM;
	}
	for (i = 0; i < TIER_MAX_SET_ASIDE; i++) {
		struct tier_span span = plan->set_aside[i].span;

		if (span.end > span.first)
			area_set_aside(&space->area[plan->set_aside[i].member],
				       span);
	}
	space->stripe = common_stripe(space, plan);

	for (i = 0; i < TIER_MAX_MEMBERS; i++) {
		struct area *area = &space->area[i];

		if (!member[i].tier)
			continue;
		if (!member[i].adopted)
			area->origin = find_origin(space, area, &member[i]);
		if (member[i].draining)
			area_fence(space, i, area->slots.span);
	}
	return 0;
}

struct tier_space *tier_space_create(const struct tier_space_plan *plan,
				     struct tier_view *view)
{
	struct tier_space *space = tier_calloc(1, sizeof(*space));
	unsigned int v;

	if (!space)
		return NULL;
	space->host = plan->host;
	space->slot_shift = plan->slot_shift;
	if (open_areas(space, plan)) {
		tier_space_destroy(space);
		return NULL;
	}
	for (v = 0; v < TIER_MAX_VOLUMES; v++) {
		if (view->volume[v])
			take_volume(space, view->space, plan->seconds,
				    view->volume[v]);
	}
	tier_space_lay_out(space, view->volume);
	if (view->space)
		tier_homes_inherit(space, view->space);
	return space;
}

void tier_space_destroy(struct tier_space *space)
{
	struct area *area;

	if (!space)
		return;
	for (area = space->area; area < space->area + TIER_MAX_MEMBERS;
	     area++) {
		tier_slots_destroy(&area->slots);
		tier_slots_destroy(&area->untrimmed);
		tier_slots_destroy(&area->homed);
		tier_slots_destroy(&area->suspect);
		tier_free(area->owner);
		tier_free(area->owner_slot);
		tier_free(area->home);
		tier_free(area->clean);
		tier_free(area->second);
		tier_free(area->unsure);
		tier_free(area->stirred);
	}
	tier_free(space);
}
