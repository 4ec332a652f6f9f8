/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: The I/O path
 *
 * io.c remaps what it can on the spot: reads, and writes to slots that are
 * mapped and not busy. Other writes go to write.c, one slot at a time, and
 * discards to discard.c. Those two may make a bio wait; a worker then
 * dispatches it again from the start. A read that fails, or whose data is not yet
 * to be trusted, goes to reread.c when it comes back.
 */
#ifndef DM_TIER_IO_H
#define DM_TIER_IO_H

#include "flush.h"
#include "job.h"

/* Flags of a tier_io: what its completion has to undo or do. */
#define TIER_IO_IN_GATE BIT(0)
#define TIER_IO_REMAPPED BIT(1)
#define TIER_IO_TOLD_RAM BIT(2)
#define TIER_IO_TIMED BIT(3)
#define TIER_IO_COMMITTED BIT(4)
/* A member with no write cache strips REQ_FUA from the bio itself. */
#define TIER_IO_FUA BIT(5)
#define TIER_IO_GUEST BIT(6)
#define TIER_IO_UNPROVEN BIT(7)
#define TIER_IO_REVIEWED BIT(8)
/* It has never waited, so map() is still running. */
#define TIER_IO_MAPPING BIT(9)

struct tier_read {
	struct bvec_iter iter; /* as it was sent */
	mslot_t place;
	mslot_t copy; /* a move's destination or a home, if that was read */
	int flushes_failed; /* on the copy's member, for it to be good */

	/* The rest is reread.c's. */
	u64 flushes_sent;
	u32 done; /* sectors, as is the piece that follows them */
	u32 piece;
	blk_status_t status;
	u8 tried;
	bool judging;
};

struct tier_write {
	struct tier_job job; /* of a first write */
	struct tier_job *move; /* that tracks this write */
	struct list_head link; /* among that move's writes */
	atomic_t pending;
	mslot_t place;
	mslot_t mirror;
	int flushes_failed; /* on the member, when the write began */
	blk_status_t status;
	blk_status_t mirror_status;
	bool first;
	bool mends; /* a lost range */
	bool zeros_refused;
};

struct tier_io {
	struct tier_volume *volume;
	struct tier_event event; /* its range in the volume, and who served it */
	u64 start_ns;
	u16 avoid; /* members that failed its first write */
	u16 flags;
	u8 side; /* of its gate */
	u8 member_side;
	mslot_t remapped_to;
	union {
		struct tier_read read;
		struct tier_write write;
		struct tier_flush flush;
		vslot_t discard_cursor;
	};
};

static inline struct tier_io *tier_io_of(struct bio *bio)
{
	return dm_per_bio_data(bio, sizeof(struct tier_io));
}

static inline struct bio *tier_bio_of(struct tier_io *io)
{
	return dm_bio_from_per_bio_data(io, sizeof(*io));
}

static inline vslot_t tier_io_slot(const struct tier_io *io)
{
	return io->event.sector >> io->volume->pool->slot_shift;
}

/* Sectors from the start of its first slot. */
static inline u32 tier_io_offset(const struct tier_io *io)
{
	return io->event.sector & (tier_slot_sectors(io->volume->pool) - 1);
}

static inline u32 tier_io_slots(const struct tier_io *io)
{
	return ((tier_io_offset(io) + io->event.sectors - 1) >>
		io->volume->pool->slot_shift) +
	       1;
}

static inline void tier_io_finish(struct tier_io *io, blk_status_t status)
{
	struct bio *bio = tier_bio_of(io);

	bio->bi_status = status;
	bio_endio(bio);
}

/* For both targets. */
void tier_io_setup(struct dm_target *ti);
void tier_io_limits(const struct tier_pool *pool, struct queue_limits *limits);
void tier_io_fix_queue(struct dm_target *ti, const struct tier_pool *pool);
int tier_io_map(struct tier_volume *volume, struct bio *bio);
int tier_io_end(struct dm_target *ti, struct bio *bio, blk_status_t *error);
void tier_io_dispatch(struct bio *bio);

/* Counts the request, once it is known which level serves it. */
void tier_io_account(struct tier_io *io, u8 level);

/* What follows from a write to these slots; before it ends. */
void tier_io_written(struct tier_pool *pool, mslot_t mslot, u32 count,
		     blk_status_t status);

/* Ends the bio, now or later. Any context. */
void tier_read_review(struct tier_io *io, blk_status_t status);
/* Goes on with such a read, after it has waited. */
void tier_reread(struct tier_io *io);
/* A write, or write-zeroes, within one slot. */
void tier_write(struct tier_io *io);
/* Unmaps the whole slots of the range, from discard_cursor on. */
void tier_discard(struct tier_io *io);

#endif
