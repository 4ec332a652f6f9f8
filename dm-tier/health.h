/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: Health
 *
 * Every request to a member is counted in and out here, and every failure is
 * reported here, whoever sent it: a volume, a move or the metadata. A member's
 * condition follows from that. All calls run in any context, unless they say so.
 */
#ifndef DM_TIER_HEALTH_H
#define DM_TIER_HEALTH_H

#include <linux/blkdev.h>

#include "pool.h"

/* Each bio from the pool's bio set starts with one. */
struct tier_child {
	u8 member;
	u8 side;

	/* Of a flush; under the pool's lock. */
	struct hlist_node node;
	struct bio_list readers;
	u64 serial;
	u64 since; /* the member's flushes_done, when this was sent */
	u64 covers; /* and its flushes_wanted */

	struct bio bio;
};

static inline struct tier_child *tier_child_of(struct bio *bio)
{
	return container_of(bio, struct tier_child, bio);
}

/* Returns the side to leave by. */
static inline u8 tier_member_enter(struct tier_pool *pool, unsigned int m)
{
	u8 side = READ_ONCE(pool->member[m].side);

	this_cpu_inc(pool->traffic->in_flight[m][side]);
	return side;
}

static inline void tier_member_leave(struct tier_pool *pool, unsigned int m,
				     u8 side)
{
	this_cpu_dec(pool->traffic->in_flight[m][side]);
}

static inline void tier_member_wear(struct tier_pool *pool, unsigned int m,
				    u32 sectors)
{
	this_cpu_add(pool->traffic->member_written[m], sectors);
	this_cpu_add(pool->traffic->tier_written[pool->member[m].tier],
		     sectors);
}

/* The block layer only warns of a write to a read-only device. */
static inline bool tier_write_forbidden(struct bio *bio)
{
	return op_is_write(bio_op(bio)) && bio_sectors(bio) &&
	       bdev_read_only(bio->bi_bdev);
}

/* Before a child is sent. False if it may not be, and has been failed. */
bool tier_child_begin(struct tier_pool *pool, struct bio *bio, unsigned int m);
/* Puts it, and returns its status. */
blk_status_t tier_child_end(struct tier_pool *pool, struct bio *bio);

void tier_member_fault(struct tier_pool *pool, unsigned int m,
		       enum tier_fault fault);
/* The administrator has seen its errors. The counts stay. */
void tier_member_forgive(struct tier_pool *pool, unsigned int m);
u64 tier_member_written_bytes(struct tier_pool *pool, unsigned int m);

/* These three need the pool's lock. */
enum tier_condition tier_member_condition(struct tier_pool *pool,
					  unsigned int m);
/* Those that are there, and in any condition but TIER_SOUND. */
unsigned long tier_members_ailing(struct tier_pool *pool);
/* For a member that has left: another may get its index. */
void tier_member_forget(struct tier_pool *pool, unsigned int m);

const char *tier_condition_name(enum tier_condition condition);

/* For the watch: finds slow members, and announces each change. Sleeps. */
void tier_health_check(struct tier_pool *pool);

#endif
