// SPDX-License-Identifier: GPL-2.0
#include "live/damage.h"

int damage_read(const struct pool *pool, const char *message,
		struct damage *damage)
{
	char *reply, *rest;

	damage->known = false;
	damage->bytes = 0;
	damage->count = 0;
	/* An older module would log each message that it does not know. */
	if (!sysfs_has(pool->devno, "tier/lost_bytes") ||
	    mapper_message(pool->name, &reply, NULL, "%s", message))
		return -1;
	for (rest = reply; rest;) {
		struct damaged_range range = {};
		char device[32] = "";

		if (sscanf(strsep(&rest, "\n"), "%63s %llu %llu %31s",
			   range.volume, &range.offset, &range.bytes,
			   device) < 3)
			continue;
		range.offset <<= TIER_SECTOR_SHIFT;
		range.bytes <<= TIER_SECTOR_SHIFT;
		range.devno = parse_devno(device);
		damage->bytes += range.bytes;
		if (damage->count < DAMAGE_RANGES)
			damage->range[damage->count++] = range;
	}
	free(reply);
	damage->known = true;
	return 0;
}
