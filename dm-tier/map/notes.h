/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A volume's changes can be made durable by a note in the write log, which waits for no
 * disk and for no other volume. The next commit takes them all the same, and only that
 * frees anything. Calls need the map lock.
 */
#ifndef DM_TIER_MAP_NOTES_H
#define DM_TIER_MAP_NOTES_H

#include "map/map.h"

struct tier_log;

struct tier_note_plan {
	unsigned long end; /* the changes before it are to be noted */
	unsigned long reached; /* by the note that is being written */
	unsigned long members; /* that have data of theirs to flush */
};

/* Whether the write log may speak for these slots; @on_flash if they were written there. */
typedef bool (*tier_lease_fn)(void *context, const struct tier_vmap *volume,
			      vslot_t slot, u32 count, bool on_flash);

/* Takes in all that the volume has changed so far. */
void tier_note_begin(struct tier_changes *changes,
		     const struct tier_vmap *volume,
		     struct tier_note_plan *plan);
/* False if they need a commit. */
bool tier_note_check(struct tier_changes *changes,
		     const struct tier_vmap *volume,
		     struct tier_note_plan *plan, tier_lease_fn leased,
		     void *context);
/*
 * After the flush, and another check: puts as many as leave @spare bytes of the log's
 * block. Returns the serial of the last, or 0 if none is left.
 */
u64 tier_note_put(struct tier_changes *changes, const struct tier_vmap *volume,
		  struct tier_note_plan *plan, struct tier_log *log, u32 spare);
/* Those are durable. They were all if the plan has reached its end. */
void tier_note_end(struct tier_changes *changes, struct tier_vmap *volume,
		   const struct tier_note_plan *plan);

#endif
