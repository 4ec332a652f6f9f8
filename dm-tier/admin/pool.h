/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The whole pool, which only admin/ and dm/ see. It outlives the tables that name
 * it: a reload hands it from one to the next.
 *
 * Locks, outermost first:
 *
 *   admin_lock    messages, settings, suspend and resume; keeps volumes alive
 *   steward's     what goes down, and what is lent for that (writeback/steward.c)
 *   store lock    the metadata (journal/journal.h)
 *   listing_lock  keeps volumes, their sizes and pins as they are, for those who
 *                 only report; never held across I/O
 *   policy lock   the policy (placement/mover.h)
 *   map lock      maps, space, jobs and changes (map/map.h)
 *
 * The notifier's mutex nests inside the mutexes. The spinlocks of the flusher, the
 * members and the gates nest inside the map lock, and the backlog's inside all.
 * That of lines nests with none of them.
 */
#ifndef DM_TIER_ADMIN_POOL_H
#define DM_TIER_ADMIN_POOL_H

#include <linux/kref.h>
#include <linux/notifier.h>

#include "device/disk.h"
#include "device/mode.h"
#include "io/path.h"
#include "writeback/steward.h"

struct tier_volume {
	struct tier_vmap map;
	struct tier_inlet inlet;
	struct tier_pool *pool;
	struct tier_volume_state *state;
	struct mapped_device *md; /* whose tables use it */
	unsigned int tables;
};

struct tier_pool {
	struct tier_disk disk;
	struct tier_store *store; /* changed only under the store lock */

	/* Made first, so that the layers below their owners can wake them. */
	struct tier_backlog backlog;
	struct tier_worker journal_worker;
	struct tier_worker mover_worker;
	struct tier_worker steward_worker;

	/* Each is made from those before it. */
	struct tier_members *members;
	struct tier_map *map;
	struct tier_journal *journal;
	struct tier_moves *moves;
	struct tier_line_cache *lines;
	struct tier_wlog *wlog;
	struct tier_feed *feed;
	struct tier_mover *mover;
	struct tier_path *path;
	struct tier_steward *steward;
	struct tier_volume *volume[TIER_MAX_VOLUMES];
	struct delayed_work sampler;
	/* The sampler starts these two. */
	struct work_struct ram_renewal;
	struct delayed_work rechecker; /* of lost slots */
	unsigned long recheck_rest;

	struct mutex admin_lock; /* see above */
	struct mapped_device *md;
	struct kref refs;
	struct list_head link; /* among running pools */
	struct notifier_block sleep_notifier;
	bool suspended;
	bool asleep;

	struct mutex listing_lock; /* see above */
};

/* Whether administration may write now; needs admin_lock. */
int tier_pool_check_writable(struct tier_pool *pool, struct tier_error *error);
/* Stops the pool's own writes and moves. Pauses nest; never hold the store lock. */
void tier_pool_pause(struct tier_pool *pool);
void tier_pool_go_on(struct tier_pool *pool);

#endif
