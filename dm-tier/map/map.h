/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Who owns each slot, and who may still be using it.
 *
 * The map lock guards the volumes' maps, the space, and what must change in one
 * step with them: jobs, uncommitted changes, lost ranges, the parts of
 * partial slots, and the write log. It is taken in
 * interrupts, and no loop under it grows with the pool. A bio whose slots are
 * mapped and not busy passes through a gate instead, and takes the lock only
 * after an error, or where data is unproven, lost, partial or dirty.
 */
#ifndef DM_TIER_MAP_MAP_H
#define DM_TIER_MAP_MAP_H

#include "device/members.h"
#include "format/parts.h"
#include "space/plan.h"
#include "space/view.h"
#include "sync/gate.h"

/* Where a write goes, and that member's count of failed flushes from before it. */
struct tier_target {
	mslot_t mslot;
	int flushes_failed;
};

struct tier_map {
	struct tier_members *members;
	struct tier_gate reads;
	struct tier_gate writes;
	/* Each is its own file's. */
	struct tier_jobs *jobs;
	struct tier_changes *changes;
	struct tier_damage *damage;
	struct tier_parts *parts; /* the store's */
	struct tier_view view;

	spinlock_t lock ____cacheline_aligned; /* the map lock */
	struct tier_space_host host;
	u64 parts_limit; /* on their weight; 0 where the format has none */
	u32 parts_reserved;
	struct workqueue_struct *wq; /* never waits for a commit */
	struct list_head listeners;
};

/* Any context. Returns what tier_map_unlock() needs. */
static inline unsigned long tier_map_lock(struct tier_map *map)
{
	unsigned long flags;

	spin_lock_irqsave(&map->lock, flags);
	return flags;
}

static inline void tier_map_unlock(struct tier_map *map, unsigned long flags)
{
	spin_unlock_irqrestore(&map->lock, flags);
}

static inline void tier_map_assert_locked(struct tier_map *map)
{
	lockdep_assert_held(&map->lock);
}

/* It is not swapped under the store, policy or map lock, nor under a bio. */
static inline struct tier_space *tier_map_space(const struct tier_map *map)
{
	return map->view.space;
}

/* log2 of the slots in a chunk. */
static inline unsigned int tier_map_chunk(const struct tier_map *map)
{
	return tier_chunk_order(map->members->slot_shift);
}

/* Once both have passed, no bio acts on what the map said before they were taken. */
struct tier_tickets {
	unsigned long read;
	unsigned long write;
};

/* Work that waits for tickets. */
struct tier_listener {
	struct list_head link;
	struct work_struct work;
};

/* Before there is I/O. @run is queued whenever a ticket may have passed. */
void tier_map_listen(struct tier_map *map, struct tier_listener *listener,
		     work_func_t run);

/* The rest run in any context. */
struct tier_tickets tier_map_tickets(struct tier_map *map);
bool tier_map_passed(struct tier_map *map, struct tier_tickets tickets);
void tier_map_wake(struct tier_map *map, struct tier_listener *listener);
/* For the gates. */
void tier_map_progress(void *context);

#endif
