// SPDX-License-Identifier: GPL-2.0
#include <linux/blkdev.h>
#include <linux/gcd.h>

#include "area.h"

/* Members of a tier take turns at this size: flash by the chunk, disks by 4M. */
#define SLOW_STRIPE_SHIFT (22 - SECTOR_SHIFT)
/* Free runs to look at before settling for one that is too short. */
#define RUN_TRIES 16
/* A device that names a wider stripe is not believed. */
#define MAX_STRIPE_SECTORS (SZ_1G >> SECTOR_SHIFT)
/* A trim leaves writers the rest of a member's free space. */
#define TRIM_SHARE 4

static u32 area_size(const struct area *area)
{
	return area->slots.span.end - area->slots.span.first;
}

static void own(struct tier_space *space, struct tier_volume *volume,
		vslot_t slot, mslot_t mslot)
{
	struct area *area = area_of(space, mslot);
	u32 n = tier_mslot_number(mslot);

	area->mapped++;
	if (area->owner) {
		WRITE_ONCE(area->owner_slot[n], slot);
		WRITE_ONCE(area->owner[n], volume->id + 1);
	}
}

void tier_space_map(struct tier_space *space, struct tier_volume *volume,
		    vslot_t slot, u32 count, mslot_t to)
{
	for (; count; count--, slot++) {
		mslot_t from = volume->map[slot];

		if (from != TIER_UNMAPPED) {
			struct area *area = area_of(space, from);

			area->mapped--;
			volume->used[area->tier]--;
			if (area->owner)
				WRITE_ONCE(area->owner[tier_mslot_number(from)],
					   0);
		}
		/* Pairs with tier_slot_place(). */
		smp_store_release(&volume->map[slot], to);
		if (to != TIER_UNMAPPED) {
			volume->used[area_of(space, to)->tier]++;
			own(space, volume, slot, to++);
		}
	}
}

static void take(struct area *area, u32 at, u32 count)
{
	tier_slots_take(&area->slots, at, count);
	tier_set_remove(&area->untrimmed, at, count);
}

void tier_space_free_trimmed(struct tier_space *space, mslot_t mslot, u32 count)
{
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
	return members & ~space->fenced;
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

	if (!members)
		return TIER_UNMAPPED;
	area = &space->area[__ffs(members)];
	at = tier_set_next(&area->untrimmed, 0);
	*count = min(*count, DIV_ROUND_UP(area->slots.free, TRIM_SHARE));
	*count = tier_slots_run(&area->untrimmed, at, *count, true);
	take(area, at, *count);
	return tier_mslot(__ffs(members), at);
}

/* The slots that a member takes before it is the next one's turn. */
static u32 turn_slots(const struct tier_space *space, u8 tier)
{
	int shift = SLOW_STRIPE_SHIFT - space->pool->slot_shift;

	if (tier != space->slowest)
		return 1U << tier_chunk_shift(space->pool);
	return roundup(1U << max(shift, 0), space->stripe);
}

void tier_space_lay_out(struct tier_space *space)
{
	u32 turn = turn_slots(space, space->slowest);
	struct tier_pool *pool = space->pool;
	unsigned int v;
	u64 base = 0;

	tier_for_each_volume(pool, v) {
		pool->volume[v]->base = base;
		base += DIV_ROUND_UP_ULL(pool->volume[v]->slots, turn) * turn;
	}
}

static unsigned long open_members(const struct tier_space *space, u8 tier)
{
	return space->members[tier] & ~space->draining;
}

/* The layout that the tier would have if it held all volumes, striped. */
static u64 natural_place(struct tier_space *space,
			 const struct tier_volume *volume, vslot_t slot,
			 u8 tier, unsigned int *member)
{
	unsigned long members = open_members(space, tier);
	u32 turn, within, size = turn_slots(space, tier);
	u64 row = div_u64_rem(volume->base + slot, size, &within);

	row = div_u64_rem(row, hweight_long(members) ?: 1, &turn);
	for (; turn; turn--)
		members &= members - 1;
	*member = members ? __ffs(members) : 0;
	return space->area[*member].origin + row * size + within;
}

unsigned int tier_space_stripe(struct tier_space *space,
			       const struct tier_volume *volume, vslot_t slot,
			       u8 tier)
{
	unsigned int member;

	natural_place(space, volume, slot, tier, &member);
	return member;
}

static mslot_t take_at(struct tier_space *space, struct tier_wish *wish,
		       unsigned int member, u64 at)
{
	struct area *area = &space->area[member];
	u32 count;

	if (!(space->members[wish->tier] & ~wish->avoid & BIT(member)))
		return TIER_UNMAPPED;
	count = tier_slots_run(&area->slots, at, wish->count, wish->anywhere);
	if (!count)
		return TIER_UNMAPPED;
	take(area, at, count);
	wish->count = count;
	return tier_mslot(member, at);
}

/* Goes on from the slot before, or leads up to the one after. */
static mslot_t take_beside(struct tier_space *space, struct tier_wish *wish,
			   s64 neighbour)
{
	const struct tier_volume *volume = wish->volume;
	u32 turn = turn_slots(space, wish->tier);
	mslot_t place;
	s64 at;

	if (neighbour < 0 || neighbour >= volume->slots)
		return TIER_UNMAPPED;
	if (hweight_long(open_members(space, wish->tier)) > 1 &&
	    div_u64(volume->base + neighbour, turn) !=
		    div_u64(volume->base + wish->slot, turn))
		return TIER_UNMAPPED;

	place = volume->map[neighbour];
	if (wish->tier == space->slowest && area_of(space, place)->home)
		place = home_of(space, place);
	at = (s64)tier_mslot_number(place) + wish->slot - neighbour;
	if (place == TIER_UNMAPPED || at < 0)
		return TIER_UNMAPPED;
	return take_at(space, wish, tier_mslot_member(place), at);
}

static int emptiest_member(struct tier_space *space,
			   const struct tier_wish *wish)
{
	unsigned long members = space->members[wish->tier] & ~wish->avoid;
	u32 fewest = U32_MAX;
	unsigned int m;
	int best = -1;

	for_each_set_bit(m, &members, TIER_MAX_MEMBERS) {
		const struct area *area = &space->area[m];
		u32 taken = area_size(area) - area->slots.free;

		if (tier_slots_available(&area->slots, wish->anywhere) &&
		    taken < fewest) {
			fewest = taken;
			best = m;
		}
	}
	return best;
}

/* The first slot from @at on that has the wish's place within a stripe. */
static u32 align(struct tier_space *space, const struct area *area,
		 const struct tier_wish *wish, u32 at)
{
	u32 stripe = wish->tier == space->slowest ? space->stripe : 1;
	u32 place = (area->origin + wish->slot % stripe) % stripe;

	return at + (place + stripe - at % stripe) % stripe;
}

static mslot_t take_next(struct tier_space *space, struct tier_wish *wish)
{
	int member = emptiest_member(space, wish);
	u32 at, tries, best = 0, longest = 0;
	struct area *area;

	if (member < 0)
		return TIER_UNMAPPED;
	area = &space->area[member];
	at = area->cursor;
	for (tries = 0; tries < RUN_TRIES && longest < wish->count; tries++) {
		u32 run, aligned;

		at = tier_slots_find(&area->slots, at, wish->anywhere);
		aligned = align(space, area, wish, at);
		if (tier_slots_run(&area->slots, aligned, 1, wish->anywhere))
			at = aligned;
		run = tier_slots_run(&area->slots, at, wish->count,
				     wish->anywhere);
		if (run > longest) {
			longest = run;
			best = at;
		}
		at += run;
	}
	area->cursor = best + longest;
	return take_at(space, wish, member, best);
}

mslot_t tier_space_alloc(struct tier_space *space, struct tier_wish *wish)
{
	mslot_t mslot = take_beside(space, wish, (s64)wish->slot - 1);
	unsigned int member;
	u64 at;

	if (mslot)
		return mslot;
	if (wish->tier != space->slowest)
		return take_next(space, wish);

	at = natural_place(space, wish->volume, wish->slot, wish->tier,
			   &member);
	mslot = take_beside(space, wish, (s64)wish->slot + wish->count) ?:
			take_at(space, wish, member, at);
	if (!mslot)
		mslot = take_next(space, wish);
	if (!mslot && tier_homes_shed_for(space, wish))
		mslot = take_next(space, wish);
	return mslot;
}

void tier_space_fence(struct tier_space *space, unsigned int member,
		      struct tier_span fence)
{
	struct area *area = &space->area[member];

	tier_slots_fence(&area->slots, fence);
	__assign_bit(member, &space->fenced, fence.end > fence.first);
	__assign_bit(member, &space->draining,
		     fence.end - fence.first == area_size(area));
}

static void set_aside(struct area *area, struct tier_span span)
{
	take(area, span.first, span.end - span.first);
	area->set_aside += span.end - span.first;
}

void tier_space_give_back(struct tier_space *space, unsigned int member,
			  struct tier_span span)
{
	tier_slots_release(&space->area[member].slots, span.first,
			   span.end - span.first);
	space->area[member].set_aside -= span.end - span.first;
}

u32 tier_space_take_area(struct tier_space *space, unsigned int member,
			 u32 from, u32 count)
{
	struct area *area = &space->area[member];
	u32 at = tier_slots_find_area(&area->slots, from, count);

	if (!at)
		return 0;
	spin_lock_irq(&space->pool->lock);
	if (tier_slots_run(&area->slots, at, count, true) == count)
		set_aside(area, (struct tier_span){ at, at + count });
	else
		at = 0;
	spin_unlock_irq(&space->pool->lock);
	return at;
}

/* Its arrays stay for those who read them with no lock. */
void tier_space_forget(struct tier_space *space, unsigned int member)
{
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
	sum->available += part.available;
	sum->fenced += part.fenced;
}

struct tier_usage tier_tier_usage(struct tier_space *space, u8 tier)
{
	struct tier_usage sum = {};
	unsigned int m;

	for_each_set_bit(m, &space->members[tier], TIER_MAX_MEMBERS) {
		struct tier_usage usage = tier_member_usage(space, m);

		if (space->draining & BIT(m))
			usage.slots = 0;
		else
			usage.available += space->area[m].spare_homes;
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
				(3 + BITS_PER_TYPE(*area->owner) +
				 BITS_PER_TYPE(*area->owner_slot) +
				 BITS_PER_TYPE(*area->home));
	}
	return bits / BITS_PER_BYTE;
}

void tier_space_geometry(const struct tier_space *space,
			 struct tier_geometry *geometry)
{
	geometry->slot_shift = space->pool->slot_shift + SECTOR_SHIFT;
	memcpy(geometry->slots, space->indexes, sizeof(geometry->slots));
}

struct tier_place tier_space_place(struct tier_space *space, mslot_t mslot)
{
	const struct area *area = area_of(space, mslot);
	u32 n = tier_mslot_number(mslot);

	return (struct tier_place){
		.index = area->index_base + n - area->slots.span.first,
		.tier = area->tier,
		.flags = area->clean && test_bit(n, area->clean) ?
				 TIER_SLOT_CLEAN :
				 0,
	};
}

bool tier_space_resident(struct tier_space *space, u8 tier, u32 index,
			 u16 *volume, vslot_t *slot)
{
	unsigned int m;

	for_each_set_bit(m, &space->members[tier], TIER_MAX_MEMBERS) {
		const struct area *area = &space->area[m];
		u32 n = index - area->index_base;

		if (!area->owner || n >= area_size(area))
			continue;
		n += area->slots.span.first;
		*volume = READ_ONCE(area->owner[n]) - 1;
		*slot = READ_ONCE(area->owner_slot[n]);
		return *volume != U16_MAX;
	}
	return false;
}

static bool wants_trims(struct tier_space *space, unsigned int m)
{
	struct block_device *bdev = space->pool->store->device[m];

	return bdev && bdev_max_discard_sectors(bdev) &&
	       (space->area[m].tier != space->slowest || bdev_nonrot(bdev));
}

/* In sectors; 1 if it has none. */
static u32 stripe_of(struct tier_space *space, unsigned int m)
{
	struct block_device *bdev = space->pool->store->device[m];
	u32 sectors = bdev ? bdev_io_opt(bdev) >> SECTOR_SHIFT : 0;

	/* Some disks and bridges give their largest request, less a sector. */
	return sectors && IS_ALIGNED(sectors, TIER_BLOCK_SIZE >> SECTOR_SHIFT) ?
		       sectors :
		       1;
}

static u32 common_stripe(struct tier_space *space)
{
	u32 sectors = tier_slot_sectors(space->pool);
	unsigned int m;

	for_each_set_bit(m, &space->members[space->slowest], TIER_MAX_MEMBERS) {
		u32 stripe = stripe_of(space, m);
		u64 both = (u64)sectors / gcd(sectors, stripe) * stripe;

		if (both <= MAX_STRIPE_SECTORS)
			sectors = both;
	}
	return sectors >> space->pool->slot_shift;
}

/* The first free slot that starts a stripe, counting from the whole disk's. */
static u32 find_origin(struct tier_space *space, unsigned int m)
{
	struct block_device *bdev = space->pool->store->device[m];
	u32 first = tier_slots_find(&space->area[m].slots, 0, true);
	u32 at, rest, stripe = stripe_of(space, m);

	for (at = first; bdev && at < first + space->stripe; at++) {
		div_u64_rem(get_start_sect(bdev) +
				    tier_slot_start(space->pool, at),
			    stripe, &rest);
		if (!rest)
			return at;
	}
	return first;
}

static int open_area(struct tier_space *space, const struct tier_label *label,
		     unsigned int m)
{
	struct tier_span span = tier_member_span(label, m);
	struct area *area = &space->area[m];

	if (tier_slots_init(&area->slots, span))
		return -ENOMEM;
	area->tier = label->member[m].tier;
	area->index_base = space->indexes[area->tier];
	space->indexes[area->tier] += area_size(area);
	space->members[area->tier] |= BIT(m);
	if (wants_trims(space, m) && tier_set_init(&area->untrimmed, span))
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
	return area->owner && area->owner_slot && area->home && area->clean ?
		       0 :
		       -ENOMEM;
}

static void take_volume(struct tier_space *space, struct tier_volume *volume)
{
	u32 used[TIER_LEVELS] = {};
	vslot_t slot;

	for (slot = 0; slot < volume->slots; slot++) {
		mslot_t mslot = volume->map[slot];
		struct area *area = area_of(space, mslot);

		if (!(slot & U16_MAX))
			cond_resched();
		if (mslot == TIER_UNMAPPED)
			continue;
		tier_slots_take(&area->slots, tier_mslot_number(mslot), 1);
		own(space, volume, slot, mslot);
		used[area->tier]++;
	}
	memcpy(volume->used, used, sizeof(used));
}

struct tier_space *tier_space_create(struct tier_pool *pool,
				     const struct tier_label *label)
{
	struct tier_space *space = tier_calloc(1, sizeof(*space));
	unsigned int i;

	if (!space)
		return NULL;
	space->pool = pool;
	space->slowest = tier_slowest(label);
	tier_for_each_member(label, i) {
		if (open_area(space, label, i)) {
			tier_space_destroy(space);
			return NULL;
		}
	}
	tier_for_each_copy(label, i)
		set_aside(&space->area[label->copy[i].member],
			  tier_copy_span(label, &label->copy[i]));
	space->stripe = common_stripe(space);

	/* An adopted disk's data lies where it always did. */
	tier_for_each_member(label, i) {
		struct area *area = &space->area[i];

		if (!(label->member[i].flags & TIER_MEMBER_ADOPTED))
			area->origin = find_origin(space, i);
		if (label->member[i].flags & TIER_MEMBER_DRAINING)
			tier_space_fence(space, i, area->slots.span);
	}
	tier_for_each_volume(pool, i)
		take_volume(space, pool->volume[i]);
	tier_space_lay_out(space);
	if (pool->space)
		tier_homes_inherit(space, pool->space);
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
	}
	tier_free(space);
}
