/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A move copies a run of slots to spare ones. From the copy until the commit,
 * writes go to both places, so whichever the map on disk names is right, and a
 * flush never has to wait for a move. Until the commit, a move can be dropped at
 * no cost. Documentation/internals/design.md draws the states.
 *
 * A move is a job, so the map lock guards it. It knows nothing of why it is made.
 */
#ifndef DM_TIER_MOVE_MOVE_H
#define DM_TIER_MOVE_MOVE_H

#include "journal/journal.h"
#include "map/job.h"
#include "policy/policy.h"

struct tier_move_totals {
	u64 promoted; /* slots, as are the next three */
	u64 demoted;
	u64 evacuated;
	u64 copied;
	u64 paired; /* slots, copied to a second place */
	u64 failed; /* moves */
	u32 active;
};

enum tier_move_cause {
	TIER_PLANNED,
	TIER_EVACUATION,
	TIER_PAIRING, /* the slots stay, and get a second place on the plan's tier */
	/* The policy neither paces the rest nor hears of them. */
	TIER_RECORDING, /* a pairing with a home that is good already */
	TIER_RESCUE,
};

/* Each of the two is told once for each move, and in this order. */
struct tier_move_news {
	struct tier_move plan;
	enum tier_move_cause cause;
	enum tier_outcome outcome;
	u64 copy_ns;
	bool copied;
	bool ended;
};

/* A write to a slot that is moving. */
struct tier_move_write {
	sector_t sector;
	u32 sectors;
	blk_status_t mirror_status;
	bool failed; /* at the slot's own place */

	/* Set by tier_move_admit_write(). */
	struct tier_job *move; /* that tracks it, if one does */
	mslot_t mirror; /* where it has to go as well, if anywhere */
	struct list_head link;
};

/* These sleep. @mover is woken when there is news. */
struct tier_moves *tier_moves_create(struct tier_journal *journal,
				     struct tier_worker *mover);
void tier_moves_destroy(struct tier_moves *moves);
/* Drops the moves that are yet to copy, and waits until all have ended. */
void tier_moves_quiesce(struct tier_moves *moves);
/* Lets moves give up what they cannot read from a member. None is reading it. */
void tier_moves_salvage(struct tier_moves *moves, unsigned int m, bool on);
bool tier_moves_salvaging(const struct tier_moves *moves, unsigned int m);
struct tier_move_totals tier_moves_totals(struct tier_moves *moves);

/*
 * For the mover, with the policy lock. Starts on the first slots of @plan, to
 * members not in @avoid, and returns how many: 0 if the first cannot move now.
 */
u32 tier_moves_start(struct tier_moves *moves, const struct tier_move *plan,
		     unsigned long avoid, enum tier_move_cause cause);
/* Whether more can start, and still leave room for rescues. */
bool tier_moves_have_room(struct tier_moves *moves);
/* Sends suspect slots to their good copies. Returns whether any are left. */
bool tier_moves_rescue(struct tier_moves *moves);
bool tier_moves_take_news(struct tier_moves *moves,
			  struct tier_move_news *news);

/*
 * The rest are for the I/O path, with the map lock. The slot's destination, if it
 * is the better one for a read that stops at the volume's sector @end, or at the
 * move's end; that is good while @flushes_failed is its count.
 */
mslot_t tier_move_faster_copy(struct tier_job *job, vslot_t slot, sector_t end,
			      int *flushes_failed);
/* A read of @copy has failed. */
void tier_move_distrust(struct tier_job *job, vslot_t slot, mslot_t copy);
/* Whether it only waits for I/O to end. */
bool tier_move_is_ending(struct tier_job *job);
/* False if the write has to wait on the job. */
bool tier_move_admit_write(struct tier_job *job, struct tier_move_write *write);
/* False if its mirror failed at a place that the map may come to name. */
bool tier_move_end_write(struct tier_move_write *write);
/* Has no effect once the move is being committed. */
void tier_move_call_off(struct tier_job *job);

#endif
