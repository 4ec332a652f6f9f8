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

/* @message is "unreadable", "stranded" or "lost". Prints nothing. */
int damage_read(const struct pool *pool, const char *message,
		struct damage *damage);

/* Any number of ranges. Starts zeroed. */
struct damage_list {
	struct damaged_range *range;
	size_t count;
};

int damage_list_add(struct damage_list *list, const char *volume, u64 offset,
		    u64 bytes);
/* Adds all that a message lists, and tidies. Says what is wrong. */
int damage_list_read(struct damage_list *list, const struct pool *pool,
		     const char *message);
/* Sorts them by volume and offset, and joins those that touch. */
void damage_list_tidy(struct damage_list *list);
u64 damage_list_bytes(const struct damage_list *list);
/* Leaves it empty. */
void damage_list_free(struct damage_list *list);

void print_range(FILE *out, const struct damaged_range *range);

#endif
