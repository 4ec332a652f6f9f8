// SPDX-License-Identifier: GPL-2.0
#include <linux/hash.h>

#include "map/changes.h"
#include "device/failure.h"
#include "device/flush.h"
#include "device/mode.h"
#include "format/records.h"
#include "map/damage.h"
#include "map/job.h"
#include "space/homes.h"
#include "space/pairs.h"

/* How long a change may go uncommitted when nobody flushes. */
#define COMMIT_PERIOD HZ
#define MAX_DISCARD_SECTORS (1U << (TIER_MAX_SLOT_SHIFT - SECTOR_SHIFT))

#define RING_SIZE 8192
static_assert(RING_SIZE >= TIER_MAX_CHANGES);

#define UNPROVEN_BITS 32768
/* Slots to free in one hold of the map lock. */
#define FREE_BATCH 512

enum change_kind {
	MAP,
	MEND,
	VOID, /* either of those, that was lost before its commit */
	DISCARD,
	LOSE,
	UNPAIR,
} __packed;

struct change {
	vslot_t slot;
	u32 count;
	/* Gained by the first two kinds, and let go by the last three. */
	struct tier_target place;
	struct tier_target second;
	u16 volume;
	enum change_kind kind;
	bool whole;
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

	struct change ring[RING_SIZE];
};

static struct change *change_at(struct tier_changes *changes, unsigned long i)
{
	return &changes->ring[i % RING_SIZE];
}

static bool is_write(const struct change *change)
{
	return change->kind <= MEND;
}

bool tier_changes_pending(const struct tier_changes *changes,
			  const struct tier_vmap *volume)
{
	unsigned long committed = READ_ONCE(changes->committed);

	return (long)(READ_ONCE(volume->changed) - committed) > 0;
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

static bool follows(struct tier_target last, u32 count, struct tier_target next)
{
	return tier_mslot_along(last.mslot, count) == next.mslot &&
	       last.flushes_failed == next.flushes_failed;
}

static bool continues(const struct change *last, const struct change *next)
{
	return last->volume == next->volume && last->kind == next->kind &&
	       last->whole == next->whole &&
	       last->slot + last->count == next->slot &&
	       follows(last->place, last->count, next->place) &&
	       follows(last->second, last->count, next->second);
}

/* The map changes after this: who sees the new entry must find it pending. */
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
	WRITE_ONCE(volume->changed, changes->head);
	if (is_write(&change))
		set_bit(unproven_bit(volume,
				     change.slot >> tier_map_chunk(map)),
			changes->unproven[changes->open]);

	if (changes->head - changes->sealed >= TIER_MAX_CHANGES / 4)
		tier_worker_wake(changes->committer);
	else if (changes->head - changes->sealed == 1)
		tier_worker_wake_within(changes->committer, COMMIT_PERIOD);
}

/* After the map has changed: who finds a slot not lost sees its new entry. */
static void regain(struct tier_vmap *volume, vslot_t slot, u32 count)
{
	for (; volume->ever_lost && count; count--)
		clear_bit_unlock(slot++, volume->lost);
}

/* The other way round, since an entry that is merely unmapped reads as zeros. */
static void lose(struct tier_map *map, struct tier_vmap *volume, vslot_t slot,
		 u32 count)
{
	struct tier_space *space = tier_map_space(map);
	u32 i;

	WRITE_ONCE(volume->ever_lost, true);
	bitmap_set(volume->lost, slot, count);
	tier_homes_drop(space, volume->place[slot], count);
	tier_space_map(space, volume, slot, count, TIER_UNMAPPED);
	/* Lost ranges are of mapped slots only. */
	for (i = 0; i < count; i++)
		tier_regain(map->damage,
			    tier_range_of(volume,
					  tier_slot_start(map->members,
							  slot + i),
					  tier_slot_sectors(map->members)));
}

void tier_changes_map(struct tier_changes *changes, struct tier_vmap *volume,
		      vslot_t slot, u32 count, struct tier_target place,
		      struct tier_target second, bool whole)
{
	struct tier_space *space = tier_map_space(changes->map);
	u32 i;

	add(changes, volume,
	    (struct change){ slot, count, place, second, .kind = MAP,
			     .whole = whole });
	for (i = 0; second.mslot && i < count; i++)
		tier_pair(space, NULL, tier_mslot_add(place.mslot, i),
			  tier_mslot_add(second.mslot, i));
	tier_space_map(space, volume, slot, count, place.mslot);
	if (whole)
		regain(volume, slot, count);
}

void tier_changes_mend(struct tier_changes *changes, struct tier_vmap *volume,
		       vslot_t slot, struct tier_target place,
		       struct tier_target second, bool whole)
{
	add(changes, volume,
	    (struct change){ slot, 1, place, second, .kind = MEND,
			     .whole = whole });
	if (whole)
		regain(volume, slot, 1);
}

/* Their second places stay on record until the reaping, for a sweep to find. */
void tier_changes_unmap(struct tier_changes *changes, struct tier_vmap *volume,
			vslot_t slot, u32 count)
{
	struct tier_space *space = tier_map_space(changes->map);
	mslot_t place = volume->place[slot];

	add(changes, volume,
	    (struct change){ slot,
			     count,
			     { place },
			     .kind = DISCARD,
			     .whole = true });
	if (place)
		tier_homes_drop(space, place, count);
	tier_space_map(space, volume, slot, count, TIER_UNMAPPED);
	regain(volume, slot, count);
}

void tier_changes_lose(struct tier_changes *changes, struct tier_vmap *volume,
		       vslot_t slot, u32 count)
{
	add(changes, volume,
	    (struct change){ slot,
			     count,
			     { volume->place[slot] },
			     .kind = LOSE });
	lose(changes->map, volume, slot, count);
}

void tier_changes_unpair(struct tier_changes *changes, struct tier_vmap *volume,
			 vslot_t slot)
{
	struct tier_space *space = tier_map_space(changes->map);
	mslot_t place = volume->place[slot];

	add(changes, volume,
	    (struct change){ slot, 1, .second = { tier_second(space, place) },
			     .kind = UNPAIR });
	/* A write that finds no second must find that pending, if it is flushed. */
	smp_wmb();
	tier_unpair(space, volume, place);
}

static bool concerns(const struct change *change,
		     const struct tier_vmap *volume, vslot_t first,
		     vslot_t last)
{
	return change->volume == volume->id && change->slot <= last &&
	       change->slot + change->count > first;
}

bool tier_changes_unpairing(struct tier_changes *changes,
			    const struct tier_vmap *volume, vslot_t slot,
			    u32 count)
{
	unsigned long i;

	tier_map_assert_locked(changes->map);
	for (i = changes->reaped; i != changes->head; i++) {
		const struct change *change = change_at(changes, i);

		if (change->kind == UNPAIR &&
		    concerns(change, volume, slot, slot + count - 1))
			return true;
	}
	return false;
}

static bool may_be_lost(struct tier_members *members, struct tier_target target)
{
	return target.mslot &&
	       target.flushes_failed !=
		       tier_flushes_failed(members, target.mslot);
}

/* Of a pair, a place on a failed member is never read. */
static bool in_doubt(struct tier_members *members, const struct change *change,
		     bool on_record)
{
	bool place = is_write(change) && may_be_lost(members, change->place);
	bool second = is_write(change) && may_be_lost(members, change->second);
	unsigned long failed;

	/* A member fails before its flush is counted. */
	smp_rmb();
	failed = on_record ? tier_failures_recorded(members) :
			     tier_members_failed(members);
	if (change->second.mslot && tier_mslot_on(change->place.mslot, failed))
		return second;
	return place ||
	       (second && !tier_mslot_on(change->second.mslot, failed));
}

static unsigned long members_of(const struct change *change)
{
	unsigned long members = BIT(tier_mslot_member(change->place.mslot));

	if (change->second.mslot)
		members |= BIT(tier_mslot_member(change->second.mslot));
	return is_write(change) && change->count ? members : 0;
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

		if (!concerns(change, volume, first, last))
			continue;
		if (in_doubt(changes->map->members, change, false))
			return true;
		*members |= members_of(change);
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
	for (i = changes->committed; i != changes->head; i++)
		members |= members_of(change_at(changes, i));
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
		doubt = in_doubt(map->members, change_at(changes, i), true);
	tier_map_unlock(map, flags);
	return doubt;
}

/* A failed member's free slots are neither handed out nor trimmed. */
static void void_change(struct tier_map *map, struct change *change)
{
	struct tier_vmap *volume = map->view.volume[change->volume];
	/* The worst that such a slot can have lost is a write over its poison. */
	bool poisoned = change->kind == MEND && change->whole;
	struct tier_space *space = tier_map_space(map);
	u32 i;

	for (i = 0; i < change->count; i++) {
		mslot_t place = tier_mslot_add(change->place.mslot, i);

		if (volume->place[change->slot + i] != place)
			continue;
		if (poisoned) {
			__set_bit(change->slot + i, volume->lost);
		} else {
			lose(map, volume, change->slot + i, 1);
			tier_pairs_drop(space, place, 1);
			tier_space_free(space, place, 1);
		}
	}
	/* A MEND of nothing is in no doubt, and logs nothing. */
	if (poisoned)
		*change = (struct change){ .volume = change->volume,
					   .kind = MEND };
	else
		change->kind = VOID;
	WRITE_ONCE(volume->voided, volume->voided + 1);
}

bool tier_changes_void(struct tier_changes *changes)
{
	struct tier_map *map = changes->map;
	unsigned long i, failed = tier_failures_recorded(map->members);
	bool any = false;

	for (i = changes->committed; failed && i != READ_ONCE(changes->head);
	     i++) {
		unsigned long flags = tier_map_lock(map);
		struct change *change = change_at(changes, i);

		if (is_write(change) && !change->second.mslot &&
		    tier_mslot_on(change->place.mslot, failed) &&
		    may_be_lost(map->members, change->place)) {
			void_change(map, change);
			any = true;
		}
		tier_map_unlock(map, flags);
	}
	return any;
}

static void log_change(const struct change *change, struct tier_log *log)
{
	u16 flags = change->whole ? TIER_RUN_WHOLE : 0;
	mslot_t place = TIER_UNMAPPED, second = TIER_UNMAPPED;

	if (change->kind == UNPAIR) {
		tier_put_seconds(log, change->volume, change->slot,
				 change->count, TIER_UNMAPPED);
		return;
	}
	if (change->kind == MEND && !change->whole)
		return;
	if (is_write(change))
		place = change->place.mslot;
	if (change->kind == MAP)
		second = change->second.mslot;
	if (change->kind == VOID || change->kind == LOSE)
		flags = TIER_RUN_LOST;
	tier_put_paired_run(log, change->volume, change->slot, change->count,
			    place, second, flags);
}

void tier_changes_log(struct tier_changes *changes, struct tier_log *log)
{
	unsigned long i;

	for (i = changes->committed; i != changes->sealed; i++)
		log_change(change_at(changes, i), log);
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
