// SPDX-License-Identifier: GPL-2.0
#include "map/reap.h"
#include "device/failure.h"
#include "device/mode.h"
#include "map/job.h"
#include "map/ring.h"
#include "space/homes.h"
#include "space/pairs.h"

#define MAX_DISCARD_SECTORS (1U << (TIER_MAX_SLOT_SHIFT - SECTOR_SHIFT))
/* Slots to free in one hold of the map lock. */
#define FREE_BATCH 512

/* The slots are free whether or not the member heeded it. */
static void discard_done(struct bio *bio)
{
	struct tier_changes *changes = bio->bi_private;
	struct tier_map *map = changes->map;
	unsigned long flags;

	tier_child_end(map->members, bio);
	/* The reaper takes this lock before it lets the pool go. */
	flags = tier_map_lock(map);
	if (atomic_dec_and_test(&changes->discards))
		tier_map_wake(map, &changes->reaper);
	tier_map_unlock(map, flags);
}

static void pass_down(struct tier_changes *changes, const struct change *change)
{
	struct tier_map *map = changes->map;
	mslot_t place = change->place.mslot;
	struct block_device *bdev = tier_member_of(map->members, place)->bdev;
	sector_t sector = tier_mslot_start(map->members, place);
	sector_t end = sector + tier_slot_start(map->members, change->count);

	if (!place || tier_on_failed(map->members, place) ||
	    !tier_writable(map->members) || !bdev_max_discard_sectors(bdev))
		return;
	while (sector < end) {
		u32 n = min_t(sector_t, end - sector, MAX_DISCARD_SECTORS);
		struct bio *bio = bio_alloc_bioset(bdev, 0, REQ_OP_DISCARD,
						   GFP_NOIO,
						   &map->members->bios);

		bio->bi_iter.bi_sector = sector;
		bio->bi_iter.bi_size = n << SECTOR_SHIFT;
		bio->bi_private = changes;
		bio->bi_end_io = discard_done;
		atomic_inc(&changes->discards);
		if (tier_child_begin(map->members, bio,
				     tier_mslot_member(place)))
			submit_bio_noacct(bio);
		sector += n;
	}
}

/* Outdated, they still keep the slots' old order for a demotion. */
static void leave_as_homes(struct tier_map *map, const struct change *change,
			   u32 from, u32 count)
{
	const struct tier_vmap *volume = map->view.volume[change->volume];
	struct tier_space *space = tier_map_space(map);

	for (; count; count--, from++) {
		mslot_t second = tier_mslot_add(change->second.mslot, from);
		vslot_t slot = change->slot + from;
		mslot_t place = volume && slot < volume->slots ?
					volume->place[slot] :
					TIER_UNMAPPED;

		if (!place || tier_second(space, place) ||
		    tier_slot_busy(volume, slot)) {
			tier_seconds_free(space, second, 1);
			continue;
		}
		tier_seconds_disclaim(space, second, 1);
		tier_home_offer(space, place, second, false);
	}
}

static void release_part(struct tier_map *map, const struct change *change,
			 u32 from, u32 count)
{
	struct tier_space *space = tier_map_space(map);
	mslot_t place = tier_mslot_along(change->place.mslot, from);

	if (change->kind == UNPAIR) {
		leave_as_homes(map, change, from, count);
	} else if (place) {
		tier_pairs_drop(space, place, count);
		tier_space_free_trimmed(space, place, count);
	}
}

static void release(struct tier_changes *changes, const struct change *change)
{
	struct tier_map *map = changes->map;
	u32 done, n;
	unsigned long flags;

	for (done = 0; done < change->count; done += n) {
		n = min_t(u32, change->count - done, FREE_BATCH);
		flags = tier_map_lock(map);
		release_part(map, change, done, n);
		tier_map_unlock(map, flags);
		cond_resched();
	}
}

/* Returns how many of the changes being reaped let slots go. */
static u32 visit_discards(struct tier_changes *changes,
			  void (*fn)(struct tier_changes *changes,
				     const struct change *change))
{
	unsigned long i;
	u32 count = 0;

	for (i = changes->reaped; i != changes->reaping; i++) {
		if (change_at(changes, i)->kind < DISCARD)
			continue;
		count++;
		if (fn)
			fn(changes, change_at(changes, i));
	}
	return count;
}

/* False when it has to wait, or has nothing to do. */
static bool reap_step(struct tier_changes *changes)
{
	struct tier_map *map = changes->map;
	unsigned long flags;

	switch (changes->stage) {
	case REAP_IDLE:
		flags = tier_map_lock(map);
		changes->reaping = changes->committed;
		tier_map_unlock(map, flags);
		if (changes->reaping == changes->reaped)
			return false;
		if (!visit_discards(changes, NULL))
			break;
		changes->tickets = tier_map_tickets(map);
		changes->stage = REAP_GATES;
		return true;
	case REAP_GATES:
		if (!tier_map_passed(map, changes->tickets))
			return false;
		visit_discards(changes, pass_down);
		changes->stage = REAP_DISCARDS;
		return true;
	case REAP_DISCARDS:
		if (atomic_read(&changes->discards))
			return false;
		visit_discards(changes, release);
		changes->stage = REAP_IDLE;
		break;
	}

	flags = tier_map_lock(map);
	WRITE_ONCE(changes->reaped, changes->reaping);
	tier_jobs_feed(map);
	tier_map_unlock(map, flags);
	wake_up_all(&changes->settled);
	return true;
}

static void reap(struct work_struct *work)
{
	while (reap_step(container_of(work, struct tier_changes, reaper.work)))
		cond_resched();
}

void tier_changes_settle(struct tier_changes *changes)
{
	wait_event(changes->settled,
		   READ_ONCE(changes->reaped) == READ_ONCE(changes->committed));
}

void tier_reaper_init(struct tier_changes *changes)
{
	tier_map_listen(changes->map, &changes->reaper, reap);
	init_waitqueue_head(&changes->settled);
}
