/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Flushes, and what each member is owed for the writes that it took: a flush, and
 * a stamp on its labels. A member is flushed only if it is owed one.
 *
 * A member may drop its cache when a flush fails, whoever sent that flush. So the
 * failures are counted, and what was written while a member's count changed is in
 * doubt. Calls run in any context, even under the map lock, unless they sleep.
 */
#ifndef DM_TIER_DEVICE_FLUSH_H
#define DM_TIER_DEVICE_FLUSH_H

#include "device/members.h"
#include "sync/backlog.h"

/* An image of a member that is older than this is known to be stale. */
#define TIER_STAMP_PERIOD (5 * HZ)

struct tier_flush {
	struct tier_members *members;
	atomic_t pending;
	unsigned long failed; /* members */
	void (*done)(struct tier_flush *flush); /* any context */
};

/* Which flushes one volume's writes wait for. Starts zeroed. */
struct tier_writer {
	unsigned long fresh; /* members written since it was last asked */
	u64 wanted[TIER_MAX_MEMBERS];
};

/* @stamper is woken when a stamp falls due. These two sleep. */
struct tier_flusher *tier_flusher_create(struct tier_worker *stamper,
					 struct tier_backlog *backlog);
void tier_flusher_destroy(struct tier_flusher *flusher);
/* For a member that has left. */
void tier_flusher_forget(struct tier_members *members, unsigned int m);

/* For a write that needs no flush. */
void tier_stamp_soon(struct tier_members *members, unsigned int m);
/* Before a write's completion is made known. */
void tier_member_written(struct tier_members *members, unsigned int m,
			 struct tier_writer *writer);
/* The members on which writes of its that have completed may not be durable. */
unsigned long tier_writer_owed(struct tier_members *members,
			       struct tier_writer *writer);
/* After that, with the member's count from before the write was sent. */
void tier_write_check_flushes(struct tier_members *members, mslot_t mslot,
			      int flushes_failed);
/* For writes that may be any volume's, or none's. Each takes a bit for each member. */
void tier_flush_owe(struct tier_members *members, unsigned long which);
void tier_stamp_owe(struct tier_members *members, unsigned long which);
bool tier_stamp_is_owed(struct tier_members *members);
/* The members that are owed one, which the caller now stamps. */
unsigned long tier_stamp_take(struct tier_members *members);

/* Of the member that has this slot. */
int tier_flushes_failed(struct tier_members *members, mslot_t mslot);
/* Of all members, ever. Who sees one here sees it in its member's count. */
int tier_flush_failures(struct tier_members *members);
/* Those that may have cost writes that had completed: on working members, or failed. */
int tier_flush_losses(struct tier_members *members);
int tier_flush_covered_losses(struct tier_members *members);
/* Whether a member has failed one since its count was @trusted, or else ever. */
bool tier_flush_doubted(struct tier_members *members, unsigned int m);
void tier_flush_trust(struct tier_members *members, unsigned int m,
		      int trusted);

/*
 * Covers the volumes' writes to @which members that have completed. Those in
 * @forced are flushed in any case: a move's copy is not a volume's write. Sleeps.
 */
void tier_flush_start(struct tier_flush *flush, unsigned long which,
		      unsigned long forced);
/* Likewise, and waits. Returns the members that failed. */
unsigned long tier_flush_wait(struct tier_members *members, unsigned long which,
			      unsigned long forced);

/* Sets @sent to the flushes so far. False if none is in flight or ever failed. */
bool tier_flush_mark(struct tier_members *members, u64 *sent);
/*
 * A read may have met a cache that a flush has dropped, and ended before that
 * flush reports it. If one of the first @sent flushes is in flight on @which,
 * this returns true, and has the bio dispatched again when that flush has ended.
 */
bool tier_flush_outwait(struct tier_members *members, unsigned long which,
			u64 sent, struct bio *bio);
/* Likewise for a commit: sleeps until the flushes now in flight have ended. */
void tier_flush_drain(struct tier_members *members, unsigned long which);

#endif
