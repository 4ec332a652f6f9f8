// SPDX-License-Identifier: GPL-2.0
#include "io.h"
#include "changes.h"
#include "commit.h"
#include "base/compat.h"
#include "damage.h"
#include "homes.h"
#include "move.h"
#include "mover.h"
#include "ram.h"

/* A multiple of every slot size that still fits a bio. */
#define MAX_UNMAP_SECTORS (1U << (TIER_MAX_SLOT_SHIFT + 1 - SECTOR_SHIFT))

/* dm core sends the rest again. Only map() may cut, so it cuts for a retry. */
static void cut(struct tier_io *io, sector_t sectors)
{
	if (sectors >= io->event.sectors)
		return;
	dm_accept_partial_bio(tier_bio_of(io), sectors);
	io->event.sectors = sectors;
}

static void cut_to_slots(struct tier_io *io, u32 slots)
{
	cut(io, tier_slot_start(io->volume->pool, slots) - tier_io_offset(io));
}

/* What lies past a volume's end is zero already. */
static bool zeroes_whole_slots(const struct tier_io *io)
{
	return !tier_io_offset(io) &&
	       (io->event.sectors >= tier_slot_sectors(io->volume->pool) ||
		io->event.sector + io->event.sectors == io->volume->sectors);
}

static void cut_for_dispatch(struct tier_io *io, struct bio *bio)
{
	struct tier_volume *volume = io->volume;

	if (bio_op(bio) == REQ_OP_DISCARD || !io->event.sectors)
		return;
	if (bio_op(bio) == REQ_OP_WRITE_ZEROES && zeroes_whole_slots(io)) {
		if (io->event.sector + io->event.sectors < volume->sectors)
			cut_to_slots(io, io->event.sectors >>
						 volume->pool->slot_shift);
		return;
	}
	cut_to_slots(io, 1);
	/* So that a moving slot makes it wait for one chunk, not each in turn. */
	if (tier_slot_place(volume, tier_io_slot(io)) != TIER_UNMAPPED)
		cut(io, TIER_CHUNK_SECTORS -
				(io->event.sector & (TIER_CHUNK_SECTORS - 1)));
}

static void enter(struct tier_io *io, struct tier_gate *gate)
{
	io->side = tier_gate_enter(gate);
	io->flags |= TIER_IO_IN_GATE;
}

static void leave(struct tier_io *io, struct tier_gate *gate)
{
	io->flags &= ~TIER_IO_IN_GATE;
	tier_gate_leave(gate, io->side);
}

static void tell_ram(struct tier_io *io)
{
	if (io->flags & TIER_IO_TOLD_RAM)
		return;
	io->flags |= TIER_IO_TOLD_RAM;
	tier_ram_write_begin(io->volume->ram, io->event.sector,
			     io->event.sectors);
}

void tier_io_account(struct tier_io *io, u8 level)
{
	struct tier_pool *pool = io->volume->pool;
	bool write = io->event.flags & TIER_EVENT_WRITE;

	io->event.level = level;
	tier_count(&pool->traffic->served, level, write, io->event.sectors);
	tier_count(io->volume->meter.counts, level, write, io->event.sectors);
	tier_mover_note(pool->mover, &io->event);
}

static void start_timing(struct tier_io *io)
{
	struct tier_traffic __percpu *traffic = io->volume->pool->traffic;

	if (!READ_ONCE(io->volume->timed) &&
	    this_cpu_inc_return(traffic->untimed) % TIER_TIMING_SHARE)
		return;
	io->flags |= TIER_IO_TIMED;
	io->start_ns = ktime_get_ns();
}

static struct tier_member *remap(struct tier_io *io, struct bio *bio,
				 mslot_t mslot)
{
	struct tier_pool *pool = io->volume->pool;
	struct tier_member *member = tier_member_of(pool, mslot);

	bio_set_dev(bio, member->bdev);
	bio->bi_iter.bi_sector = tier_mslot_start(pool, mslot) +
				 tier_io_offset(io);
	/* A named volume's queue may not know of a member that is new. */
	if (unlikely(bio->bi_opf & REQ_NOWAIT) && !bdev_nowait(member->bdev))
		bio->bi_opf &= ~REQ_NOWAIT;
	io->remapped_to = mslot;
	io->member_side = tier_member_enter(pool, tier_mslot_member(mslot));
	io->flags |= TIER_IO_REMAPPED;
	return member;
}

/* Lowers @count to the slots that follow on. */
static void find_source(struct tier_io *io, u32 *count)
{
	struct tier_volume *volume = io->volume;
	vslot_t slot = tier_io_slot(io);

	io->read.copy = TIER_UNMAPPED;
	if (unlikely(tier_slot_busy(volume, slot))) {
		tier_move_find_source(io, count);
		return;
	}
	io->read.place = tier_slot_place(volume, slot);
	*count = tier_slot_run(volume, slot, io->read.place, *count);
}

/* After the map was read: a move loses data first, and then switches. */
static bool is_lost(struct tier_io *io)
{
	struct tier_pool *pool = io->volume->pool;
	unsigned long flags;
	bool lost;

	/* Pairs with the release in damage.c. */
	if (likely(!smp_load_acquire(&io->volume->has_lost)))
		return false;
	spin_lock_irqsave(&pool->lock, flags);
	lost = tier_is_lost(io->volume, io->event.sector, io->event.sectors);
	spin_unlock_irqrestore(&pool->lock, flags);
	return lost;
}

/* So that what a slot held before is not even fetched, once that is known. */
static bool is_in_doubt(struct tier_io *io)
{
	struct tier_pool *pool = io->volume->pool;
	unsigned long flags, members = 0;
	bool doubt;

	if (likely(!READ_ONCE(pool->flush_has_failed)))
		return false;
	spin_lock_irqsave(&pool->lock, flags);
	doubt = tier_changes_doubt(pool->changes, io->volume, io->event.sector,
				   io->event.sectors, &members);
	spin_unlock_irqrestore(&pool->lock, flags);
	return doubt;
}

/* Returns whether the caller is to submit the bio. */
static bool try_ram(struct tier_io *io, struct bio *bio, u8 tier,
		    struct tier_ram_epoch epoch)
{
	enum tier_ram_result result;

	/* Or a bio that the cache takes could end before it is counted. */
	bio_inc_remaining(bio);
	/*
	 * An unproven slot may be kept, since hits are judged too, and one that
	 * falls into doubt stays so. A move's copy would outlast the move.
	 */
	result = tier_ram_read(io->volume->ram, bio, io->event.sector, epoch,
			       !io->read.copy);
	tier_io_account(io, result == TIER_RAM_HIT ? 0 : tier);
	if (result == TIER_RAM_HIT)
		bio_endio(bio);
	bio_endio(bio);
	return result == TIER_RAM_PASS;
}

/* Likewise. */
static bool serve_read(struct tier_io *io, struct bio *bio)
{
	struct tier_pool *pool = io->volume->pool;
	struct tier_ram_epoch epoch = {};
	u32 count = tier_io_slots(io);
	bool ram_on, unproven;
	mslot_t mslot;
	u8 tier;

	start_timing(io);
	enter(io, &pool->reads);
	/* Pairs with the release in config.c. */
	ram_on = smp_load_acquire(&pool->ram_on);
	if (unlikely(ram_on))
		epoch = tier_ram_epoch(io->volume->ram);
	find_source(io, &count);
	cut_to_slots(io, count);
	mslot = io->read.copy ?: io->read.place;

	if (mslot == TIER_UNMAPPED && pool->mode != TIER_DETACHED) {
		io->event.flags |= TIER_EVENT_UNMAPPED;
		tier_io_account(io, 0);
		zero_fill_bio(bio);
		tier_io_finish(io, BLK_STS_OK);
		return false;
	}
	if (unlikely(!tier_member_of(pool, mslot)->bdev || is_lost(io))) {
		tier_io_finish(io, BLK_STS_IOERR);
		return false;
	}
	unproven = tier_changes_unproven(pool->changes, io->volume,
					 tier_io_slot(io), count);
	if (unlikely(unproven && is_in_doubt(io))) {
		tier_io_finish(io, BLK_STS_IOERR);
		return false;
	}
	if (unlikely(unproven || io->read.copy))
		io->flags |= TIER_IO_UNPROVEN;

	tier = remap(io, bio, mslot)->tier;
	io->read.iter = bio->bi_iter;
	if (unlikely(ram_on))
		return try_ram(io, bio, tier, epoch);
	tier_io_account(io, tier);
	return true;
}

static bool try_overwrite(struct tier_io *io, struct bio *bio)
{
	struct tier_volume *volume = io->volume;
	struct tier_pool *pool = volume->pool;
	vslot_t slot = tier_io_slot(io);
	mslot_t mslot = TIER_UNMAPPED;
	u32 count;

	enter(io, &pool->writes);
	if (likely(!tier_slot_busy(volume, slot)))
		mslot = tier_slot_place(volume, slot);
	count = mslot ? tier_slot_run(volume, slot, mslot, tier_io_slots(io)) :
			0;

	/* The mode comes last: a failed pool sets it, then gives up its moves. */
	if (unlikely(!count || !tier_pool_writable(pool) || is_lost(io) ||
		     bdev_read_only(tier_member_of(pool, mslot)->bdev))) {
		leave(io, &pool->writes);
		return false;
	}

	cut_to_slots(io, count);
	io->write.flushes_failed = tier_flushes_failed(pool, mslot);
	tier_member_wear(pool, tier_mslot_member(mslot), io->event.sectors);
	if (unlikely(READ_ONCE(pool->ram_told)))
		tell_ram(io);
	start_timing(io);
	tier_io_account(io, remap(io, bio, mslot)->tier);
	return true;
}

static void members_flushed(struct tier_flush *flush)
{
	tier_io_finish(container_of(flush, struct tier_io, flush),
		       flush->failed ? BLK_STS_IOERR : BLK_STS_OK);
}

static void serve_flush(struct tier_io *io, struct bio *bio)
{
	struct tier_pool *pool = io->volume->pool;

	if (tier_changes_pending(pool->changes)) {
		tier_commit_wait(pool->committer, bio);
	} else if (pool->mode == TIER_DETACHED) {
		tier_io_finish(io, BLK_STS_IOERR);
	} else {
		io->flush.pool = pool;
		io->flush.done = members_flushed;
		tier_flush_start(&io->flush, TIER_ALL_MEMBERS, 0);
	}
}

static void dispatch(struct tier_io *io, struct bio *bio)
{
	if (io->flags & TIER_IO_REVIEWED) {
		tier_reread(io);
	} else if (bio->bi_opf & REQ_PREFLUSH) {
		serve_flush(io, bio);
	} else if (!io->event.sectors) {
		tier_io_finish(io, BLK_STS_OK);
	} else if (bio_op(bio) == REQ_OP_READ) {
		if (serve_read(io, bio))
			submit_bio_noacct(bio);
	} else {
		/* It waits outside the gate, so the cache may be on by then. */
		tell_ram(io);
		if (bio_op(bio) == REQ_OP_DISCARD ||
		    (bio_op(bio) == REQ_OP_WRITE_ZEROES &&
		     zeroes_whole_slots(io)))
			tier_discard(io);
		else
			tier_write(io);
	}
}

void tier_io_dispatch(struct bio *bio)
{
	struct tier_io *io = tier_io_of(bio);

	io->flags &= ~TIER_IO_MAPPING;
	dispatch(io, bio);
}

/* Whether the bio may take a way on which it can wait. If not, it is ended. */
static bool may_wait(struct tier_io *io, struct bio *bio)
{
	if (bio->bi_opf & REQ_NOWAIT) {
		tier_io_finish(io, BLK_STS_AGAIN);
		return false;
	}
	/* dm core gives it no cgroup, and a worker would give it its own. */
	bio_associate_blkg(bio);
	cut_for_dispatch(io, bio);
	return true;
}

int tier_io_map(struct tier_volume *volume, struct bio *bio)
{
	struct tier_jobs *jobs = volume->pool->jobs;
	struct tier_io *io = tier_io_of(bio);

	io->volume = volume;
	io->event = (struct tier_event){
		.sector = bio->bi_iter.bi_sector,
		.sectors = bio_sectors(bio),
		.volume = volume->id,
		.flags = op_is_write(bio_op(bio)) ? TIER_EVENT_WRITE : 0,
	};
	io->flags = TIER_IO_MAPPING | (bio->bi_opf & REQ_FUA ? TIER_IO_FUA : 0);
	io->avoid = 0;
	io->discard_cursor = 0;
	/* dm core would poll this bio alone, and not those sent in its stead. */
	bio->bi_opf &= ~REQ_POLLED;

	/* A table can be longer than a volume that has failed to grow. */
	if (unlikely(io->event.sectors &&
		     bio_end_sector(bio) > volume->sectors))
		return DM_MAPIO_KILL;

	if (volume->id != TIER_DEFAULT_VOLUME) {
		bool entered = tier_guest_enter(jobs);

		if (unlikely(!entered) && !may_wait(io, bio))
			return DM_MAPIO_SUBMITTED;
		io->flags |= TIER_IO_GUEST;
		if (unlikely(!entered)) {
			tier_guest_hold(jobs, bio);
			return DM_MAPIO_SUBMITTED;
		}
	}

	if (likely(io->event.sectors)) {
		if (bio_op(bio) == REQ_OP_READ)
			return serve_read(io, bio) ? DM_MAPIO_REMAPPED :
						     DM_MAPIO_SUBMITTED;
		if (bio_op(bio) == REQ_OP_WRITE && try_overwrite(io, bio))
			return DM_MAPIO_REMAPPED;
	}
	if (may_wait(io, bio))
		dispatch(io, bio);
	return DM_MAPIO_SUBMITTED;
}

/* A write that failed promises nothing, so a clean home stays as good as ever. */
void tier_io_written(struct tier_pool *pool, mslot_t mslot, u32 count,
		     blk_status_t status)
{
	unsigned long flags;

	if (likely(!status)) {
		tier_homes_soil(pool->space, mslot, count);
		tier_member_written(pool, tier_mslot_member(mslot));
		return;
	}
	tier_member_fault(pool, tier_mslot_member(mslot), TIER_FAULT_WRITE);
	spin_lock_irqsave(&pool->lock, flags);
	if (tier_homes_suspect(pool->space, mslot, count))
		tier_mover_wake(pool->mover);
	spin_unlock_irqrestore(&pool->lock, flags);
}

/* A device may turn these down at will, and the sender then asks in earnest. */
static bool was_declined(const struct bio *bio, blk_status_t error)
{
	return error && (bio->bi_opf & REQ_RAHEAD ||
			 (bio->bi_opf & REQ_NOWAIT && error == BLK_STS_AGAIN));
}

/* Returns whether it is a read that has to be reviewed. */
static bool end_remapped(struct tier_io *io, struct bio *bio,
			 blk_status_t error)
{
	unsigned int m = tier_mslot_member(io->remapped_to);
	struct tier_pool *pool = io->volume->pool;

	tier_member_leave(pool, m, io->member_side);
	if (unlikely(was_declined(bio, error)))
		return false;
	if (io->event.flags & TIER_EVENT_WRITE) {
		tier_io_written(pool, io->remapped_to, tier_io_slots(io),
				error);
		tier_write_check_flushes(pool, io->remapped_to,
					 io->write.flushes_failed);
		return false;
	}
	if (unlikely(error))
		tier_member_fault(pool, m, TIER_FAULT_READ);
	return error || io->flags & TIER_IO_UNPROVEN;
}

/* Likewise. */
static bool end_transfer(struct tier_io *io, struct bio *bio,
			 blk_status_t error)
{
	struct tier_pool *pool = io->volume->pool;
	bool write = io->event.flags & TIER_EVENT_WRITE;
	bool review = io->flags & TIER_IO_REMAPPED &&
		      end_remapped(io, bio, error);

	if (io->flags & TIER_IO_TIMED && !error) {
		io->event.flags |= TIER_EVENT_DONE;
		io->event.latency_ns = min_t(u64, ktime_get_ns() - io->start_ns,
					     U32_MAX);
		tier_mover_note(pool->mover, &io->event);
	}
	if (io->flags & TIER_IO_TOLD_RAM)
		tier_ram_write_end(io->volume->ram, io->event.sector,
				   io->event.sectors);
	if (io->flags & TIER_IO_IN_GATE)
		leave(io, write ? &pool->writes : &pool->reads);
	return review;
}

/* FUA made the data durable, but not the map, nor zeros written for us. */
static bool needs_commit(const struct tier_io *io, const struct bio *bio)
{
	return io->flags & TIER_IO_FUA && io->event.sectors &&
	       (bio_op(bio) != REQ_OP_WRITE ||
		tier_changes_pending(io->volume->pool->changes));
}

/* The flush that met the failure may have been a commit's, or a neighbour's. */
static bool has_loss_to_tell(struct tier_volume *volume)
{
	int losses = atomic_read(&volume->pool->losses);

	return READ_ONCE(volume->losses_told) != losses &&
	       xchg(&volume->losses_told, losses) != losses;
}

int tier_io_end(struct dm_target *ti, struct bio *bio, blk_status_t *error)
{
	struct tier_io *io = tier_io_of(bio);

	if (likely(!(io->flags & (TIER_IO_COMMITTED | TIER_IO_REVIEWED)))) {
		if (unlikely(end_transfer(io, bio, *error))) {
			tier_read_review(io, *error);
			return DM_ENDIO_INCOMPLETE;
		}
		if (unlikely(needs_commit(io, bio)) && !*error) {
			io->flags |= TIER_IO_COMMITTED;
			tier_commit_wait(io->volume->pool->committer, bio);
			return DM_ENDIO_INCOMPLETE;
		}
	}
	if (unlikely(!io->event.sectors) && *error != BLK_STS_AGAIN &&
	    has_loss_to_tell(io->volume))
		*error = BLK_STS_IOERR;
	if (io->flags & TIER_IO_GUEST)
		tier_guest_leave(io->volume->pool->jobs);
	return DM_ENDIO_DONE;
}

void tier_io_setup(struct dm_target *ti)
{
	ti->per_io_data_size = sizeof(struct tier_io);
	ti->num_flush_bios = 1;
	ti->flush_supported = true;
	ti->num_discard_bios = 1;
	ti->discards_supported = true;
	ti->num_write_zeroes_bios = 1;
}

void tier_io_limits(const struct tier_pool *pool, struct queue_limits *limits)
{
	unsigned int block = 1U << pool->store->label.block_shift;

	limits->logical_block_size = block;
	limits->physical_block_size = max(limits->physical_block_size, block);
	limits->io_min = max(limits->io_min, block);
	limits->discard_granularity = tier_slots_bytes(pool, 1);
	limits->discard_alignment = 0;
	limits->max_discard_sectors = MAX_UNMAP_SECTORS;
	limits->max_hw_discard_sectors = MAX_UNMAP_SECTORS;
	limits->max_write_zeroes_sectors = MAX_UNMAP_SECTORS;
}

/*
 * dm core offers write-zeroes only if every member does, but a volume needs
 * none of them to. It also takes a device to be as writable as its table.
 */
void tier_io_fix_queue(struct dm_target *ti, const struct tier_pool *pool)
{
	struct gendisk *disk = dm_disk(dm_table_get_md(ti->table));

	tier_queue_set_write_zeroes(disk->queue, MAX_UNMAP_SECTORS);
	if (pool->mode == TIER_DEGRADED)
		set_disk_ro(disk, true);
}
