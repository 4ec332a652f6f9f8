/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How far a scrub has got, and what it has found. It is kept in a file, so that it
 * outlasts a reboot; without that a scrub only starts over.
 */
#ifndef TIERCTL_LIVE_BOOKMARK_H
#define TIERCTL_LIVE_BOOKMARK_H

#include <time.h>

#include "live/damage.h"

/* Starts zeroed. */
struct bookmark {
	/* Volumes are taken in the order of their names. */
	char volume[TIER_VOLUME_NAME_SIZE];
	u64 offset;
	u64 read_bytes;
	time_t finished; /* 0 while it is under way */
	struct damage_list mending;
	struct damage_list unreadable;
};

/* Keeps other scrubs off the pool until exit. Says so if one is at work. */
int bookmark_claim(const struct pool *pool);
/* Leaves it zeroed if there is none, or none that makes sense. */
void bookmark_load(struct bookmark *mark, const struct pool *pool);
/* Warns, once, if it cannot. */
void bookmark_save(const struct bookmark *mark, const struct pool *pool);
void bookmark_clear(struct bookmark *mark);

#endif
