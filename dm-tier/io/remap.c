// SPDX-License-Identifier: GPL-2.0
#include "io/remap.h"
#include "cache/read.h"
#include "device/failure.h"
#include "device/health.h"
#include "device/mode.h"
#include "io/absorb.h"
#include "io/cover.h"
#include "io/reread.h"
#include "map/changes.h"
#include "map/damage.h"
#include "map/parts.h"
#include "policy/choice.h"
#include "space/pairs.h"

static void start_timing(struct tier_io *io)
{
	struct tier_served __percpu *served = io->inlet->path->served;

	if (READ_ONCE(io->inlet->share->timed) ||
	    !(this_cpu_inc_return(served->untimed) % TIER_TIMING_SHARE))
		tier_io_time(io);
}

/* But for the bio's device: setting that is dear, and a line may name another. */
static struct tier_member *aim(struct tier_io *io, struct bio *bio,
			       mslot_t mslot, sector_t sector)
{
	struct tier_map *map = io_map(io);
	struct tier_member *member = tier_member_of(map->members, mslot);

	bio->bi_iter.bi_sector = sector;
	/* A named volume's queue may not know of a member that is new. */
	if (unlikely(bio->bi_opf & REQ_NOWAIT) && !bdev_nowait(member->bdev))
		bio->bi_opf &= ~REQ_NOWAIT;
	io->remapped_to = mslot;
	io->member_side = tier_member_enter(map->members,
					    tier_mslot_member(mslot));
	io->flags |= TIER_IO_REMAPPED | TIER_IO_AT_MEMBER;
	return member;
}

static struct tier_member *remap(struct tier_io *io, struct bio *bio,
				 mslot_t mslot)
{
	return aim(io, bio, mslot,
		   tier_mslot_start(io_members(io), mslot) +
			   tier_io_offset(io));
}

/* The review takes it from the start, piece by piece. */
static void read_afresh(struct tier_io *io)
{
	io->read.iter = tier_bio_of(io)->bi_iter;
	tier_io_leave(io, &io_map(io)->reads);
	tier_read_afresh(io);
}

/* Unless it returns true, the bio is no longer the caller's. */
static bool cut_read(struct tier_io *io, u32 sectors)
{
	if (sectors < io->event.sectors && !(io->flags & TIER_IO_MAPPING)) {
		read_afresh(io);
		return false;
	}
	tier_io_cut(io, sectors);
	return true;
}

static void leave_member(struct tier_io *io)
{
	if (io->flags & TIER_IO_AT_MEMBER)
		tier_member_leave(io_members(io),
				  tier_mslot_member(io->remapped_to),
				  io->member_side);
	io->flags &= ~TIER_IO_AT_MEMBER;
}

static void find_busy_source(struct tier_io *io, vslot_t slot, u32 *count)
{
	struct tier_vmap *volume = io->inlet->volume;
	sector_t end = io->event.sector + io->event.sectors;
	unsigned long flags = tier_map_lock(io_map(io));
	struct tier_job *job = tier_job_find(io_map(io), volume, slot);

	io->read.place = tier_slot_place(volume, slot);
	*count = job ? min(*count, job->slot + job->count - slot) : 1;
	if (job && job->is_move)
		io->read.copy = tier_move_faster_copy(job, slot, end,
						      &io->read.flushes_failed);
	tier_map_unlock(io_map(io), flags);
}

/* Returns false if the slots have no place that can be believed. */
static bool turn_to_second(struct tier_io *io, u32 *count)
{
	struct tier_space *space = tier_map_space(io_map(io));
	struct tier_read *read = &io->read;
	mslot_t second = tier_good_second(space, read->place);

	*count = tier_pair_run(space, read->place, *count);
	if (!second)
		return !tier_second(space, read->place);
	read->copy = second;
	read->flushes_failed = tier_flushes_failed(io_members(io), second);
	return true;
}

static u32 count_choice(struct tier_io *io)
{
	return this_cpu_inc_return(io->inlet->path->served->choices);
}

static bool is_shunned(const struct tier_io *io, mslot_t mslot)
{
	return tier_mslot_on(mslot, READ_ONCE(io->inlet->share->shunned));
}

/* Whether a read that tier @from could serve is to go to @copy, on a slower one. */
static bool spills_to(struct tier_io *io, u8 from, mslot_t copy)
{
	const struct tier_spill_terms *now = &io->inlet->share->spill;
	struct tier_spill_terms terms = { .share = READ_ONCE(now->share) };

	if (likely(!terms.share) || is_shunned(io, copy))
		return false;
	terms.from = READ_ONCE(now->from);
	terms.to = READ_ONCE(now->to);
	return tier_choose_spill(terms, from,
				 tier_member_of(io_members(io), copy)->tier,
				 count_choice(io));
}

static void note_spill(struct tier_io *io)
{
	io->event.flags |= TIER_EVENT_SPILLED;
	tier_io_time(io);
}

static bool is_twins_turn(struct tier_io *io, mslot_t twin)
{
	return READ_ONCE(io->inlet->share->spill.from) &&
	       !is_shunned(io, twin) &&
	       tier_choose_twin(&io->event, io->read.place, twin,
				count_choice(io));
}

/* After the map was read: a move loses data first, and then switches. */
static bool is_lost(struct tier_io *io)
{
	return tier_damage_check(io_map(io)->damage, tier_io_range(io));
}

/*
 * A write that ends a pair's loss or doubt has ended the pair before, so the pair is
 * looked at last.
 */
static bool seconds_are_equal(struct tier_io *io, mslot_t second, u32 count)
{
	struct tier_space *space = tier_map_space(io_map(io));
	mslot_t place = io->read.place;

	if (tier_pair_run(space, place, count) < count ||
	    tier_pair_unsure(space, place) || is_lost(io))
		return false;
	/* Pairs with tier_unpair(). */
	smp_rmb();
	return tier_good_second(space, place) == second &&
	       tier_pair_run(space, place, count) == count;
}

/* A read is never cut for this, so all its slots need seconds in a row. */
static void share_load(struct tier_io *io, u32 count)
{
	struct tier_space *space = tier_map_space(io_map(io));
	struct tier_read *read = &io->read;
	mslot_t second = tier_second(space, read->place);
	u8 from, to;

	if (!second)
		return;
	from = tier_member_of(io_members(io), read->place)->tier;
	to = tier_member_of(io_members(io), second)->tier;
	if (!(from == to ? is_twins_turn(io, second) :
			   spills_to(io, from, second)))
		return;
	read->flushes_failed = tier_flushes_failed(io_members(io), second);
	if (!seconds_are_equal(io, second, count))
		return;
	read->copy = second;
	io->flags |= TIER_IO_SHARED;
	if (from != to)
		note_spill(io);
}

/* Lowers @count to the slots that follow on. Returns whether the load may be shared. */
static bool find_source(struct tier_io *io, u32 *count)
{
	struct tier_vmap *volume = io->inlet->volume;
	vslot_t slot = tier_io_slot(io);

	io->read.copy = TIER_UNMAPPED;
	if (unlikely(tier_slot_busy(volume, slot))) {
		find_busy_source(io, slot, count);
		return false;
	}
	io->read.place = tier_slot_place(volume, slot);
	*count = tier_slot_run(volume, slot, io->read.place, *count);
	return io->read.place &&
	       !tier_on_failed(io_members(io), io->read.place);
}

/* An equal second place is as good as the first, and needs no review as such. */
static bool reads_stand_in(const struct tier_io *io)
{
	return io->read.copy && !(io->flags & TIER_IO_SHARED);
}

/*
 * A write may be mapping a lost slot and clearing its bit, so this takes the lock.
 * Unless the gap reads as zeros, the bio is ended, now or later.
 */
static bool gap_is_sound(struct tier_io *io)
{
	struct tier_vmap *volume = io->inlet->volume;
	vslot_t slot = tier_io_slot(io);
	u32 count = tier_io_slots(io);
	unsigned long flags = tier_map_lock(io_map(io));
	bool lost = tier_slots_lost(volume, slot, count);
	bool changed = tier_slot_place(volume, slot) ||
		       tier_slot_run(volume, slot, TIER_UNMAPPED, count) <
			       count;

	tier_map_unlock(io_map(io), flags);
	if (!lost && !changed)
		return true;
	read_afresh(io);
	return false;
}

/* So that what a slot held before is not even fetched, once that is known. */
static bool is_in_doubt(struct tier_io *io)
{
	struct tier_map *map = io_map(io);
	unsigned long flags, members = 0;
	bool doubt;

	if (likely(!tier_flush_failures(map->members)))
		return false;
	flags = tier_map_lock(map);
	doubt = tier_changes_doubt(map->changes, io->inlet->volume,
				   io->event.sector, io->event.sectors,
				   &members);
	tier_map_unlock(map, flags);
	return doubt;
}

/* Returns whether they have taken @source, which reads for the request. */
static bool try_lines(struct tier_io *io, struct bio *source, u8 tier)
{
	struct tier_space *space = tier_map_space(io_map(io));
	struct tier_line_read read = {
		.sector = io->event.sector,
		.sectors = io->event.sectors,
		.volume = io->event.volume,
		.meta = source->bi_opf & REQ_META,
		.may_cut = io->flags & TIER_IO_MAPPING &&
			   source == tier_bio_of(io),
	};
	enum tier_line_verdict verdict;
	struct tier_line_errand *errand;

	if (tier != tier_space_slowest(space) || io->read.copy)
		return false;
	/* What is unproven may not be the volume's; what is moving is leaving. */
	read.may_fill = !(io->flags & TIER_IO_UNPROVEN) &&
			!tier_slot_busy(io->inlet->volume, tier_io_slot(io));
	read.may_spill = spills_to(io, tier_space_fastest(space),
				   io->remapped_to);
	errand = tier_line_cache_claim(io->inlet->path->lines, source,
				       io->remapped_to, &read, &verdict);
	if (unlikely(read.spilled)) {
		io->event.flags |= TIER_EVENT_LINE;
		note_spill(io);
	}
	if (!errand)
		return false;

	tier_io_cut(io, read.sectors);
	io->read.iter.bi_size = io->event.sectors << SECTOR_SHIFT;
	/* They count their own requests, each against its own member. */
	leave_member(io);
	if (verdict != TIER_LINE_FILL)
		io->event.flags |= TIER_EVENT_LINE;
	tier_io_account(io, verdict == TIER_LINE_HIT ?
				    tier_space_fastest(space) :
				    tier);
	tier_line_errand_start(errand);
	return true;
}

/* Returns whether the caller is to submit the bio. */
static bool read_through(struct tier_io *io, struct bio *source,
			 const struct tier_member *member)
{
	if (unlikely(!source)) {
		tier_io_account(io, 0);
		tier_io_finish(io, BLK_STS_OK);
		return false;
	}
	if (try_lines(io, source, member->tier))
		return false;
	tier_io_account(io, member->tier);
	if (likely(source == tier_bio_of(io))) {
		bio_set_dev(source, member->bdev);
		return true;
	}
	submit_bio_noacct(source);
	return false;
}

static void read_zeros(struct tier_io *io, struct bio *bio)
{
	io->event.flags |= TIER_EVENT_UNMAPPED;
	tier_io_account(io, 0);
	zero_fill_bio(bio);
	tier_io_finish(io, BLK_STS_OK);
}

/*
 * Cuts the read to what is alike in its first slot, and lowers @count to match. Unless it
 * returns true, the bio is no longer the caller's.
 */
static bool find_written(struct tier_io *io, u32 *count, bool *written)
{
	struct tier_vmap *volume = io->inlet->volume;
	vslot_t slot = tier_io_slot(io);
	u32 i, sectors = io->event.sectors,
	       whole = tier_slots_whole(volume, slot, *count);

	*count = whole ?: 1;
	if (!whole) {
		unsigned long flags = tier_map_lock(io_map(io));

		sectors = tier_map_written(io_map(io), volume, io->event.sector,
					   sectors, written);
		tier_map_unlock(io_map(io), flags);
	}
	/* A discard takes a part away with the place, which the gate keeps from coming back. */
	smp_rmb();
	for (i = 0; i < *count; i++) {
		if (tier_slot_place(volume, slot + i) !=
		    tier_mslot_add(io->read.place, i)) {
			read_afresh(io);
			return false;
		}
	}
	return cut_read(io, sectors);
}

static bool read_slots(struct tier_io *io, struct bio *bio, u32 count,
		       bool ram_on, struct tier_ram_epoch epoch)
{
	bool shares, unproven, readable = true, written = true;
	struct tier_map *map = io_map(io);
	struct tier_member *member;
	mslot_t mslot;

	shares = find_source(io, &count);
	if (io->read.place && READ_ONCE(io->inlet->volume->ever_partial) &&
	    !find_written(io, &count, &written))
		return false;
	if (io->read.place && tier_on_failed(map->members, io->read.place))
		readable = turn_to_second(io, &count);
	/* Only now: a write that leaves the second place out ends the pair, and then fills. */
	else if (shares && written)
		share_load(io, count);
	tier_io_cut_to_slots(io, count);
	mslot = io->read.copy ?: io->read.place;

	if (mslot == TIER_UNMAPPED &&
	    tier_mode(map->members) != TIER_DETACHED) {
		if (unlikely(READ_ONCE(io->inlet->volume->ever_lost)) &&
		    !gap_is_sound(io))
			return false;
		read_zeros(io, bio);
		return false;
	}
	if (unlikely(!readable || !tier_member_of(map->members, mslot)->bdev ||
		     is_lost(io))) {
		tier_io_finish(io, BLK_STS_IOERR);
		return false;
	}
	if (!written) {
		read_zeros(io, bio);
		return false;
	}
	unproven = tier_changes_unproven(map->changes, io->inlet->volume,
					 tier_io_slot(io), count);
	if (unlikely(unproven && is_in_doubt(io))) {
		tier_io_finish(io, BLK_STS_IOERR);
		return false;
	}
	if (unlikely(unproven || reads_stand_in(io) ||
		     tier_slots_lost(io->inlet->volume, tier_io_slot(io),
				     count)))
		io->flags |= TIER_IO_UNPROVEN;

	member = remap(io, bio, mslot);
	io->read.iter = bio->bi_iter;
	/*
	 * RAM may keep an unproven slot, since hits are judged too, and one that
	 * falls into doubt stays so. A move's copy would outlast the move, and a
	 * slower tier may lose a write without being left behind.
	 */
	if (unlikely(ram_on)) {
		bio_set_dev(bio, member->bdev);
		bio = tier_ram_read(io->inlet->ram, bio, io->event.sector,
				    epoch,
				    !reads_stand_in(io) &&
					    !(io->event.flags &
					      TIER_EVENT_SPILLED));
	}
	return read_through(io, bio, member);
}

static bool read_line(struct tier_io *io, struct bio *bio,
		      struct tier_spot spot)
{
	struct tier_member *member = aim(io, bio, spot.mslot, spot.sector);

	io->read.iter = bio->bi_iter;
	io->flags |= TIER_IO_FROM_LINE;
	io->event.flags |= TIER_EVENT_LINE;
	tier_io_account(io, member->tier);
	bio_set_dev(bio, member->bdev);
	return true;
}

static struct tier_cover find_cover(struct tier_io *io)
{
	u32 rest = tier_slot_sectors(io_members(io)) - tier_io_offset(io);
	unsigned long flags = tier_map_lock(io_map(io));
	struct tier_cover cover = tier_cover_of(io, io->event.sector,
						min(io->event.sectors, rest),
						false);

	tier_map_unlock(io_map(io), flags);
	return cover;
}

/* Dirty lines are asked before the map: they go only after it has their data. */
bool tier_remap_read(struct tier_io *io, struct bio *bio)
{
	struct tier_ram_epoch epoch = {};
	struct tier_cover cover;
	bool ram_on;
	u32 count;

	start_timing(io);
	tier_io_enter(io, &io_map(io)->reads);
	/* Pairs with the release in tier_path_resize_ram(). */
	ram_on = smp_load_acquire(&io->inlet->path->ram_on);
	io->read.upsets = tier_io_upsets(io);
	if (unlikely(ram_on))
		ram_on = !tier_path_ram_is_suspect(io->inlet->path);
	if (unlikely(ram_on))
		epoch = tier_ram_epoch(io->inlet->ram);

	count = tier_slots_clean(io->inlet->volume, tier_io_slot(io),
				 tier_io_slots(io));
	if (unlikely(!count)) {
		cover = find_cover(io);
		if (!cut_read(io, cover.sectors))
			return false;
		if (cover.kind == TIER_COVER_LINE)
			return read_line(io, bio, cover.spot);
		if (cover.kind == TIER_COVER_LOST) {
			tier_io_finish(io, BLK_STS_IOERR);
			return false;
		}
	}
	return read_slots(io, bio, count ?: 1, ram_on, epoch);
}

/* How many slots the write can simply go to, if they are in a row at @mslot. */
static u32 plain_slots(struct tier_io *io, mslot_t mslot)
{
	struct tier_space *space = tier_map_space(io_map(io));
	u32 count = tier_slot_run(io->inlet->volume, tier_io_slot(io), mslot,
				  tier_io_slots(io));
	u32 n = 0;

	if (tier_on_failed(io_members(io), mslot))
		return 0;
	while (n < count && !tier_second(space, tier_mslot_add(mslot, n)))
		n++;
	n = n ? tier_slots_whole(io->inlet->volume, tier_io_slot(io), n) : 0;
	/* Last: what going down has changed of a slot is committed before it is clean. */
	smp_rmb();
	return tier_slots_clean(io->inlet->volume, tier_io_slot(io), n);
}

bool tier_remap_write(struct tier_io *io, struct bio *bio)
{
	struct tier_vmap *volume = io->inlet->volume;
	struct tier_map *map = io_map(io);
	vslot_t slot = tier_io_slot(io);
	mslot_t mslot = TIER_UNMAPPED;
	struct tier_member *member;
	u32 count;

	tier_io_enter(io, &map->writes);
	if (likely(!tier_slot_busy(volume, slot)))
		mslot = tier_slot_place(volume, slot);
	if (tier_absorb_wants(io, mslot ?: tier_slot_place(volume, slot)))
		mslot = TIER_UNMAPPED;
	count = mslot ? plain_slots(io, mslot) : 0;

	/* The mode comes last: a failed pool sets it, then gives up its moves. */
	if (unlikely(!count || !tier_writable(map->members) || is_lost(io) ||
		     bdev_read_only(
			     tier_member_of(map->members, mslot)->bdev))) {
		tier_io_leave(io, &map->writes);
		return false;
	}

	tier_io_cut_to_slots(io, count);
	io->write.place.flushes_failed = tier_flushes_failed(map->members,
							     mslot);
	tier_member_wear(map->members, tier_mslot_member(mslot),
			 io->event.sectors);
	if (unlikely(READ_ONCE(io->inlet->path->ram_told)))
		tier_io_tell_ram(io);
	if (!(io->flags & TIER_IO_TIMED))
		start_timing(io);
	member = remap(io, bio, mslot);
	bio_set_dev(bio, member->bdev);
	tier_io_account(io, member->tier);
	return true;
}

/* A device may turn these down at will, and the sender then asks in earnest. */
static bool was_declined(const struct bio *bio, blk_status_t error)
{
	return error && (bio->bi_opf & REQ_RAHEAD ||
			 (bio->bi_opf & REQ_NOWAIT && error == BLK_STS_AGAIN));
}

bool tier_remap_end(struct tier_io *io, struct bio *bio, blk_status_t error)
{
	unsigned int m = tier_mslot_member(io->remapped_to);
	struct tier_map *map = io_map(io);

	if (io->event.flags & TIER_EVENT_WRITE)
		tier_member_changed(map->members, m,
				    tier_mslot_start(map->members,
						     io->remapped_to) +
					    tier_io_offset(io),
				    io->event.sectors);
	leave_member(io);
	if (unlikely(was_declined(bio, error)))
		return false;
	if (io->event.flags & TIER_EVENT_WRITE) {
		tier_io_written(io, io->remapped_to, tier_io_slots(io), error);
		tier_write_check_flushes(map->members, io->remapped_to,
					 io->write.place.flushes_failed);
		return false;
	}
	if (unlikely(error))
		tier_member_fault(map->members, m, TIER_FAULT_READ);
	if (unlikely(io->flags & TIER_IO_FROM_LINE))
		return error;
	if (io->flags & TIER_IO_SHARED &&
	    tier_flushes_failed(map->members, io->read.copy) !=
		    io->read.flushes_failed)
		return true;
	return error || io->flags & TIER_IO_UNPROVEN ||
	       io->read.upsets != tier_io_upsets(io);
}
