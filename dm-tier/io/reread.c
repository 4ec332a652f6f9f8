// SPDX-License-Identifier: GPL-2.0
#include "io/reread.h"
#include "device/failure.h"
#include "device/health.h"
#include "format/remains.h"
#include "io/cover.h"
#include "map/changes.h"
#include "map/damage.h"
#include "map/parts.h"
#include "space/homes.h"
#include "space/pairs.h"

#define TRIED_PLACE BIT(0)
#define TRIED_HOME BIT(1)
#define TRIED_LINE BIT(2)

/* What to do once the map lock is dropped. */
enum next {
	WAIT, /* the bio is no longer ours */
	FETCH,
	ZERO,
	SUCCEED,
	FAIL,
};

static sector_t piece_start(const struct tier_io *io)
{
	return io->event.sector + io->read.done;
}

static vslot_t piece_slot(const struct tier_io *io)
{
	return piece_start(io) >> io_members(io)->slot_shift;
}

static enum next go_on(struct tier_io *io)
{
	io->read.judging = false;
	if (io->read.done == io->event.sectors)
		return SUCCEED;
	tier_backlog_add(io->inlet->path->backlog, tier_bio_of(io));
	return WAIT;
}

static enum next take_piece(struct tier_io *io)
{
	io->read.done += io->read.piece;
	io->read.tried = 0;
	return go_on(io);
}

/* Whether the piece is to be taken, as far as the flushes that have failed go. */
static enum next weigh(struct tier_io *io)
{
	struct tier_map *map = io_map(io);
	struct tier_read *read = &io->read;
	unsigned long members = 0;

	if (tier_changes_doubt(map->changes, io->inlet->volume, piece_start(io),
			       read->piece, &members))
		return FAIL;
	if (read->copy) {
		if (tier_flushes_failed(map->members, read->copy) !=
		    read->flushes_failed)
			return FETCH;
		members |= BIT(tier_mslot_member(read->copy));
	}
	if (tier_flush_outwait(map->members, members, read->flushes_sent,
			       tier_bio_of(io)))
		return WAIT;
	return SUCCEED;
}

static enum next judge(struct tier_io *io)
{
	struct tier_members *members = io_members(io);
	enum next verdict;
	int failures;
	u64 sent;

	/* Its source may have lost a write before it failed. */
	if (io->read.upsets != tier_io_upsets(io))
		return go_on(io);
	if (!tier_flush_mark(members, &sent))
		return take_piece(io);
	if (!io->read.judging)
		io->read.flushes_sent = sent;
	io->read.judging = true;

	/* A flush may fail after its count was read, and be over by the wait. */
	do {
		failures = tier_flush_failures(members);
		verdict = weigh(io);
	} while (verdict == SUCCEED &&
		 failures != tier_flush_failures(members));

	if (verdict != WAIT && io->read.upsets != tier_io_upsets(io))
		verdict = FETCH;
	if (verdict == SUCCEED)
		return take_piece(io);
	return verdict == FETCH ? go_on(io) : verdict;
}

/* Segments are whole sectors, since dm core asks for no finer alignment. */
static bool met_poison(struct tier_io *io)
{
	struct bvec_iter iter;
	struct bio_vec vec;
	bool met = false;

	bio_for_each_segment(vec, tier_bio_of(io), iter) {
		u8 *data = bvec_kmap_local(&vec);
		u32 at;

		for (at = 0; at + SECTOR_SIZE <= vec.bv_len; at += SECTOR_SIZE)
			met |= tier_is_poison(io->inlet->path->poison,
					      data + at);
		kunmap_local(data);
	}
	return met;
}

/* The buffer may hold what is not this volume's. */
static void conclude(struct tier_io *io, enum next next)
{
	if (next == SUCCEED && READ_ONCE(io->inlet->volume->ever_lost) &&
	    met_poison(io))
		next = FAIL;
	if (next == FAIL) {
		zero_fill_bio(tier_bio_of(io));
		tier_io_finish(io, io->read.status ?: BLK_STS_IOERR);
	} else if (next == SUCCEED) {
		tier_io_finish(io, BLK_STS_OK);
	}
}

/* One of the slot's two copies is bad, and a rescue makes a sound one of them. */
static void ask_for_rescue(struct tier_io *io)
{
	struct tier_map *map = io_map(io);

	tier_homes_suspect(tier_map_space(map), io->read.place, 1);
	tier_worker_wake(io->inlet->path->mover);
}

static enum next place_was_read(struct tier_io *io)
{
	if (io->read.tried & TRIED_HOME)
		ask_for_rescue(io);
	return judge(io);
}

/* A home can be given up at any time. The gate keeps it from being given back. */
static enum next home_was_read(struct tier_io *io)
{
	struct tier_map *map = io_map(io);
	struct tier_read *read = &io->read;

	if (tier_home(tier_map_space(map), read->place) != read->copy &&
	    tier_second(tier_map_space(map), read->place) != read->copy)
		return go_on(io);
	if (read->status)
		ask_for_rescue(io);
	return judge(io);
}

static void piece_done(struct bio *child)
{
	struct tier_io *io = child->bi_private;
	struct tier_map *map = io_map(io);
	unsigned int m = tier_child_of(child)->member;
	blk_status_t status = tier_child_end(map->members, child);
	struct tier_read *read = &io->read;
	unsigned long flags;
	enum next next;

	flags = tier_map_lock(map);
	tier_gate_leave(&map->reads, io->side);
	if (status) {
		tier_member_fault(map->members, m, TIER_FAULT_READ);
		read->status = status;
		if (read->line.mslot)
			read->tried |= TRIED_LINE;
		else
			read->tried |= read->copy ? TRIED_HOME : TRIED_PLACE;
		next = go_on(io);
	} else if (read->line.mslot) {
		next = take_piece(io);
	} else {
		next = read->copy ? home_was_read(io) : place_was_read(io);
	}
	tier_map_unlock(map, flags);
	conclude(io, next);
}

/* The good copy comes first, unless it may differ from a place that is believed. */
static bool pick_source(struct tier_io *io)
{
	struct tier_space *space = tier_map_space(io_map(io));
	struct tier_read *read = &io->read;
	mslot_t copy = tier_second(space, read->place);
	bool has_place = !(read->tried & TRIED_PLACE) &&
			 tier_member_of(io_members(io), read->place)->bdev &&
			 !(copy && tier_on_failed(io_members(io), read->place));

	read->flushes_failed =
		tier_flushes_failed(io_members(io),
				    copy ?: tier_home(space, read->place));
	read->copy = tier_good_copy(space, read->place);
	if (read->tried & TRIED_HOME ||
	    (has_place && tier_pair_unsure(space, read->place)))
		read->copy = TIER_UNMAPPED;
	return read->copy || has_place;
}

static enum next choose_place(struct tier_io *io)
{
	struct tier_vmap *volume = io->inlet->volume;
	struct tier_map *map = io_map(io);
	struct tier_job *job = tier_job_find(map, volume, piece_slot(io));
	struct tier_read *read = &io->read;
	bool written;

	/* Its home is changing hands. */
	if (job && job->is_move && tier_move_is_ending(job)) {
		read->tried = 0;
		tier_job_await(map, job, tier_bio_of(io));
		return WAIT;
	}
	read->piece = tier_map_written(map, volume, piece_start(io),
				       read->piece, &written);
	if (tier_is_lost(map->damage,
			 tier_range_of(volume, piece_start(io), read->piece)))
		return FAIL;
	if (read->place != tier_slot_place(volume, piece_slot(io)))
		read->tried &= TRIED_LINE;
	read->place = tier_slot_place(volume, piece_slot(io));
	if (read->place == TIER_UNMAPPED)
		return tier_slots_lost(volume, piece_slot(io), 1) ? FAIL : ZERO;
	if (!written)
		return ZERO;
	return pick_source(io) ? FETCH : FAIL;
}

static mslot_t source_of(const struct tier_read *read)
{
	return read->line.mslot ?: read->copy ?: read->place;
}

static enum next choose_source(struct tier_io *io, struct block_device **bdev)
{
	struct tier_map *map = io_map(io);
	struct tier_read *read = &io->read;
	sector_t end = tier_slot_start(map->members, piece_slot(io) + 1ULL);
	struct tier_cover cover =
		tier_cover_of(io, piece_start(io),
			      min_t(u64, io->event.sectors - read->done,
				    end - piece_start(io)),
			      read->tried & TRIED_LINE);
	enum next next = FETCH;

	if (cover.kind == TIER_COVER_LOST)
		return FAIL;
	read->upsets = tier_io_upsets(io);
	read->piece = cover.sectors;
	read->line = cover.spot;
	if (cover.kind == TIER_COVER_NONE) {
		read->line.mslot = TIER_UNMAPPED;
		next = choose_place(io);
	}
	if (next != FETCH)
		return next;
	/* A home's member can be removed once the lock is dropped. */
	*bdev = tier_member_of(map->members, source_of(read))->bdev;
	io->side = tier_gate_enter(&map->reads);
	return FETCH;
}

static struct bio *clone_piece(struct tier_io *io, struct block_device *bdev)
{
	struct bio *child = bio_alloc_clone(bdev, tier_bio_of(io), GFP_NOIO,
					    &io_members(io)->bios);

	/* Or a partition's sector would be taken for its disk's. */
	bio_clear_flag(child, BIO_REMAPPED);
	bio_trim(child, io->read.done, io->read.piece);
	return child;
}

static void fetch(struct tier_io *io, struct block_device *bdev)
{
	struct tier_map *map = io_map(io);
	mslot_t from = source_of(&io->read);
	struct bio *child = clone_piece(io, bdev);

	child->bi_opf &= ~(REQ_NOWAIT | REQ_RAHEAD);
	child->bi_iter.bi_sector = tier_mslot_start(map->members, from) +
				   (piece_start(io) &
				    (tier_slot_sectors(map->members) - 1));
	if (io->read.line.mslot)
		child->bi_iter.bi_sector = io->read.line.sector;
	child->bi_private = io;
	child->bi_end_io = piece_done;
	if (tier_child_begin(map->members, child, tier_mslot_member(from)))
		submit_bio_noacct(child);
}

void tier_reread(struct tier_io *io)
{
	struct tier_map *map = io_map(io);
	struct block_device *bdev = NULL;
	enum next next;
	unsigned long flags;

	flags = tier_map_lock(map);
	next = io->read.judging ? judge(io) : choose_source(io, &bdev);
	tier_map_unlock(map, flags);

	if (next == FETCH) {
		fetch(io, bdev);
		return;
	}
	if (next == ZERO) {
		struct bio *child = clone_piece(io, tier_bio_of(io)->bi_bdev);

		zero_fill_bio(child);
		bio_put(child);
		flags = tier_map_lock(map);
		next = take_piece(io);
		tier_map_unlock(map, flags);
	}
	conclude(io, next);
}

/* Asking a dying disk twice takes long, so there has to be some hope. */
static bool has_other_source(struct tier_io *io)
{
	struct tier_vmap *volume = io->inlet->volume;
	vslot_t slot = tier_io_slot(io);
	u32 i;

	for (i = 0; i < tier_io_slots(io); i++) {
		mslot_t place = tier_slot_place(volume, slot + i);

		if (tier_slot_busy(volume, slot + i) ||
		    place != tier_mslot_add(io->read.place, i) ||
		    tier_good_copy(tier_map_space(io_map(io)), place))
			return true;
	}
	return false;
}

static enum next after_failure(struct tier_io *io)
{
	struct tier_read *read = &io->read;

	if (io->flags & TIER_IO_FROM_LINE) {
		read->tried = TRIED_LINE;
		return go_on(io);
	}
	if (read->copy) {
		struct tier_job *job = tier_job_find(io_map(io),
						     io->inlet->volume,
						     tier_io_slot(io));

		if (job && job->is_move)
			tier_move_distrust(job, tier_io_slot(io), read->copy);
		if (io->flags & TIER_IO_SHARED && tier_io_slots(io) == 1)
			read->tried = TRIED_HOME;
		return go_on(io);
	}
	if (tier_io_slots(io) == 1)
		read->tried = TRIED_PLACE;
	return has_other_source(io) ? go_on(io) : FAIL;
}

static void begin_review(struct tier_io *io, blk_status_t status)
{
	struct tier_read *read = &io->read;

	tier_bio_of(io)->bi_iter = read->iter;
	io->flags |= TIER_IO_REVIEWED;
	read->status = status;
	read->done = 0;
	read->piece = io->event.sectors;
	read->tried = 0;
	read->judging = false;
}

void tier_read_review(struct tier_io *io, blk_status_t status)
{
	struct tier_map *map = io_map(io);
	unsigned long flags;
	enum next next;

	begin_review(io, status);
	flags = tier_map_lock(map);
	next = status ? after_failure(io) : judge(io);
	tier_map_unlock(map, flags);
	conclude(io, next);
}

void tier_read_afresh(struct tier_io *io)
{
	begin_review(io, BLK_STS_OK);
	go_on(io);
}
