/* SPDX-License-Identifier: GPL-2.0 */
/*
 * First writes and discards change the map in memory at once, and queue here
 * for the next commit. A discarded member slot is reaped, that is freed, only
 * when the commit is durable and no bio can still be aimed at it.
 *
 * So is a second place that a write has outdated.
 *
 * Until then a first write is unproven: if its member drops its cache, the slot
 * shows what it held before. So is a write over a lost range, and one to
 * what was unwritten of a partial slot.
 *
 * Moves do not pass through here: they change the map after their commit.
 */
#ifndef DM_TIER_MAP_CHANGES_H
#define DM_TIER_MAP_CHANGES_H

#include "map/reap.h"
#include "sync/worker.h"

#define TIER_MAX_CHANGES 6144

struct tier_log;

struct tier_changes *tier_changes_create(struct tier_map *map,
					 struct tier_worker *committer);
void tier_changes_destroy(struct tier_changes *changes);
/* Before the first change: the serial that the log has. */
void tier_changes_count_from(struct tier_changes *changes, u64 serial);

/*
 * These two need no lock. Whether a power cut could undo a write or discard
 * of this volume's that has completed.
 */
bool tier_changes_pending(const struct tier_changes *changes,
			  const struct tier_vmap *volume);
/* No false negatives, for one who has read these slots' places. */
bool tier_changes_unproven(const struct tier_changes *changes,
			   const struct tier_vmap *volume, vslot_t slot,
			   u32 count);

/* These need the map lock. A change uses up a reservation. */
bool tier_changes_reserve(struct tier_changes *changes);
void tier_changes_unreserve(struct tier_changes *changes);
/* A claimed @second may come with the place. If @whole, the slots are not lost. */
void tier_changes_map(struct tier_changes *changes, struct tier_vmap *volume,
		      vslot_t slot, u32 count, struct tier_target place,
		      struct tier_target second, bool whole);
/*
 * Grains of the slot's @part, which were unwritten, are written. If the slot is unmapped,
 * this maps it, and takes a @part that is new.
 */
void tier_changes_fill(struct tier_changes *changes, struct tier_vmap *volume,
		       vslot_t slot, struct tier_target place,
		       struct tier_target second, struct tier_part *part,
		       u32 grain, u32 grains);
/*
 * No flush need wait for what a write of the pool's own has just changed of a slot, since
 * the volume's count was @changed; until a request of the volume's writes to that slot.
 */
void tier_changes_disown(struct tier_changes *changes, struct tier_vmap *volume,
			 vslot_t slot, unsigned long changed);
void tier_changes_own(struct tier_changes *changes, struct tier_vmap *volume,
		      vslot_t slot);
/* Lost data has been replaced; if @whole, all that the slot had. No job has it. */
void tier_changes_mend(struct tier_changes *changes, struct tier_vmap *volume,
		       vslot_t slot, struct tier_target place,
		       struct tier_target second, bool whole);
/* The slots lie in a row, or are unmapped. They are not lost afterwards. */
void tier_changes_unmap(struct tier_changes *changes, struct tier_vmap *volume,
			vslot_t slot, u32 count);
/* The same, but they are. Needs the store lock too. */
void tier_changes_lose(struct tier_changes *changes, struct tier_vmap *volume,
		       vslot_t slot, u32 count);
/* Takes the second place from a slot that is not unproven, and has begun no move. */
void tier_changes_unpair(struct tier_changes *changes, struct tier_vmap *volume,
			 vslot_t slot);
/* Whether any of the slots has lost a second place that is not yet its home. */
bool tier_changes_unpairing(struct tier_changes *changes,
			    const struct tier_vmap *volume, vslot_t slot,
			    u32 count);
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
/*
 * Turns those whose only member is recorded as failed into lost slots, and returns
 * whether there were any. That failure keeps their moves from a commit.
 */
bool tier_changes_void(struct tier_changes *changes);
/*
 * For what logs changes ahead of their commit, which must then never take them back. The
 * second call follows a flush of those that the first has counted.
 */
unsigned long tier_changes_freeze(struct tier_changes *changes);
void tier_changes_prove(struct tier_changes *changes, unsigned long end);
/* Returns the serial of the last. */
u64 tier_changes_log(struct tier_changes *changes, struct tier_log *log);
void tier_changes_committed(struct tier_changes *changes);

#endif
