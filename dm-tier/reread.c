// SPDX-License-Identifier: GPL-2.0
/*
 * Reads that have come back, and cannot simply be ended: they failed, or met
 * data that no flush has proved yet. What has to be read again is fetched a slot
 * at a time, from its good home or its place, and judged in the same way.
 */
#include "changes.h"
#include "damage.h"
#include "homes.h"
#include "io.h"
#include "move.h"
#include "mover.h"

#define TRIED_PLACE BIT(0)
#define TRIED_HOME BIT(1)

/* What to do once the pool's lock is dropped. */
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
	return piece_start(io) >> io->volume->pool->slot_shift;
}

static enum next go_on(struct tier_io *io)
{
	io->read.judging = false;
	if (io->read.done == io->event.sectors)
		return SUCCEED;
	tier_jobs_retry(io->volume->pool->jobs, tier_bio_of(io));
	return WAIT;
}

static enum next take_piece(struct tier_io *io)
{
	io->read.done += io->read.piece;
	io->read.tried = 0;
	return go_on(io);
}

static enum next judge(struct tier_io *io)
{
	struct tier_pool *pool = io->volume->pool;
	struct tier_read *read = &io->read;
	unsigned long members = 0;

	if (!read->judging)
		read->flushes_sent = pool->flushes_sent;
	read->judging = true;
	if (hlist_empty(&pool->flushes) && !pool->flush_has_failed)
		return take_piece(io);

	if (tier_changes_doubt(pool->changes, io->volume, piece_start(io),
			       read->piece, &members))
		return FAIL;
	if (read->copy) {
		if (tier_flushes_failed(pool, read->copy) !=
		    read->flushes_failed)
			return go_on(io);
		members |= BIT(tier_mslot_member(read->copy));
	}
	if (tier_flush_outwait(pool, members, read->flushes_sent,
			       tier_bio_of(io)))
		return WAIT;
	return take_piece(io);
}

/* The buffer may hold what is not this volume's. */
static void conclude(struct tier_io *io, enum next next)
{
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
	struct tier_pool *pool = io->volume->pool;

	tier_homes_suspect(pool->space, io->read.place, 1);
	tier_mover_wake(pool->mover);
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
	struct tier_pool *pool = io->volume->pool;
	struct tier_read *read = &io->read;

	if (tier_home(pool->space, read->place) != read->copy)
		return go_on(io);
	ask_for_rescue(io);
	return judge(io);
}

static void piece_done(struct bio *child)
{
	struct tier_io *io = child->bi_private;
	struct tier_pool *pool = io->volume->pool;
	unsigned int m = tier_child_of(child)->member;
	blk_status_t status = tier_child_end(pool, child);
	struct tier_read *read = &io->read;
	unsigned long flags;
	enum next next;

	spin_lock_irqsave(&pool->lock, flags);
	tier_gate_leave(&pool->reads, io->side);
	if (status) {
		tier_member_fault(pool, m, TIER_FAULT_READ);
		read->status = status;
		read->tried |= read->copy ? TRIED_HOME : TRIED_PLACE;
		next = go_on(io);
	} else {
		next = read->copy ? home_was_read(io) : place_was_read(io);
	}
	spin_unlock_irqrestore(&pool->lock, flags);
	conclude(io, next);
}

static enum next choose_source(struct tier_io *io, struct block_device **bdev)
{
	struct tier_volume *volume = io->volume;
	struct tier_pool *pool = volume->pool;
	struct tier_job *job = tier_job_find(volume, piece_slot(io));
	struct tier_read *read = &io->read;

	/* Its home is changing hands. */
	if (job && job->is_move && tier_move_is_ending(job)) {
		read->tried = 0;
		bio_list_add(&job->waiters, tier_bio_of(io));
		return WAIT;
	}
	read->piece = min_t(u64, io->event.sectors - read->done,
			    tier_slot_start(pool, piece_slot(io) + 1ULL) -
				    piece_start(io));
	if (tier_is_lost(volume, piece_start(io), read->piece))
		return FAIL;
	if (read->place != tier_slot_place(volume, piece_slot(io)))
		read->tried = 0;
	read->place = tier_slot_place(volume, piece_slot(io));
	if (read->place == TIER_UNMAPPED)
		return ZERO;

	read->flushes_failed = 0;
	read->copy = read->tried & TRIED_HOME ?
			     TIER_UNMAPPED :
			     tier_good_home(pool->space, read->place);
	if (!read->copy && read->tried & TRIED_PLACE)
		return FAIL;
	/* A home's member can be removed once the lock is dropped. */
	*bdev = tier_member_of(pool, read->copy ?: read->place)->bdev;
	io->side = tier_gate_enter(&pool->reads);
	return FETCH;
}

static struct bio *clone_piece(struct tier_io *io, struct block_device *bdev)
{
	struct bio *child = bio_alloc_clone(bdev, tier_bio_of(io), GFP_NOIO,
					    &io->volume->pool->bios);

	/* Or a partition's sector would be taken for its disk's. */
	bio_clear_flag(child, BIO_REMAPPED);
	bio_trim(child, io->read.done, io->read.piece);
	return child;
}

static void fetch(struct tier_io *io, struct block_device *bdev)
{
	struct tier_pool *pool = io->volume->pool;
	mslot_t from = io->read.copy ?: io->read.place;
	struct bio *child = clone_piece(io, bdev);

	child->bi_opf &= ~(REQ_NOWAIT | REQ_RAHEAD);
	child->bi_iter.bi_sector = tier_mslot_start(pool, from) +
				   (piece_start(io) &
				    (tier_slot_sectors(pool) - 1));
	child->bi_private = io;
	child->bi_end_io = piece_done;
	if (tier_child_begin(pool, child, tier_mslot_member(from)))
		submit_bio_noacct(child);
}

void tier_reread(struct tier_io *io)
{
	struct tier_pool *pool = io->volume->pool;
	struct block_device *bdev = NULL;
	enum next next;

	spin_lock_irq(&pool->lock);
	next = io->read.judging ? judge(io) : choose_source(io, &bdev);
	spin_unlock_irq(&pool->lock);

	if (next == FETCH) {
		fetch(io, bdev);
		return;
	}
	if (next == ZERO) {
		struct bio *child = clone_piece(io, tier_bio_of(io)->bi_bdev);

		zero_fill_bio(child);
		bio_put(child);
		spin_lock_irq(&pool->lock);
		next = take_piece(io);
		spin_unlock_irq(&pool->lock);
	}
	conclude(io, next);
}

/* Asking a dying disk twice takes long, so there has to be some hope. */
static enum next after_failure(struct tier_io *io)
{
	struct tier_volume *volume = io->volume;
	vslot_t slot, first = tier_io_slot(io);
	vslot_t end = first + tier_io_slots(io);
	struct tier_read *read = &io->read;

	if (read->copy) {
		tier_move_distrust(volume, first, read->copy);
		return go_on(io);
	}
	if (end - first == 1)
		read->tried = TRIED_PLACE;
	for (slot = first; slot < end; slot++) {
		mslot_t place = tier_slot_place(volume, slot);

		if (tier_slot_busy(volume, slot) ||
		    place != read->place + (slot - first) ||
		    tier_good_home(volume->pool->space, place))
			return go_on(io);
	}
	return FAIL;
}

void tier_read_review(struct tier_io *io, blk_status_t status)
{
	struct tier_pool *pool = io->volume->pool;
	struct tier_read *read = &io->read;
	unsigned long flags;
	enum next next;

	tier_bio_of(io)->bi_iter = read->iter;
	io->flags |= TIER_IO_REVIEWED;
	read->status = status;
	read->done = 0;
	read->piece = io->event.sectors;
	read->tried = 0;
	read->judging = false;

	spin_lock_irqsave(&pool->lock, flags);
	next = status ? after_failure(io) : judge(io);
	spin_unlock_irqrestore(&pool->lock, flags);
	conclude(io, next);
}
