/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: The pool
 *
 * A pool outlives the tables that name it: a reload hands it from one to the
 * next. It ties together the parts, each of which keeps its own state private.
 *
 * Locks, outermost first:
 *
 *   admin_lock    messages, settings, suspend and resume; keeps volumes alive
 *   store lock    the metadata (commit.h)
 *   listing_lock  keeps volumes, their sizes and pins as they are, for those who
 *                 only report; never held across I/O
 *   policy lock   the policy (mover.h)
 *   lock          maps, space, jobs and changes; taken in interrupts
 *
 * I/O may be waiting for the store lock and those within it, so their holders
 * allocate with no I/O. A bio whose slots are mapped and not busy takes no lock.
 */
#ifndef DM_TIER_POOL_H
#define DM_TIER_POOL_H

#include <linux/device-mapper.h>
#include <linux/kref.h>
#include <linux/notifier.h>
#include <linux/ratelimit.h>

#include "format/assemble.h"
#include "gate.h"
#include "meter.h"
#include "policy/policy.h"

#define DM_MSG_PREFIX "tier"
#define TIER_DAY_SECONDS 86400

/* From TIER_DEGRADED on, a pool never returns to an earlier mode. */
enum tier_mode {
	TIER_WRITABLE,
	TIER_READ_ONLY, /* by its table */
	TIER_DEGRADED, /* a member is missing */
	TIER_FAILED, /* it is unknown what the metadata on disk says */
	TIER_DETACHED, /* its table is gone, and its members with it */
};

enum tier_member_flag {
	TIER_UNFLUSHED, /* a write completed since the last flush began */
	TIER_UNSTAMPED, /* or since the labels were written */
	TIER_NO_WRITE_ZEROES, /* it failed one, whatever it claims to offer */
	TIER_ERRED, /* since the administrator last cleared its errors */
	TIER_LATE, /* a request is older than patience_ms */
	TIER_SALVAGING, /* a drain gives up what it cannot read there */
};

/* The worst that is true of a member. */
enum tier_condition {
	TIER_SOUND,
	TIER_ERRORS,
	TIER_SLOW,
	TIER_READ_ONLY_MEMBER,
	TIER_GONE,
	TIER_MISSING,
};

/* Those before TIER_FAULT_METADATA put data at risk. */
enum tier_fault {
	TIER_FAULT_READ,
	TIER_FAULT_WRITE,
	TIER_FAULT_FLUSH,
	TIER_FAULT_METADATA,
	TIER_FAULT_REFUSAL, /* of write-zeroes */
	TIER_FAULTS,
};

struct tier_member {
	struct block_device *bdev; /* NULL if missing */
	unsigned long flags;
	u8 tier;
	u8 side; /* of in_flight, for new requests */
	u64 flushes_wanted;
	u64 flushes_done;
	atomic_t flushes_failed;

	/* One each, so that a dying member cannot drown out another. */
	struct ratelimit_state warnings;

	/* The rest is health.c's. */
	atomic64_t errors; /* all the faults */
	atomic64_t faults[TIER_FAULTS];
	enum tier_condition announced;
	unsigned long swapped_at;
	bool overdue;
};

/* For each CPU. What is written is counted in sectors, whoever wrote it. */
struct tier_traffic {
	struct tier_counts served;
	u64 in_flight[TIER_MAX_MEMBERS][2];
	u64 member_written[TIER_MAX_MEMBERS];
	u64 tier_written[TIER_LEVELS];
	unsigned int untimed;
};

struct tier_pool {
	/* Read by every bio. */
	enum tier_mode mode;
	unsigned int slot_shift; /* in sectors */
	bool ram_told; /* of every write; set first, and cleared last */
	bool ram_on;
	struct tier_traffic __percpu *traffic;
	struct tier_space *space;
	struct tier_mover *mover;
	struct tier_changes *changes;
	struct tier_gate reads;
	struct tier_gate writes;
	struct tier_member member[TIER_MAX_MEMBERS];

	spinlock_t lock ____cacheline_aligned; /* see above */
	atomic_t losses; /* failed flushes that may have cost completed writes */
	struct hlist_head flushes; /* in flight */
	u64 flushes_sent;
	bool flush_has_failed; /* on any member, ever */
	struct tier_damage *damage;
	struct tier_watch *watch;
	struct tier_jobs *jobs;
	struct tier_moves *moves;
	struct tier_committer *committer;
	struct tier_ram *ram;
	u64 ram_size;
	struct tier_store *store;
	struct tier_host host;
	struct bio_set bios;
	struct workqueue_struct *wq; /* never waits for a commit */
	struct tier_volume *volume[TIER_MAX_VOLUMES];

	struct mutex admin_lock; /* see above */
	struct mapped_device *md;
	struct kref refs;
	struct list_head link; /* among running pools */
	struct notifier_block sleep_notifier;
	bool formatted;
	bool activated;
	bool suspended;
	bool asleep;

	struct mutex listing_lock; /* see above */
	struct mutex event_lock; /* for each volume's ti; innermost mutex */
};

static inline const char *tier_pool_name(const struct tier_pool *pool)
{
	return dm_device_name(pool->md);
}

static inline bool tier_pool_writable(const struct tier_pool *pool)
{
	return READ_ONCE(pool->mode) == TIER_WRITABLE;
}

static inline u32 tier_slot_sectors(const struct tier_pool *pool)
{
	return 1U << pool->slot_shift;
}

static inline sector_t tier_slot_start(const struct tier_pool *pool, u64 slot)
{
	return slot << pool->slot_shift;
}

static inline u64 tier_slots_bytes(const struct tier_pool *pool, u64 slots)
{
	return slots << (pool->slot_shift + SECTOR_SHIFT);
}

static inline struct tier_member *tier_member_of(struct tier_pool *pool,
						 mslot_t mslot)
{
	return &pool->member[tier_mslot_member(mslot)];
}

/* Where a member slot starts on its member. */
static inline sector_t tier_mslot_start(const struct tier_pool *pool,
					mslot_t mslot)
{
	return tier_slot_start(pool, tier_mslot_number(mslot));
}

/* log2 of the slots in a chunk, or 0 where slots are larger. */
static inline unsigned int tier_chunk_shift(const struct tier_pool *pool)
{
	return max_t(int, TIER_CHUNK_SHIFT - SECTOR_SHIFT - pool->slot_shift,
		     0);
}

/* Days since 1970, in UTC. */
static inline u32 tier_today(void)
{
	return div_u64(ktime_get_real_seconds(), TIER_DAY_SECONDS);
}

/* The only place where the mode changes. Logs it and raises an event. */
void tier_pool_set_mode(struct tier_pool *pool, enum tier_mode mode);
/* Gives up writing, because @what failed. */
void tier_pool_fail(struct tier_pool *pool, const char *what, int error);
/* Whether administration may write now; needs admin_lock. */
int tier_pool_check_writable(const struct tier_pool *pool,
			     struct tier_error *error);
/* On the pool's device, and on the volume's if it has one. May sleep. */
void tier_pool_event(struct tier_pool *pool, struct tier_volume *volume);

#endif
