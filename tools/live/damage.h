/* SPDX-License-Identifier: GPL-2.0 */
/* The ranges of volumes that a drain cannot read, or has given up. */
#ifndef TIERCTL_LIVE_DAMAGE_H
#define TIERCTL_LIVE_DAMAGE_H

#include "live/pool.h"

#define DAMAGE_RANGES 1024

struct damaged_range {
	char volume[TIER_VOLUME_NAME_SIZE];
	u64 offset;
	u64 bytes;
	dev_t devno; /* the member that holds it, or 0 */
};

struct damage {
	bool known;
	u64 bytes; /* of all ranges, even those that are not listed */
	unsigned int count;
	struct damaged_range range[DAMAGE_RANGES];
};

/* @message is "unreadable" or "lost". Prints nothing. */
int damage_read(const struct pool *pool, const char *message,
		struct damage *damage);

#endif
