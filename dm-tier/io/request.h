/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What is kept with each bio while it is ours, and the steps that all its ways
 * share. Only io/ includes this; all of it runs in any context.
 */
#ifndef DM_TIER_IO_REQUEST_H
#define DM_TIER_IO_REQUEST_H

#include "device/failure.h"
#include "device/flush.h"
#include "format/losses.h"
#include "io/path.h"
#include "map/changes.h"
#include "map/notes.h"
#include "wlog/append.h"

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
#define TIER_IO_AT_MEMBER BIT(10) /* counted as in flight there */
#define TIER_IO_SHARED BIT(11) /* it reads the second place by choice */
#define TIER_IO_FROM_LINE BIT(12) /* it reads a dirty line */
#define TIER_IO_SMALL BIT(13) /* the write log may take it */
#define TIER_IO_PAID BIT(14) /* it has waited for its turn there */
#define TIER_IO_ABSORBED BIT(15)
#define TIER_IO_SUPERSEDES BIT(16) /* dirty lines */
#define TIER_IO_OWN BIT(17) /* the pool's, and not dm core's */
#define TIER_IO_SINKS \
	BIT(18) /* an unmapped slot is to get a place on the slowest tier */
#define TIER_IO_PADS BIT(19) /* it zeroes what is unwritten, and nothing else */

/* What a bio that is dispatched again has got to. */
enum tier_io_stage {
	TIER_STAGE_FRESH,
	TIER_STAGE_TO_NOTE,
	TIER_STAGE_FLUSHED,
	TIER_STAGE_NOTING,
	TIER_STAGE_VOIDING,
	TIER_STAGE_RETRACTING,
	TIER_STAGE_OUTWAITING,
	TIER_STAGE_DROPPING,
} __packed;

struct tier_read {
	struct bvec_iter iter; /* as it was sent */
	mslot_t place;
	mslot_t copy; /* a move's destination or a good copy, if that was read */
	struct tier_spot line; /* or a dirty line, in a review */
	int upsets; /* before its source was chosen */
	int flushes_failed; /* on the copy's member, for it to be good */

	/* The rest is for a review. */
	u64 flushes_sent;
	u32 done; /* sectors, as is the piece that follows them */
	u32 piece;
	blk_status_t status;
	u8 tried;
	bool judging;
};

struct tier_io;

struct tier_write {
	struct tier_job job; /* of a first write */
	struct tier_move_write moving;
	struct tier_ordered ordered;
	void (*done)(struct tier_io *io);
	atomic_t pending;
	struct tier_target place;
	struct tier_target second; /* if it goes there too */
	struct tier_part
		*part; /* for a first write that leaves the slot partial */
	u32 from; /* sectors of the slot, with the zeros around the data */
	u32 to;
	u16 gaps; /* that it fills in a partial slot */
	u8 weight; /* reserved for the part */
	blk_status_t status;
	blk_status_t second_status;
	bool first;
	bool poisons; /* the rest of a lost slot */
	bool mends; /* a lost range */
	bool unpairs; /* it leaves the second place behind */
	bool zeros_refused;
};

/* Of a bio that writes an entry. */
struct tier_logging {
	struct tier_wlog_write write;
	union {
		struct tier_dirty_line *line;
		u64 cursor; /* among the lines that it supersedes */
		u32 reviews; /* the log's, when its retraction first found no room */
		struct {
			struct tier_note_plan plan;
			struct tier_flush flush;
			u64 flushes_sent;
		} note;
	};
};

struct tier_io {
	struct tier_inlet *inlet;
	struct tier_event event; /* its range in the volume, and who served it */
	u64 start_ns;
	union {
		int covered_losses; /* when a flush came */
		int voided; /* the volume's, when any other request did */
	};
	u16 avoid; /* members that failed it, and that it can do without */
	enum tier_io_stage stage;
	u32 flags;
	u8 side; /* of its gate */
	u8 member_side;
	mslot_t remapped_to;
	struct tier_hold hold; /* these two if it supersedes lines */
	u64 before;
	union {
		struct tier_read read;
		struct tier_write write;
		struct tier_flush flush;
		vslot_t discard_cursor;
		struct tier_logging log;
	};
};

/* A write of the pool's own. Its bio has itself as private data, as no clone does. */
struct tier_own_io {
	struct tier_io io;
	void (*done)(struct tier_own_io *own); /* any context */
	struct bio bio;
};

static inline struct tier_io *tier_io_of(struct bio *bio)
{
	if (unlikely(bio->bi_private == bio))
		return &container_of(bio, struct tier_own_io, bio)->io;
	return dm_per_bio_data(bio, sizeof(struct tier_io));
}

static inline struct bio *tier_bio_of(struct tier_io *io)
{
	if (unlikely(io->flags & TIER_IO_OWN))
		return &container_of(io, struct tier_own_io, io)->bio;
	return dm_bio_from_per_bio_data(io, sizeof(*io));
}

static inline struct tier_wlog *io_wlog(const struct tier_io *io)
{
	return io->inlet->path->wlog;
}

/* Has it dispatched again. */
static inline void tier_io_defer(struct tier_io *io, enum tier_io_stage stage)
{
	io->stage = stage;
	tier_backlog_add(io->inlet->path->backlog, tier_bio_of(io));
}

static inline struct tier_map *io_map(const struct tier_io *io)
{
	return io->inlet->path->map;
}

static inline struct tier_members *io_members(const struct tier_io *io)
{
	return io->inlet->path->members;
}

static inline struct tier_io *tier_io_of_entry(struct tier_wlog_write *write)
{
	return container_of(write, struct tier_io, log.write);
}

/* The members that its volume has written since their last flush. */
static inline unsigned long tier_io_owed(struct tier_io *io)
{
	return tier_writer_owed(io_members(io), &io->inlet->writer);
}

static inline struct tier_range tier_io_range(const struct tier_io *io)
{
	return (struct tier_range){ io->event.sector, io->event.sectors,
				    io->event.volume };
}

static inline vslot_t tier_io_slot(const struct tier_io *io)
{
	return io->event.sector >> io_members(io)->slot_shift;
}

/* Sectors from the start of its first slot. */
static inline u32 tier_io_offset(const struct tier_io *io)
{
	return io->event.sector & (tier_slot_sectors(io_members(io)) - 1);
}

/* How much of its first slot lies within the volume. */
static inline u32 tier_io_slot_sectors(const struct tier_io *io)
{
	return min_t(u64, tier_slot_sectors(io_members(io)),
		     io->inlet->volume->sectors -
			     (io->event.sector - tier_io_offset(io)));
}

static inline u32 tier_io_slots(const struct tier_io *io)
{
	return ((tier_io_offset(io) + io->event.sectors - 1) >>
		io_members(io)->slot_shift) +
	       1;
}

/* Rises when a member fails, or the volume loses first writes with one. */
static inline int tier_io_upsets(const struct tier_io *io)
{
	return tier_failure_count(io_members(io)) +
	       READ_ONCE(io->inlet->volume->voided);
}

static inline void tier_io_finish(struct tier_io *io, blk_status_t status)
{
	struct bio *bio = tier_bio_of(io);

	bio->bi_status = status;
	bio_endio(bio);
}

static inline void tier_io_time(struct tier_io *io)
{
	io->flags |= TIER_IO_TIMED;
	io->start_ns = ktime_get_ns();
}

/* dm core sends the rest again. Only map() may cut, so it cuts for a retry. */
static inline void tier_io_cut(struct tier_io *io, sector_t sectors)
{
	if (sectors >= io->event.sectors)
		return;
	dm_accept_partial_bio(tier_bio_of(io), sectors);
	io->event.sectors = sectors;
}

static inline void tier_io_cut_to_slots(struct tier_io *io, u32 slots)
{
	tier_io_cut(io, tier_slot_start(io_members(io), slots) -
				tier_io_offset(io));
}

static inline void tier_io_enter(struct tier_io *io, struct tier_gate *gate)
{
	io->side = tier_gate_enter(gate);
	io->flags |= TIER_IO_IN_GATE;
}

static inline void tier_io_leave(struct tier_io *io, struct tier_gate *gate)
{
	io->flags &= ~TIER_IO_IN_GATE;
	tier_gate_leave(gate, io->side);
}

/*
 * Only dm core knows the cgroup of writeback. Its call also starts the accounting, which
 * is safe only before map() returns.
 */
static inline void tier_io_submit(struct tier_io *io, struct bio *child)
{
	if (io->flags & TIER_IO_MAPPING)
		dm_submit_bio_remap(tier_bio_of(io), child);
	else
		submit_bio_noacct(child);
}

/* Whether its volume may use the write log. */
bool tier_io_may_log(const struct tier_io *io);
/* Tells the RAM level, once, that the range is about to change. */
void tier_io_tell_ram(struct tier_io *io);
/* Counts the request, once it is known which level serves it. */
void tier_io_account(struct tier_io *io, u8 level);
/* The same, for one that the policy is to take for a miss of the level @below. */
void tier_io_account_as(struct tier_io *io, u8 level, u8 below);
/* What follows from a write to these slots; before it ends. */
void tier_io_written(struct tier_io *io, mslot_t mslot, u32 count,
		     blk_status_t status);

#endif
