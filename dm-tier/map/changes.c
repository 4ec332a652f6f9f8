// SPDX-License-Identifier: GPL-2.0
#include <linux/hash.h>

#include "map/changes.h"
#include "device/failure.h"
#include "device/flush.h"
#include "device/mode.h"
#include "format/records.h"
#include "map/damage.h"
#include "map/job.h"
#include "map/ring.h"
#include "space/homes.h"
#include "space/pairs.h"

/* How long a change may go uncommitted when nobody flushes. */
#define COMMIT_PERIOD HZ

static_assert(RING_SIZE >= TIER_MAX_CHANGES);

bool tier_changes_pending(const struct tier_changes *changes,
			  const struct tier_vmap *volume)
{
	unsigned long committed = READ_ONCE(changes->committed);
	unsigned long changed = READ_ONCE(volume->changed);

	return (long)(changed - committed) > 0 &&
	       changed != READ_ONCE(volume->noted);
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
	       last->whole == next->whole && !last->grains && !next->grains &&
	       last->slot + last->count == next->slot &&
	       follows(last->place, last->count, next->place) &&
	       follows(last->second, last->count, next->second);
}

static void mark_unproven(struct tier_changes *changes,
			  const struct tier_vmap *volume, vslot_t slot)
{
	set_bit(unproven_bit(volume, slot >> tier_map_chunk(changes->map)),
		changes->unproven[changes->open]);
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
	if (changes->head != changes->sealed &&
	    changes->head != changes->frozen && continues(last, &change)) {
		last->count += change.count;
		tier_jobs_feed(map);
	} else {
		*change_at(changes, changes->head) = change;
		WRITE_ONCE(changes->head, changes->head + 1);
	}
	WRITE_ONCE(volume->changed, changes->head);
	if (is_write(&change))
		mark_unproven(changes, volume, change.slot);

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

static void unmap(struct tier_map *map, struct tier_vmap *volume, vslot_t slot,
		  u32 count)
{
	struct tier_space *space = tier_map_space(map);

	/* A move may be writing the home, and drops it as it is abandoned. */
	if (volume->place[slot] && !tier_slot_busy(volume, slot))
		tier_homes_drop(space, volume->place[slot], count);
	tier_space_map(space, volume, slot, count, TIER_UNMAPPED);
	tier_parts_drop(map->parts, volume->id, slot, count, volume->partial);
}

/* The other way round, since an entry that is merely unmapped reads as zeros. */
static void lose(struct tier_map *map, struct tier_vmap *volume, vslot_t slot,
		 u32 count)
{
	u32 i;

	WRITE_ONCE(volume->ever_lost, true);
	bitmap_set(volume->lost, slot, count);
	unmap(map, volume, slot, count);
	/* Lost ranges are of mapped slots only. */
	for (i = 0; i < count; i++)
		tier_regain(map->damage,
			    tier_range_of(volume,
					  tier_slot_start(map->members,
							  slot + i),
					  tier_slot_sectors(map->members)));
}

static void map_slots(struct tier_changes *changes, struct tier_vmap *volume,
		      struct change change)
{
	struct tier_space *space = tier_map_space(changes->map);
	u32 i;

	add(changes, volume, change);
	for (i = 0; change.second.mslot && i < change.count; i++)
		tier_pair(space, NULL, tier_mslot_add(change.place.mslot, i),
			  tier_mslot_add(change.second.mslot, i));
	tier_space_map(space, volume, change.slot, change.count,
		       change.place.mslot);
}

void tier_changes_map(struct tier_changes *changes, struct tier_vmap *volume,
		      vslot_t slot, u32 count, struct tier_target place,
		      struct tier_target second, bool whole)
{
	map_slots(changes, volume,
		  (struct change){ slot, count, place, second, .kind = MAP,
				   .whole = whole });
	if (whole)
		regain(volume, slot, count);
}

void tier_changes_fill(struct tier_changes *changes, struct tier_vmap *volume,
		       vslot_t slot, struct tier_target place,
		       struct tier_target second, struct tier_part *part,
		       u32 grain, u32 grains)
{
	struct change change = { slot,
				 1,
				 place,
				 second,
				 .kind = FILL,
				 .grain = grain,
				 .grains = grains };
	struct tier_parts *parts = changes->map->parts;

	if (volume->place[slot]) {
		add(changes, volume, change);
		tier_part_mark(parts, part, grain, grains, true,
			       volume->partial);
		return;
	}
	/* Who sees the place finds the slot partial. */
	WRITE_ONCE(volume->ever_partial, true);
	tier_part_add(parts, part, volume->id, slot, volume->partial);
	tier_part_mark(parts, part, grain, grains, true, volume->partial);
	change.kind = MAP;
	map_slots(changes, volume, change);
}

void tier_changes_disown(struct tier_changes *changes, struct tier_vmap *volume,
			 vslot_t slot, unsigned long changed)
{
	if (volume->changed == changed)
		return;
	mark_unproven(changes, volume, slot);
	volume->disowned = volume->changed;
	WRITE_ONCE(volume->changed, changed);
}

void tier_changes_own(struct tier_changes *changes, struct tier_vmap *volume,
		      vslot_t slot)
{
	unsigned long ahead = volume->disowned - changes->committed;

	if (ahead && ahead <= RING_SIZE &&
	    tier_changes_unproven(changes, volume, slot, 1))
		WRITE_ONCE(volume->changed, changes->head);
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
	mslot_t place = volume->place[slot];

	add(changes, volume,
	    (struct change){ slot,
			     count,
			     { place },
			     .kind = DISCARD,
			     .whole = true });
	unmap(changes->map, volume, slot, count);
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
bool tier_change_in_doubt(struct tier_members *members,
			  const struct change *change, bool on_record)
{
	bool place = is_unproven(change) && may_be_lost(members, change->place);
	bool second = is_unproven(change) &&
		      may_be_lost(members, change->second);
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

unsigned long tier_change_members(const struct change *change)
{
	unsigned long members = BIT(tier_mslot_member(change->place.mslot));

	if (change->second.mslot)
		members |= BIT(tier_mslot_member(change->second.mslot));
	return is_unproven(change) && change->count ? members : 0;
}

static bool passes_by(const struct tier_map *map, const struct change *change,
		      sector_t sector, u32 sectors)
{
	sector_t start = tier_slot_start(map->members, change->slot) +
			 ((u32)change->grain << map->parts->grain_shift);

	return change->kind == FILL &&
	       (sector + sectors <= start ||
		sector >= start + ((u32)change->grains
				   << map->parts->grain_shift));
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

		if (!concerns(change, volume, first, last) ||
		    passes_by(changes->map, change, sector, sectors))
			continue;
		if (tier_change_in_doubt(changes->map->members, change, false))
			return true;
		*members |= tier_change_members(change);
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

unsigned long tier_changes_freeze(struct tier_changes *changes)
{
	unsigned long flags = tier_map_lock(changes->map), end = changes->head;

	changes->frozen = end;
	tier_map_unlock(changes->map, flags);
	return end;
}

void tier_changes_prove(struct tier_changes *changes, unsigned long end)
{
	unsigned long i, flags = tier_map_lock(changes->map);

	for (i = changes->committed; i != end; i++)
		change_at(changes, i)->proven = true;
	tier_map_unlock(changes->map, flags);
}

unsigned long tier_changes_members(struct tier_changes *changes)
{
	unsigned long i, members = 0;
	unsigned long flags;

	flags = tier_map_lock(changes->map);
	for (i = changes->committed; i != changes->head; i++)
		members |= tier_change_members(change_at(changes, i));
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
		doubt = tier_change_in_doubt(map->members,
					     change_at(changes, i), true);
	tier_map_unlock(map, flags);
	return doubt;
}

/* What the slot had before is as good as ever. Returns false for lack of memory. */
static bool unfill(struct tier_map *map, struct tier_vmap *volume,
		   const struct change *change, struct tier_part **spare)
{
	struct tier_parts *parts = map->parts;
	struct tier_part *part = tier_part_find(parts, volume->id,
						change->slot);

	if (volume->place[change->slot] != change->place.mslot)
		return true;
	if (!part) {
		swap(part, *spare);
		if (!part)
			return false;
		bitmap_set(part->bits, 0, parts->grains);
		tier_part_add(parts, part, volume->id, change->slot,
			      volume->partial);
	}
	tier_part_mark(parts, part, change->grain, change->grains, false,
		       volume->partial);
	return true;
}

/* A failed member's free slots are neither handed out nor trimmed. */
static void void_change(struct tier_map *map, struct change *change,
			struct tier_part **spare)
{
	struct tier_vmap *volume = map->view.volume[change->volume];
	/* The worst that such a slot can have lost is a write over its poison. */
	bool poisoned = change->kind == MEND && change->whole;
	struct tier_space *space = tier_map_space(map);
	bool unfilled = change->kind == FILL &&
			unfill(map, volume, change, spare);
	u32 i;

	for (i = 0; !unfilled && i < change->count; i++) {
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
	if (poisoned || unfilled)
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
	struct tier_part *spare = NULL;
	bool any = false;

	for (i = changes->committed; failed && i != READ_ONCE(changes->head);
	     i++) {
		struct change *change = change_at(changes, i);
		unsigned long flags;

		if (!spare)
			spare = tier_zalloc(tier_part_bytes(map->parts), true);
		flags = tier_map_lock(map);
		if (is_unproven(change) && !change->second.mslot &&
		    tier_mslot_on(change->place.mslot, failed) &&
		    may_be_lost(map->members, change->place)) {
			void_change(map, change, &spare);
			any = true;
		}
		tier_map_unlock(map, flags);
	}
	tier_free(spare);
	return any;
}

void tier_change_log(const struct change *change, struct tier_log *log)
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
	if (change->kind == FILL) {
		tier_put_fill(log, change->volume, change->slot,
			      change->place.mslot, change->grain,
			      change->grains);
		return;
	}
	if (is_write(change))
		place = change->place.mslot;
	if (change->kind == MAP)
		second = change->second.mslot;
	if (change->kind == VOID || change->kind == LOSE)
		flags = TIER_RUN_LOST;
	if (change->kind == MAP && change->grains)
		tier_put_first_fill(log, change->volume, change->slot, place,
				    second, change->grain, change->grains);
	else
		tier_put_paired_run(log, change->volume, change->slot,
				    change->count, place, second, flags);
}

u64 tier_changes_log(struct tier_changes *changes, struct tier_log *log)
{
	unsigned long i;

	for (i = changes->committed; i != changes->sealed; i++)
		tier_change_log(change_at(changes, i), log);
	return changes->serial + (changes->sealed - changes->committed);
}

void tier_changes_committed(struct tier_changes *changes)
{
	unsigned long flags;

	flags = tier_map_lock(changes->map);
	if (changes->committed != changes->sealed)
		bitmap_zero(changes->unproven[!changes->open], UNPROVEN_BITS);
	changes->serial += changes->sealed - changes->committed;
	WRITE_ONCE(changes->committed, changes->sealed);
	tier_map_unlock(changes->map, flags);
	if (READ_ONCE(changes->reaped) != changes->committed)
		tier_map_wake(changes->map, &changes->reaper);
}

void tier_changes_count_from(struct tier_changes *changes, u64 serial)
{
	changes->serial = serial;
}

struct tier_changes *tier_changes_create(struct tier_map *map,
					 struct tier_worker *committer)
{
	struct tier_changes *changes = tier_calloc(1, sizeof(*changes));

	if (!changes)
		return NULL;
	changes->map = map;
	changes->committer = committer;
	tier_reaper_init(changes);
	return changes;
}

void tier_changes_destroy(struct tier_changes *changes)
{
	tier_free(changes);
}
