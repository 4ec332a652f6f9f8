/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Sorts the evidence about an extent into the classes that the audit rates. It
 * has no state, and every class is below TIER_CLASSES. Only the tracker calls
 * it.
 */
#ifndef DM_TIER_POLICY_HEAT_CLASSES_H
#define DM_TIER_POLICY_HEAT_CLASSES_H

#include "policy/heat/audit.h"
#include "policy/heat/zones.h"

/* The most extents that are copied along with the one that was missed. */
#define TIER_READ_AHEAD 2

/* An extent that a slow tier has just served. Times are ticks. */
struct tier_miss {
	u32 heat; /* before this use */
	u32 idle;
	u32 zone_gap;
	u32 run; /* sectors of the stream that it may be part of */
	bool preceded; /* the extent before it is in use */
	bool burst;
	bool write;
	bool streaming; /* a short sequential run stopped inside it */
};

u32 tier_class_of_miss(const struct tier_miss *miss, u32 horizon);
/* The extent @distance beyond a miss. */
u32 tier_class_of_follower(const struct tier_miss *miss, u32 distance,
			   u32 horizon);
/* Any extent of a zone that has had this lap. */
u32 tier_class_of_neighbour(const struct tier_lap *lap, u32 horizon);
u32 tier_class_of_resident(u32 heat, u32 idle, bool deserted, u32 horizon);

/* Whatever was next in line to leave, deserted zones aside. */
u32 tier_class_of_victim(void);

void tier_classes_presume(struct tier_audit *audit);

#endif
