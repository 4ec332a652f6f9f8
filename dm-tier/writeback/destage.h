/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Takes dirty lines down to their slots, in the order of their keys. Neighbours go as one
 * write, which is an ordinary one to the volume. Only the steward calls this.
 */
#ifndef DM_TIER_WRITEBACK_DESTAGE_H
#define DM_TIER_WRITEBACK_DESTAGE_H

#include "io/path.h"

/* What has ended since the last call. */
struct tier_destage_news {
	u32 sectors; /* that have gone down */
	u32 failures;
};

enum tier_destage_result {
	TIER_DESTAGE_STARTED,
	TIER_DESTAGE_BUSY, /* for now; it wakes the steward */
	TIER_DESTAGE_END, /* no dirty line is left from there on */
};

struct tier_destager *tier_destager_create(struct tier_path *path,
					   struct tier_moves *moves);
void tier_destager_destroy(struct tier_destager *d);

/* Starts on the next dirty lines from *@key on, and moves that past them. */
enum tier_destage_result tier_destage_next(struct tier_destager *d, u64 *key);
/* Zeroes sectors of one slot, if they are still unwritten. */
void tier_destage_pad(struct tier_destager *d, u16 volume, sector_t sector,
		      u32 sectors);
/* Takes each job that can go on a step further. */
struct tier_destage_news tier_destage_advance(struct tier_destager *d);

u32 tier_destage_jobs(const struct tier_destager *d);
/* The earliest position that a job may be reading, or U64_MAX. Needs the map lock. */
u64 tier_destage_oldest(const struct tier_destager *d);

#endif
