/* SPDX-License-Identifier: GPL-2.0 */
/* What a volume's device tells the block layer about itself. */
#ifndef DM_TIER_ADMIN_QUEUE_H
#define DM_TIER_ADMIN_QUEUE_H

#include "admin/pool.h"

/* For dm core's hints. */
void tier_queue_limits(const struct tier_pool *pool,
		       struct queue_limits *limits);

/* These two need admin_lock. Corrects what dm core has made of a new table. */
void tier_queue_fit(struct tier_volume *volume, struct dm_target *ti);
/* Gives a named volume's device the limits of the pool's. */
void tier_queue_share_limits(struct tier_volume *volume);

#endif
