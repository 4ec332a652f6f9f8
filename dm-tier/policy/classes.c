// SPDX-License-Identifier: GPL-2.0
#include "classes.h"
#include "heat.h"
#include "zones.h"

enum {
	MISS_KINDS = 3, /* a read, a write, a short stream */
	MISS_HEATS = 4,
	MISS_IDLES = 4, /* beyond the horizon, within, well within, a burst */
	MISS_ZONES = 3,
	NEIGHBOUR_RATES = 8,
	RESIDENT_HEATS = 7,
	RESIDENT_IDLES = 7,

	FIRST_NEIGHBOUR = MISS_KINDS * MISS_HEATS * MISS_IDLES * MISS_ZONES,
	FIRST_RESIDENT = FIRST_NEIGHBOUR + NEIGHBOUR_RATES,
	DESERTED = FIRST_RESIDENT + RESIDENT_HEATS * RESIDENT_IDLES,
	VICTIM,
};

static_assert(VICTIM < TIER_CLASSES, "the audit has room for each class");

#define FIRST_USE_ODDS 128
#define NEIGHBOUR_ODDS 128
#define RESIDENT_ODDS 16

/* 0 for none, then 1, 2 to 3, 4 to 7 accesses and so on. */
static u32 heat_step(u32 heat, u32 steps)
{
	return min_t(u32,
		     fls64((heat + TIER_HEAT_UNIT / 2ULL) / TIER_HEAT_UNIT),
		     steps - 1);
}

static u32 miss_class(u32 kind, u32 heat, u32 idle, u32 zone)
{
	return ((kind * MISS_HEATS + heat) * MISS_IDLES + idle) * MISS_ZONES +
	       zone;
}

u32 tier_class_of_miss(const struct tier_miss *miss, u32 horizon)
{
	u32 even_gap = horizon / TIER_ZONE_EXTENTS;
	u32 idle = (miss->idle < horizon) + (miss->idle < horizon / 8);
	u32 zone = (miss->zone_gap < even_gap) +
		   (miss->zone_gap < even_gap / 4);

	return miss_class(miss->streaming ? 2 : miss->write,
			  heat_step(miss->heat, MISS_HEATS),
			  miss->burst ? MISS_IDLES - 1 : idle, zone);
}

/* Class n is for rates of about 2^n / 2 uses of an extent in a horizon. */
u32 tier_class_of_neighbour(u32 requests, u32 duration, u32 horizon)
{
	u64 uses = div64_u64((u64)requests * horizon,
			     (duration + 1ULL) * TIER_ZONE_EXTENTS);

	return FIRST_NEIGHBOUR + min_t(u32, fls64(uses), NEIGHBOUR_RATES - 1);
}

u32 tier_class_of_resident(u32 heat, u32 idle, bool deserted, u32 horizon)
{
	u32 step = min_t(u32, fls64(idle / (horizon / 32)), RESIDENT_IDLES - 1);

	if (deserted)
		return DESERTED;
	return FIRST_RESIDENT +
	       heat_step(heat, RESIDENT_HEATS) * RESIDENT_IDLES + step;
}

u32 tier_class_of_victim(void)
{
	return VICTIM;
}

void tier_classes_presume(struct tier_audit *audit)
{
	u32 i;

	for (i = 0; i < FIRST_NEIGHBOUR; i++) {
		u32 idle = i / MISS_ZONES % MISS_IDLES;
		u32 heat = i / MISS_ZONES / MISS_IDLES % MISS_HEATS;

		tier_audit_presume(audit, i,
				   FIRST_USE_ODDS * (1 + heat + idle));
	}
	for (i = 0; i < NEIGHBOUR_RATES; i++)
		tier_audit_presume(audit, FIRST_NEIGHBOUR + i,
				   NEIGHBOUR_ODDS << i);
	for (i = 0; i < RESIDENT_HEATS * RESIDENT_IDLES; i++) {
		u32 fresh = RESIDENT_IDLES - 1 - i % RESIDENT_IDLES;

		tier_audit_presume(audit, FIRST_RESIDENT + i,
				   RESIDENT_ODDS
					   << (fresh + i / RESIDENT_IDLES));
	}
	tier_audit_presume(audit, DESERTED, 0);
	tier_audit_presume(audit, VICTIM, RESIDENT_ODDS);
}
