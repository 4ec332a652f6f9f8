// SPDX-License-Identifier: GPL-2.0
#include "policy/heat/classes.h"
#include "policy/heat/heat.h"

enum {
	MISS_KINDS = 3, /* a read, a write, a short stream */
	MISS_HEATS = 4,
	MISS_IDLES = 4, /* beyond the horizon, within, well within, a burst */
	MISS_ZONES = 3,
	NEIGHBOUR_RATES = 8,
	FOLLOWER_LEADS = 4, /* alone, after its predecessor, two of streams */
	FOLLOWERS = TIER_READ_AHEAD * FOLLOWER_LEADS * MISS_ZONES,
	RESIDENT_HEATS = 7,
	RESIDENT_IDLES = 7,

	FIRST_NEIGHBOUR = MISS_KINDS * MISS_HEATS * MISS_IDLES * MISS_ZONES,
	FIRST_FOLLOWER = FIRST_NEIGHBOUR + 2 * NEIGHBOUR_RATES,
	FIRST_RESIDENT = FIRST_FOLLOWER + FOLLOWERS,
	DESERTED = FIRST_RESIDENT + RESIDENT_HEATS * RESIDENT_IDLES,
	VICTIM,
};

static_assert(VICTIM < TIER_CLASSES, "the audit has room for each class");

#define FIRST_USE_ODDS 64
#define NEIGHBOUR_ODDS 128
#define FOLLOWER_ODDS 32
#define RESIDENT_ODDS 16

#define LONG_RUN_SECTORS 256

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

static u32 zone_step(const struct tier_miss *miss, u32 horizon)
{
	u32 even_gap = horizon / TIER_ZONE_EXTENTS;

	return (miss->zone_gap < even_gap) + (miss->zone_gap < even_gap / 4);
}

u32 tier_class_of_miss(const struct tier_miss *miss, u32 horizon)
{
	u32 idle = (miss->idle < horizon) + (miss->idle < horizon / 8);

	return miss_class(miss->streaming ? 2 : miss->write,
			  heat_step(miss->heat, MISS_HEATS),
			  miss->burst ? MISS_IDLES - 1 : idle,
			  zone_step(miss, horizon));
}

u32 tier_class_of_follower(const struct tier_miss *miss, u32 distance,
			   u32 horizon)
{
	u32 lead = miss->streaming ? 2 + (miss->run >= LONG_RUN_SECTORS) :
				     miss->preceded;

	return FIRST_FOLLOWER +
	       ((distance - 1) * FOLLOWER_LEADS + lead) * MISS_ZONES +
	       zone_step(miss, horizon);
}

/* Class n is for rates of about 2^n / 2 uses of an extent in a horizon. */
u32 tier_class_of_neighbour(const struct tier_lap *lap, u32 horizon)
{
	/* The first request only starts the clock, which matters among few. */
	u32 requests = lap->requests - lap->partial;
	u64 uses = div64_u64((u64)requests * horizon,
			     (lap->duration + 1ULL) * TIER_ZONE_EXTENTS);

	return FIRST_NEIGHBOUR + lap->partial * NEIGHBOUR_RATES +
	       min_t(u32, fls64(uses), NEIGHBOUR_RATES - 1);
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
	for (i = 0; i < 2 * NEIGHBOUR_RATES; i++)
		tier_audit_presume(audit, FIRST_NEIGHBOUR + i,
				   NEIGHBOUR_ODDS << i % NEIGHBOUR_RATES);
	for (i = 0; i < FOLLOWERS; i++)
		tier_audit_presume(audit, FIRST_FOLLOWER + i, FOLLOWER_ODDS);
	for (i = 0; i < RESIDENT_HEATS * RESIDENT_IDLES; i++) {
		u32 fresh = RESIDENT_IDLES - 1 - i % RESIDENT_IDLES;

		tier_audit_presume(audit, FIRST_RESIDENT + i,
				   RESIDENT_ODDS
					   << (fresh + i / RESIDENT_IDLES));
	}
	tier_audit_presume(audit, DESERTED, 0);
	tier_audit_presume(audit, VICTIM, RESIDENT_ODDS);
}
