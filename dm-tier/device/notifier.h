/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Raises dm events on the devices of a pool's volumes, by way of each one's live
 * table. All calls may sleep; its mutex nests inside all other mutexes.
 */
#ifndef DM_TIER_DEVICE_NOTIFIER_H
#define DM_TIER_DEVICE_NOTIFIER_H

#include <linux/device-mapper.h>

#include "base/address.h"

#define DM_MSG_PREFIX "tier"

struct tier_notifier {
	struct mutex lock; /* keeps the tables alive */
	struct dm_target *ti[TIER_MAX_VOLUMES];
};

void tier_notifier_init(struct tier_notifier *notifier);
void tier_notifier_destroy(struct tier_notifier *notifier);

/* The caller serialises these two. @ti is NULL once the volume has no table. */
void tier_notifier_set(struct tier_notifier *notifier, u16 volume,
		       struct dm_target *ti);

static inline struct dm_target *
tier_notifier_get(const struct tier_notifier *notifier, u16 volume)
{
	return notifier->ti[volume];
}

/* The major:minor of the volume's device, or "-". */
void tier_notifier_device(struct tier_notifier *notifier, u16 volume,
			  char *name, size_t size);

/* On the pool's device, and on the volume's if it has one. */
void tier_notify_volume(struct tier_notifier *notifier, u16 volume);
void tier_notify(struct tier_notifier *notifier);

#endif
