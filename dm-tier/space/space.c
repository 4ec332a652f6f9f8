// SPDX-License-Identifier: GPL-2.0
#include "space/space.h"
#include "space/area.h"

/* A trim leaves writers the rest of a member's free space. */
#define TRIM_SHARE 4

void tier_space_map(struct tier_space *space, struct tier_vmap *volume,
		    vslot_t slot, u32 count, mslot_t to)
{
	assert_locked(space);
	for (; count; count--, slot++) {
		mslot_t from = volume->place[slot];

		if (volume->leased && test_bit(slot, volume->dirty))
			space->claims += !to - !from;
		if (from != TIER_UNMAPPED) {
			struct area *area = area_of(space, from);

			area_count(space, volume, from, -1);
			if (area->owner)
				WRITE_ONCE(area->owner[tier_mslot_number(from)],
					   0);
		}
		/* Pairs with tier_slot_place(). */
		smp_store_release(&volume->place[slot], to);
		if (to != TIER_UNMAPPED) {
			area_count(space, volume, to, 1);
			area_own(area_of(space, to), tier_mslot_number(to),
				 volume->id, slot);
			to = tier_mslot_add(to, 1);
		}
	}
}

void tier_space_free_trimmed(struct tier_space *space, mslot_t mslot, u32 count)
{
	assert_locked(space);
	tier_slots_release(&area_of(space, mslot)->slots,
			   tier_mslot_number(mslot), count);
}

void tier_space_free(struct tier_space *space, mslot_t mslot, u32 count)
{
	struct area *area = area_of(space, mslot);

	tier_space_free_trimmed(space, mslot, count);
	if (area->untrimmed.taken)
		tier_set_add(&area->untrimmed, tier_mslot_number(mslot), count);
}

/* A fence is left alone: what is taken there keeps it from being empty. */
static unsigned long untrimmed_members(const struct tier_space *space)
{
	unsigned long members = 0;
	unsigned int m;

	for (m = 0; m < TIER_MAX_MEMBERS; m++) {
		if (tier_set_size(&space->area[m].untrimmed) &&
		    space->members[space->area[m].tier] & BIT(m))
			members |= BIT(m);
	}
	return members & ~space->fenced & ~failed_members(space);
}

bool tier_space_untrimmed(const struct tier_space *space)
{
	return untrimmed_members(space);
}

mslot_t tier_space_take_untrimmed(struct tier_space *space, u32 *count)
{
	unsigned long members = untrimmed_members(space);
	struct area *area;
	u32 at;

	assert_locked(space);
	if (!members)
		return TIER_UNMAPPED;
	area = &space->area[__ffs(members)];
	at = tier_set_next(&area->untrimmed, 0);
	*count = min(*count, DIV_ROUND_UP(area->slots.free, TRIM_SHARE));
	*count = tier_slots_run(&area->untrimmed, at, *count, true);
	area_take(area, at, *count);
	return tier_mslot(__ffs(members), at);
}

void tier_space_fence(struct tier_space *space, unsigned int member,
		      struct tier_span fence)
{
	assert_locked(space);
	area_fence(space, member, fence);
}

u32 tier_space_find_area(struct tier_space *space, unsigned int member,
			 u32 from, u32 count)
{
	return tier_slots_find_area(&space->area[member].slots, from, count);
}

bool tier_space_set_aside(struct tier_space *space, unsigned int member,
			  struct tier_span span)
{
	struct area *area = &space->area[member];
	u32 count = span.end - span.first;

	assert_locked(space);
	if (tier_slots_run(&area->slots, span.first, count, true) != count)
		return false;
	area_set_aside(area, span);
	return true;
}

void tier_space_give_back(struct tier_space *space, unsigned int member,
			  struct tier_span span)
{
	assert_locked(space);
	tier_slots_release(&space->area[member].slots, span.first,
			   span.end - span.first);
	space->area[member].set_aside -= span.end - span.first;
}

/* Its arrays stay for those who read them with no lock. */
void tier_space_forget(struct tier_space *space, unsigned int member)
{
	assert_locked(space);
	__clear_bit(member, &space->members[space->area[member].tier]);
	__clear_bit(member, &space->fenced);
	__clear_bit(member, &space->draining);
}

struct tier_usage tier_member_usage(struct tier_space *space,
				    unsigned int member)
{
	const struct area *area = &space->area[member];
	const struct tier_slots *slots = &area->slots;
	struct tier_usage usage = {
		.slots = area_size(area) - area->set_aside,
		.mapped = area->mapped,
		.sole = READ_ONCE(area->sole),
		.pairs = area->pairs,
		.seconds = area->seconds,
		.available = tier_slots_available(slots, false),
	};

	if (space->draining & BIT(member))
		usage.fenced = usage.slots - slots->free;
	else if (space->fenced & BIT(member))
		usage.fenced = slots->fence.end - slots->fence.first -
			       slots->fenced_free;
	return usage;
}

static void add_usage(struct tier_usage *sum, struct tier_usage part)
{
	sum->slots += part.slots;
	sum->mapped += part.mapped;
	sum->sole += part.sole;
	sum->pairs += part.pairs;
	sum->seconds += part.seconds;
	sum->available += part.available;
	sum->fenced += part.fenced;
}

struct tier_usage tier_tier_usage(struct tier_space *space, u8 tier)
{
	struct tier_usage sum = {};
	unsigned int m;

	for_each_set_bit(m, &space->members[tier], TIER_MAX_MEMBERS) {
		struct tier_usage usage = tier_member_usage(space, m);

		usage.available += space->area[m].spare_homes;
		if (!(open_members(space, tier) & BIT(m))) {
			usage.slots = 0;
			usage.available = 0;
		}
		add_usage(&sum, usage);
	}
	return sum;
}

struct tier_usage tier_pool_usage(struct tier_space *space)
{
	struct tier_usage sum = {};
	u8 tier;

	for (tier = 1; tier < TIER_LEVELS; tier++)
		add_usage(&sum, tier_tier_usage(space, tier));
	return sum;
}

bool tier_space_fenced(struct tier_space *space, mslot_t mslot)
{
	return tier_slots_fenced(&area_of(space, mslot)->slots,
				 tier_mslot_number(mslot));
}

bool tier_space_failed(const struct tier_space *space, mslot_t mslot)
{
	return tier_mslot_on(mslot, failed_members(space));
}

bool tier_space_next_resident(struct tier_space *space, mslot_t *at,
			      u32 *budget, u16 *volume, vslot_t *slot)
{
	u32 n = tier_mslot_number(*at);
	unsigned int m;

	for (m = tier_mslot_member(*at); m < TIER_MAX_MEMBERS; m++, n = 0) {
		const struct area *area = &space->area[m];

		for (; area->owner && area->mapped && n < area->slots.span.end;
		     n++) {
			*at = tier_mslot(m, n);
			if (!*budget)
				return false;
			--*budget;
			*volume = READ_ONCE(area->owner[n]) - 1;
			*slot = READ_ONCE(area->owner_slot[n]);
			if (*volume != U16_MAX)
				return true;
		}
	}
	*at = TIER_NO_PLACE;
	return false;
}

u8 tier_space_tier(struct tier_space *space, mslot_t mslot)
{
	return area_of(space, mslot)->tier;
}

u8 tier_space_fastest(const struct tier_space *space)
{
	return space->fastest;
}

u8 tier_space_slowest(const struct tier_space *space)
{
	return space->slowest;
}

u64 tier_space_memory(const struct tier_space *space)
{
	const struct area *area;
	u64 bits = 0;

	for (area = space->area; area < space->area + TIER_MAX_MEMBERS;
	     area++) {
		bits += area->slots.span.end + area->untrimmed.span.end;
		if (area->owner)
			bits += (u64)area->slots.span.end *
				(5 + BITS_PER_TYPE(*area->owner) +
				 BITS_PER_TYPE(*area->owner_slot) +
				 BITS_PER_TYPE(*area->home) +
				 BITS_PER_TYPE(*area->second));
	}
	return bits / BITS_PER_BYTE;
}

void tier_space_geometry(const struct tier_space *space,
			 struct tier_geometry *geometry)
{
	geometry->slot_shift = space->slot_shift + TIER_SECTOR_SHIFT;
	memcpy(geometry->slots, space->indexes, sizeof(geometry->slots));
}
