// SPDX-License-Identifier: GPL-2.0
#include <linux/hash.h>

#include "map/changes.h"
#include "device/flush.h"
#include "device/mode.h"
#include "format/records.h"
#include "map/job.h"
#include "space/homes.h"

/* How long a change may go uncommitted when nobody flushes. */
#define COMMIT_PERIOD HZ
#define MAX_DISCARD_SECTORS (1U << (TIER_MAX_SLOT_SHIFT - SECTOR_SHIFT))

#define UNPROVEN_BITS 32768
/* Slots to free in one hold of the map lock. */
#define FREE_BATCH 512

enum change_kind {
	MAP,
	MEND,
	DISCARD,
} __packed;

struct change {
	vslot_t slot;
	u32 count;
	mslot_t mslot; /* gained, or lost if it is a discard */
	int flushes_failed;
	u16 volume;
	enum change_kind kind;
};

enum reap_stage {
	REAP_IDLE,
	REAP_GATES,
	REAP_DISCARDS
};

struct tier_changes {
	struct tier_map *map;
	struct tier_worker *committer;

	/* Positions in the ring, each at or behind the one before. */
	unsigned long head;
	unsigned long sealed;
	unsigned long committed;
	unsigned long reaping;
	unsigned long reaped;
	u32 reserved;

	/* The reaper's own. */
	enum reap_stage stage;
	struct tier_tickets tickets;
	atomic_t discards;
	struct tier_listener reaper;
	wait_queue_head_t settled;

	/* By hashed chunk; one for the open batch, and one for the sealed. */
	unsigned long unproven[2][BITS_TO_LONGS(UNPROVEN_BITS)];
	bool open;

	struct change ring[TIER_MAX_CHANGES];
};

static struct change *change_at(struct tier_changes *changes, unsigned long i)
{
	return &changes->ring[i % TIER_MAX_CHANGES];
}

bool tier_changes_pending(const struct tier_changes *changes)
{
	return READ_ONCE(changes->committed) != READ_ONCE(changes->head);
}

static u32 unproven_bit(const struct tier_vmap *volume, u32 chunk)
{
	return (chunk + volume->id * GOLDEN_RATIO_32) % UNPROVEN_BITS;
}

bool tier_changes_unproven(const struct tier_changes *changes,
			   const struct tier_vmap *volume, vslot_t slot,
			   u32 count)
{
	unsigned int shift = tier_map_chunk(changes->map);
	u32 chunk;

	for (chunk = slot >> shift; chunk <= (slot + count - 1) >> shift;
	     chunk++) {
		u32 bit = unproven_bit(volume, chunk);

		if (test_bit(bit, changes->unproven[0]) ||
		    test_bit(bit, changes->unproven[1]))
			return true;
	}
	return false;
}

bool tier_changes_reserve(struct tier_changes *changes)
{
	tier_map_assert_locked(changes->map);
	if (changes->head - changes->reaped + changes->reserved ==
	    TIER_MAX_CHANGES)
		return false;
	changes->reserved++;
	return true;
}

void tier_changes_unreserve(struct tier_changes *changes)
{
	tier_map_assert_locked(changes->map);
	changes->reserved--;
}

static bool continues(const struct change *last, const struct change *next)
{
	return last->volume == next->volume && last->kind == next->kind &&
	       last->flushes_failed == next->flushes_failed &&
	       last->slot + last->count == next->slot &&
	       tier_mslot_add(last->mslot, last->count) == next->mslot;
}

static void add(struct tier_changes *changes, struct tier_vmap *volume,
		struct change change)
{
	struct change *last = change_at(changes, changes->head - 1);
	struct tier_map *map = changes->map;

	tier_map_assert_locked(map);
	change.volume = volume->id;
	changes->reserved--;
	if (changes->head != changes->sealed && continues(last, &change)) {
		last->count += change.count;
		tier_jobs_feed(map);
	} else {
		*change_at(changes, changes->head) = change;
		WRITE_ONCE(changes->head, changes->head + 1);
	}

	/* After the head has moved: who sees the entry must find it pending. */
	if (change.kind == DISCARD) {
		tier_homes_drop(tier_map_space(map), change.mslot,
				change.count);
		change.mslot = TIER_UNMAPPED;
	} else {
		set_bit(unproven_bit(volume,
				     change.slot >> tier_map_chunk(map)),
			changes->unproven[changes->open]);
	}
	if (change.kind != MEND)
		tier_space_map(tier_map_space(map), volume, change.slot,
			       change.count, change.mslot);

	if (changes->head - changes->sealed >= TIER_MAX_CHANGES / 4)
		tier_worker_wake(changes->committer);
	else if (changes->head - changes->sealed == 1)
		tier_worker_wake_within(changes->committer, COMMIT_PERIOD);
}

void tier_changes_map(struct tier_changes *changes, struct tier_vmap *volume,
		      vslot_t slot, u32 count, mslot_t to, int flushes_failed)
{
	struct change change = {
		.slot = slot,
		.count = count,
		.mslot = to,
		.flushes_failed = flushes_failed,
	};

	add(changes, volume, change);
}

void tier_changes_mend(struct tier_changes *changes, struct tier_vmap *volume,
		       vslot_t slot, mslot_t place, int flushes_failed)
{
	struct change change = {
		.slot = slot,
		.count = 1,
		.mslot = place,
		.flushes_failed = flushes_failed,
		.kind = MEND,
	};

	add(changes, volume, change);
}

void tier_changes_unmap(struct tier_changes *changes, struct tier_vmap *volume,
			vslot_t slot, u32 count)
{
	struct change change = {
		.slot = slot,
		.count = count,
		.mslot = volume->place[slot],
		.kind = DISCARD,
	};

	add(changes, volume, change);
}

static bool in_doubt(struct tier_changes *changes, const struct change *change)
{
	return change->kind != DISCARD &&
	       change->flushes_failed !=
		       tier_flushes_failed(changes->map->members,
					   change->mslot);
}

bool tier_changes_doubt(struct tier_changes *changes,
			const struct tier_vmap *volume, sector_t sector,
			u32 sectors, unsigned long *members)
{
	vslot_t last = (sector + sectors - 1) >>
		       changes->map->members->slot_shift;
	vslot_t first = sector >> changes->map->members->slot_shift;
	unsigned long i;

	tier_map_assert_locked(changes->map);
	for (i = changes->committed; i != changes->head; i++) {
		const struct change *change = change_at(changes, i);

		if (change->kind == DISCARD || change->volume != volume->id ||
		    change->slot > last ||
		    change->slot + change->count <= first)
			continue;
		if (in_doubt(changes, change))
			return true;
		*members |= BIT(tier_mslot_member(change->mslot));
	}
	return false;
}

bool tier_changes_seal(struct tier_changes *changes)
{
	tier_map_assert_locked(changes->map);
	if (changes->sealed == changes->committed)
		changes->open = !changes->open;
	changes->sealed = changes->head;
	return changes->sealed != changes->committed;
}

unsigned long tier_changes_members(struct tier_changes *changes)
{
	unsigned long i, members = 0;
	unsigned long flags;

	flags = tier_map_lock(changes->map);
	for (i = changes->committed; i != changes->head; i++) {
		const struct change *change = change_at(changes, i);

		if (change->kind != DISCARD)
			members |= BIT(tier_mslot_member(change->mslot));
	}
	tier_map_unlock(changes->map, flags);
	return members;
}

bool tier_changes_in_doubt(struct tier_changes *changes)
{
	struct tier_map *map = changes->map;
	bool doubt = false;
	unsigned long i;
	unsigned long flags;

	flags = tier_map_lock(map);
	for (i = changes->committed; !doubt && i != changes->head; i++)
		doubt = in_doubt(changes, change_at(changes, i));
	tier_map_unlock(map, flags);
	return doubt;
}

void tier_changes_log(struct tier_changes *changes, struct tier_log *log)
{
	unsigned long i;

	for (i = changes->committed; i != changes->sealed; i++) {
		const struct change *change = change_at(changes, i);

		if (change->kind != MEND)
			tier_put_run(log, change->volume, change->slot,
				     change->count,
				     change->kind == MAP ? change->mslot :
							   TIER_UNMAPPED);
	}
}

void tier_changes_committed(struct tier_changes *changes)
{
	unsigned long flags;

	flags = tier_map_lock(changes->map);
	if (changes->committed != changes->sealed)
		bitmap_zero(changes->unproven[!changes->open], UNPROVEN_BITS);
	WRITE_ONCE(changes->committed, changes->sealed);
	tier_map_unlock(changes->map, flags);
	if (READ_ONCE(changes->reaped) != changes->committed)
		tier_map_wake(changes->map, &changes->reaper);
}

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
	struct block_device *bdev =
		tier_member_of(map->members, change->mslot)->bdev;
	sector_t sector = tier_mslot_start(map->members, change->mslot);
	sector_t end = sector + tier_slot_start(map->members, change->count);

	if (!tier_writable(map->members) || !bdev_max_discard_sectors(bdev))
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
				     tier_mslot_member(change->mslot)))
			submit_bio_noacct(bio);
		sector += n;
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
		tier_space_free_trimmed(tier_map_space(map),
					tier_mslot_add(change->mslot, done), n);
		tier_map_unlock(map, flags);
		cond_resched();
	}
}

/* Returns how many of the changes being reaped are discards. */
static u32 visit_discards(struct tier_changes *changes,
			  void (*fn)(struct tier_changes *changes,
				     const struct change *change))
{
	unsigned long i;
	u32 count = 0;

	for (i = changes->reaped; i != changes->reaping; i++) {
		if (change_at(changes, i)->kind != DISCARD)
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

struct tier_changes *tier_changes_create(struct tier_map *map,
					 struct tier_worker *committer)
{
	struct tier_changes *changes = tier_calloc(1, sizeof(*changes));

	if (!changes)
		return NULL;
	changes->map = map;
	changes->committer = committer;
	tier_map_listen(map, &changes->reaper, reap);
	init_waitqueue_head(&changes->settled);
	return changes;
}

void tier_changes_destroy(struct tier_changes *changes)
{
	tier_free(changes);
}
