/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: Moves
 *
 * A move copies a run of slots to spare ones. From the copy until the commit,
 * writes go to both places, so whichever the map on disk names is right, and a
 * flush never has to wait for a move. Until the commit, a move can be dropped at
 * no cost. Documentation/internals/design.md draws the states.
 */
#ifndef DM_TIER_MOVE_H
#define DM_TIER_MOVE_H

#include "io.h"

struct tier_move_totals {
	u64 promoted; /* slots, as are the next three */
	u64 demoted;
	u64 evacuated;
	u64 copied;
	u64 failed; /* moves */
	u32 active;
};

struct tier_moves *tier_moves_create(struct tier_pool *pool);
void tier_moves_destroy(struct tier_moves *moves);
struct tier_move_totals tier_moves_totals(struct tier_moves *moves);
/* A gate has made progress. */
void tier_moves_poke(struct tier_moves *moves);

/*
 * For the mover. Starts what it can of @plan, to members not in @avoid, and
 * tells the policy that the rest was skipped.
 */
void tier_moves_start(struct tier_moves *moves, struct tier_policy *policy,
		      struct tier_move plan, unsigned long avoid,
		      bool evacuation);
/* Sends suspect slots to their good homes. Returns whether any are left. */
bool tier_moves_rescue(struct tier_moves *moves);
/* Tells the policy how moves have fared since the last call. */
void tier_moves_report(struct tier_moves *moves, struct tier_policy *policy);
/* Drops the moves that are yet to copy, and sleeps until all have ended. */
void tier_moves_quiesce(struct tier_moves *moves);

/* For the I/O path. Takes the pool's lock; lowers @count as it must. */
void tier_move_find_source(struct tier_io *io, u32 *count);
/* The next five need that lock. A read of @copy, the slot's new place, failed. */
void tier_move_distrust(struct tier_volume *volume, vslot_t slot, mslot_t copy);
/* Whether it only waits for I/O to end. */
bool tier_move_is_ending(struct tier_job *job);
/* False if the write has to wait on the job. */
bool tier_move_admit_write(struct tier_job *job, struct tier_io *io);
/* False if the write failed at a place that may be the slot's only one. */
bool tier_move_end_write(struct tier_job *job, struct tier_io *io);
/* Has no effect once the move is being committed. */
void tier_move_call_off(struct tier_job *job);

/* For the committer. With that lock: returns the batch's destinations. */
unsigned long tier_moves_seal(struct tier_moves *moves);
/* Without, and after flushing those: returns how many moves it logged. */
u32 tier_moves_log(struct tier_moves *moves, struct tier_log *log);
/* Unless @committed, the pool has stopped taking writes. */
void tier_moves_conclude(struct tier_moves *moves, bool committed);

#endif
