/* SPDX-License-Identifier: GPL-2.0 */
/* Parts of a volume, in whole slots, and those that a file lies in. */
#ifndef TIERCTL_LIVE_RANGES_H
#define TIERCTL_LIVE_RANGES_H

#include "live/target.h"

struct range {
	u64 start; /* in bytes */
	u64 end;
};

/* Starts zeroed, but for the unit. */
struct ranges {
	struct range *range;
	size_t count;
	u64 unit;
};

int ranges_add(struct ranges *ranges, u64 start, u64 length);
/* Sorts and joins them, and cuts them off at @limit. */
void ranges_tidy(struct ranges *ranges, u64 limit);
u64 ranges_bytes(const struct ranges *ranges);

/* Finds the volume that holds a file's file system, or explains why not. */
int file_target(struct target *target, const char *path);
/* Adds where the given part of a file is now. */
int file_ranges(struct ranges *ranges, const char *path, u64 offset,
		u64 length);
/* Adds as much of an open file as has a known place, and writes nothing out. */
void file_ranges_quietly(struct ranges *ranges, int fd);

#endif
