// SPDX-License-Identifier: GPL-2.0
#include "space.h"
#include "slots.h"

/* Members of a tier take turns at this size: flash by the chunk, disks by 4M. */
#define SLOW_STRIPE_SHIFT (22 - SECTOR_SHIFT)
/* Free runs to look at before settling for one that is too short. */
#define RUN_TRIES 16
#define SHED_BATCH 64

struct area {
	struct tier_slots slots;
	u32 mapped;
	u32 set_aside;
	u32 cursor;
	u32 origin; /* where slot 0 of the first volume belongs */
	u32 index_base; /* of its slots, within the tier */
	u8 tier;

	/* By slot number; NULL on the slowest tier. */
	u16 *owner; /* the volume's id plus one */
	vslot_t *owner_slot;
	mslot_t *home;
	unsigned long *clean; /* the home holds the same data; atomic */
};

struct tier_space {
	struct tier_pool *pool;
	struct area area[TIER_MAX_MEMBERS];
	unsigned long members[TIER_LEVELS];
	unsigned long draining;
	unsigned long fenced;
	u32 indexes[TIER_LEVELS];
	u32 homes;
	mslot_t shed_cursor;
	u8 slowest;
};

static struct area *area_of(struct tier_space *space, mslot_t mslot)
{
	return &space->area[tier_mslot_member(mslot)];
}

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

void tier_space_free(struct tier_space *space, mslot_t mslot, u32 count)
{
	tier_slots_release(&area_of(space, mslot)->slots,
			   tier_mslot_number(mslot), count);
}

static mslot_t home_of(struct tier_space *space, mslot_t mslot)
{
	const struct area *area = area_of(space, mslot);

	return area->home ? area->home[tier_mslot_number(mslot)] :
			    TIER_UNMAPPED;
}

static mslot_t take_home(struct tier_space *space, mslot_t mslot)
{
	mslot_t home = home_of(space, mslot);

	if (home != TIER_UNMAPPED) {
		area_of(space, mslot)->home[tier_mslot_number(mslot)] = 0;
		space->homes--;
	}
	return home;
}

void tier_space_soil(struct tier_space *space, mslot_t mslot, u32 count)
{
	unsigned long *clean = area_of(space, mslot)->clean;
	u32 n = tier_mslot_number(mslot);

	for (; clean && count; count--, n++) {
		if (test_bit(n, clean))
			clear_bit(n, clean);
	}
}

bool tier_space_clean(struct tier_space *space, mslot_t mslot, u32 count)
{
	const unsigned long *clean = area_of(space, mslot)->clean;
	u32 n = tier_mslot_number(mslot);

	return clean && find_next_zero_bit(clean, n + count, n) == n + count;
}

void tier_space_drop_homes(struct tier_space *space, mslot_t mslot, u32 count)
{
	if (!area_of(space, mslot)->home)
		return;
	tier_space_soil(space, mslot, count);
	for (; count; count--, mslot++) {
		mslot_t home = take_home(space, mslot);

		if (home != TIER_UNMAPPED)
			tier_space_free(space, home, 1);
	}
}

u32 tier_space_take_homes(struct tier_space *space, mslot_t from, u32 most,
			  mslot_t *home)
{
	bool clean = tier_space_clean(space, from, 1);
	u32 n = 0;

	*home = home_of(space, from);
	if (*home == TIER_UNMAPPED || space->fenced)
		return 0;
	while (n < most && home_of(space, from + n) == *home + n &&
	       tier_space_clean(space, from + n, 1) == clean)
		take_home(space, from + n++);
	return n;
}

void tier_space_vacate(struct tier_space *space, mslot_t from, mslot_t to,
		       u32 count, bool clean)
{
	bool promoted = !area_of(space, from)->home;
	struct area *area = area_of(space, to);
	u32 i, n = tier_mslot_number(to);

	/* A home within a fence would keep it from emptying. */
	if (!area->home || space->fenced) {
		tier_space_drop_homes(space, from, count);
		tier_space_free(space, from, count);
		return;
	}

	for (i = 0; i < count; i++) {
		mslot_t home = promoted ? from + i : take_home(space, from + i);

		if (home == TIER_UNMAPPED)
			continue;
		area->home[n + i] = home;
		space->homes++;
		if (clean && (promoted || tier_space_clean(space, from + i, 1)))
			set_bit(n + i, area->clean);
	}
	if (!promoted) {
		tier_space_soil(space, from, count);
		tier_space_free(space, from, count);
	}
}

bool tier_space_shed_homes(struct tier_space *space)
{
	u32 goal = space->homes - min_t(u32, space->homes, SHED_BATCH);
	mslot_t at = space->shed_cursor;

	if (!space->homes)
		return false;
	while (space->homes > goal) {
		const struct area *area = area_of(space, at);

		if (!area->home ||
		    tier_mslot_number(at) >= area->slots.span.end) {
			at = tier_mslot((tier_mslot_member(at) + 1) %
						TIER_MAX_MEMBERS,
					0);
			continue;
		}
		/* A clean bit with no home belongs to a move that took it. */
		if (home_of(space, at) != TIER_UNMAPPED)
			tier_space_drop_homes(space, at, 1);
		at++;
	}
	space->shed_cursor = at;
	return true;
}

static unsigned int stripe_shift(const struct tier_space *space, u8 tier)
{
	if (tier != space->slowest)
		return tier_chunk_shift(space->pool);
	return max_t(int, SLOW_STRIPE_SHIFT - space->pool->slot_shift, 0);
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
	unsigned int shift = stripe_shift(space, tier);
	u64 position = volume->base + slot;
	u64 row;
	u32 turn;

	row = div_u64_rem(position >> shift, hweight_long(members) ?: 1, &turn);
	for (; turn; turn--)
		members &= members - 1;
	*member = members ? __ffs(members) : 0;
	return space->area[*member].origin + (row << shift) +
	       (position & (BIT(shift) - 1));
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
	tier_slots_take(&area->slots, at, count);
	wish->count = count;
	return tier_mslot(member, at);
}

/* Goes on from the slot before, or leads up to the one after. */
static mslot_t take_beside(struct tier_space *space, struct tier_wish *wish,
			   s64 neighbour)
{
	const struct tier_volume *volume = wish->volume;
	unsigned int shift = stripe_shift(space, wish->tier);
	mslot_t place;
	s64 at;

	if (neighbour < 0 || neighbour >= volume->slots)
		return TIER_UNMAPPED;
	if (hweight_long(open_members(space, wish->tier)) > 1 &&
	    (volume->base + neighbour) >> shift !=
		    (volume->base + wish->slot) >> shift)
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
		u32 run;

		at = tier_slots_find(&area->slots, at, wish->anywhere);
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
	while (!mslot) {
		mslot = take_next(space, wish);
		if (!mslot && !tier_space_shed_homes(space))
			break;
	}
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

void tier_space_set_aside(struct tier_space *space, unsigned int member,
			  struct tier_span span)
{
	tier_slots_take(&space->area[member].slots, span.first,
			span.end - span.first);
	space->area[member].set_aside += span.end - span.first;
}

void tier_space_give_back(struct tier_space *space, unsigned int member,
			  struct tier_span span)
{
	tier_slots_release(&space->area[member].slots, span.first,
			   span.end - span.first);
	space->area[member].set_aside -= span.end - span.first;
}

u32 tier_space_find_area(struct tier_space *space, unsigned int member,
			 u32 from, u32 count)
{
	return tier_slots_find_area(&space->area[member].slots, from, count);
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
		add_usage(&sum, usage);
	}
	if (tier == space->slowest && !space->fenced)
		sum.available += space->homes;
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
		bits += area->slots.span.end;
		if (area->owner)
			bits += (u64)area->slots.span.end *
				(1 + BITS_PER_TYPE(*area->owner) +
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
	if (area->tier == space->slowest)
		return 0;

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
		tier_space_set_aside(space, label->copy[i].member,
				     tier_copy_span(label, &label->copy[i]));

	/* An adopted disk's data lies where it always did. */
	tier_for_each_member(label, i) {
		struct area *area = &space->area[i];

		if (!(label->member[i].flags & TIER_MEMBER_ADOPTED))
			area->origin = tier_slots_find(&area->slots, 0, true);
		if (label->member[i].flags & TIER_MEMBER_DRAINING)
			tier_space_fence(space, i, area->slots.span);
	}
	tier_for_each_volume(pool, i)
		take_volume(space, pool->volume[i]);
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
		tier_free(area->owner);
		tier_free(area->owner_slot);
		tier_free(area->home);
		tier_free(area->clean);
	}
	tier_free(space);
}
