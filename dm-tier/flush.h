/* SPDX-License-Identifier: GPL-2.0 */
/* Flushes the members that need it, and no others. */
#ifndef DM_TIER_FLUSH_H
#define DM_TIER_FLUSH_H

#include "health.h"

struct tier_flush {
	struct tier_pool *pool;
	atomic_t pending;
	unsigned long failed; /* members */
	void (*done)(struct tier_flush *flush); /* any context */
};

/* A member may drop its cache when a flush fails, whoever sent that flush. */
static inline int tier_flushes_failed(struct tier_pool *pool, mslot_t mslot)
{
	return atomic_read(&tier_member_of(pool, mslot)->flushes_failed);
}

/* Before a write's completion is made known. Any context. */
void tier_member_written(struct tier_pool *pool, unsigned int member);

/* After that, with the count from before the write was sent. */
void tier_write_check_flushes(struct tier_pool *pool, mslot_t mslot,
			      int flushes_failed);

/*
 * Covers the volumes' writes to @members that have completed. Those in @forced
 * are flushed in any case: a move's copy is not a volume's write.
 */
void tier_flush_start(struct tier_flush *flush, unsigned long members,
		      unsigned long forced);
/* Returns the members that failed. */
unsigned long tier_flush_wait(struct tier_pool *pool, unsigned long members,
			      unsigned long forced);

/*
 * A read may have met a cache that a flush has dropped, and ended before that
 * flush reports it. If one of the first @sent flushes is in flight on @members,
 * this returns true, and has the bio dispatched again when that flush has ended.
 * Needs the pool's lock.
 */
bool tier_flush_outwait(struct tier_pool *pool, unsigned long members, u64 sent,
			struct bio *bio);
/* Likewise for a commit: sleeps until the flushes now in flight have ended. */
void tier_flush_drain(struct tier_pool *pool, unsigned long members);

#endif
