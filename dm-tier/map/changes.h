/* SPDX-License-Identifier: GPL-2.0 */
/*
 * First writes and discards change the map in memory at once, and queue here
 * for the next commit. A discarded member slot is reaped, that is freed, only
 * when the commit is durable and no bio can still be aimed at it.
 *
 * Until then a first write is unproven: if its member drops its cache, the slot
 * shows what it held before. So is a write over a lost range.
 *
 * Moves do not pass through here: they change the map after their commit.
 */
#ifndef DM_TIER_MAP_CHANGES_H
#define DM_TIER_MAP_CHANGES_H

#include "map/map.h"
#include "sync/worker.h"

#define TIER_MAX_CHANGES 8192

struct tier_log;

struct tier_changes *tier_changes_create(struct tier_map *map,
					 struct tier_worker *committer);
void tier_changes_destroy(struct tier_changes *changes);

/*
 * These three need no lock. Whether a power cut could undo a write or discard
 * that has completed.
 */
bool tier_changes_pending(const struct tier_changes *changes);
/* No false negatives, for one who has read these slots' places. */
bool tier_changes_unproven(const struct tier_changes *changes,
			   const struct tier_vmap *volume, vslot_t slot,
			   u32 count);
/* Sleeps until all that was committed is reaped. */
void tier_changes_settle(struct tier_changes *changes);

/* These need the map lock. A change uses up a reservation. */
bool tier_changes_reserve(struct tier_changes *changes);
void tier_changes_unreserve(struct tier_changes *changes);
/* @flushes_failed is the member's count from before the slots were written. */
void tier_changes_map(struct tier_changes *changes, struct tier_vmap *volume,
		      vslot_t slot, u32 count, mslot_t to, int flushes_failed);
/* A write at @place has replaced lost data. */
void tier_changes_mend(struct tier_changes *changes, struct tier_vmap *volume,
		       vslot_t slot, mslot_t place, int flushes_failed);
/* The slots lie in a row. */
void tier_changes_unmap(struct tier_changes *changes, struct tier_vmap *volume,
			vslot_t slot, u32 count);
/*
 * Whether unproven writes to these sectors may have been lost. @members gains
 * those that took them.
 */
bool tier_changes_doubt(struct tier_changes *changes,
			const struct tier_vmap *volume, sector_t sector,
			u32 sectors, unsigned long *members);
/* Closes the batch for a commit. Returns whether it has any change. */
bool tier_changes_seal(struct tier_changes *changes);

/*
 * The committer calls the rest, without that lock. The members that uncommitted
 * changes point at, sealed or not.
 */
unsigned long tier_changes_members(struct tier_changes *changes);
/* Whether one of those has failed a flush since it was written. */
bool tier_changes_in_doubt(struct tier_changes *changes);
void tier_changes_log(struct tier_changes *changes, struct tier_log *log);
void tier_changes_committed(struct tier_changes *changes);

#endif
