/* SPDX-License-Identifier: GPL-2.0 */
/* How a volume's data and a member's space are addressed. */
#ifndef DM_TIER_BASE_ADDRESS_H
#define DM_TIER_BASE_ADDRESS_H

#include "base/port.h"

#define TIER_SECTOR_SHIFT 9
/* A move copies this much at a time, with the range locked against writes. */
#define TIER_CHUNK_SHIFT 19
#define TIER_CHUNK_SECTORS (1U << (TIER_CHUNK_SHIFT - TIER_SECTOR_SHIFT))

#define TIER_MAX_VOLUMES 512
#define TIER_MEMBER_SHIFT 28
#define TIER_MAX_MEMBERS (1U << (32 - TIER_MEMBER_SHIFT))
#define TIER_MAX_MEMBER_SLOTS ((1U << TIER_MEMBER_SHIFT) - 1)

/* Level 0 is RAM; levels 1 to 3 are the tiers, fastest first. */
#define TIER_LEVELS 4

/* A slot of a volume, counted from the volume's start. */
typedef u32 vslot_t;

/*
 * A slot of a member: the member's index above the slot's number. Slot n
 * starts n slots into the member, so slot 0 holds a label and never data.
 * Sparse keeps it apart from every other number, and forbids arithmetic on it.
 */
typedef u32 __bitwise mslot_t;
#define TIER_UNMAPPED ((__force mslot_t)0)

/* For the format, which stores these bits. */
static inline mslot_t tier_mslot_decode(u32 bits)
{
	return (__force mslot_t)bits;
}

static inline u32 tier_mslot_encode(mslot_t mslot)
{
	return (__force u32)mslot;
}

static inline mslot_t tier_mslot(unsigned int member, u32 number)
{
	return tier_mslot_decode(member << TIER_MEMBER_SHIFT | number);
}

static inline unsigned int tier_mslot_member(mslot_t mslot)
{
	return tier_mslot_encode(mslot) >> TIER_MEMBER_SHIFT;
}

static inline u32 tier_mslot_number(mslot_t mslot)
{
	return tier_mslot_encode(mslot) & TIER_MAX_MEMBER_SLOTS;
}

static inline mslot_t tier_mslot_add(mslot_t mslot, u32 count)
{
	return tier_mslot_decode(tier_mslot_encode(mslot) + count);
}

/* The same, in a run that may be of unmapped slots. */
static inline mslot_t tier_mslot_along(mslot_t mslot, u32 count)
{
	return mslot ? tier_mslot_add(mslot, count) : TIER_UNMAPPED;
}

static inline bool tier_mslot_on(mslot_t mslot, unsigned long members)
{
	return members & BIT(tier_mslot_member(mslot));
}

/* log2 of the slots in a chunk, or 0 where slots are larger. */
static inline unsigned int tier_chunk_order(unsigned int slot_sectors_shift)
{
	return max_t(int,
		     TIER_CHUNK_SHIFT - TIER_SECTOR_SHIFT - slot_sectors_shift,
		     0);
}

/* Beyond every slot of every member. */
#define TIER_NO_PLACE ((__force mslot_t)U32_MAX)

static inline bool tier_mslot_before(mslot_t a, mslot_t b)
{
	return tier_mslot_encode(a) < tier_mslot_encode(b);
}

/* The second places that a log records, by the member and number of the first. */
struct tier_seconds {
	mslot_t *of[TIER_MAX_MEMBERS];
	u32 size[TIER_MAX_MEMBERS];
	mslot_t unsure; /* from this place on, a power cut may have left the two unequal */
};

static inline mslot_t tier_seconds_get(const struct tier_seconds *seconds,
				       mslot_t place)
{
	unsigned int m = tier_mslot_member(place);
	u32 n = tier_mslot_number(place);

	return n < seconds->size[m] ? seconds->of[m][n] : TIER_UNMAPPED;
}

/* Slot numbers on one member. */
struct tier_span {
	u32 first;
	u32 end;
};

#define TIER_MAX_PINS 256

/* Slots of a volume that are held on one tier. */
struct tier_pin {
	vslot_t slot;
	u32 count;
	u16 volume;
	u8 tier;
};

/* The tier that a slot is pinned on, or 0. @pins are sorted and disjoint. */
static inline u8 tier_pinned_on(const struct tier_pin *pins, u32 count,
				u16 volume, vslot_t slot)
{
	u32 low = 0, high = count;

	while (low < high) {
		u32 middle = low + (high - low) / 2;
		const struct tier_pin *pin = &pins[middle];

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

/* Neighbouring slots that are equally hot, in the policy's own unit. */
struct tier_heat_run {
	vslot_t slot;
	u32 heat;
	u16 count;
	u16 volume;
};

#endif
