/* SPDX-License-Identifier: GPL-2.0 */
/* Flushes the members that need it, and no others. */
#ifndef DM_TIER_FLUSH_H
#define DM_TIER_FLUSH_H

#include "pool.h"

/* Each bio from the pool's bio set starts with one. */
struct tier_child {
	unsigned int member;
	u64 flush; /* the member's flushes_wanted, when this was sent */
	struct bio bio;
};

static inline struct tier_child *tier_child_of(struct bio *bio)
{
	return container_of(bio, struct tier_child, bio);
}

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

/*
 * Covers the volumes' writes to @members that have completed. Those in @forced
 * are flushed in any case: a move's copy is not a volume's write.
 */
void tier_flush_start(struct tier_flush *flush, unsigned long members,
		      unsigned long forced);
/* Returns the members that failed. */
unsigned long tier_flush_wait(struct tier_pool *pool, unsigned long members,
			      unsigned long forced);

#endif
