// SPDX-License-Identifier: GPL-2.0
#include "io/supersede.h"
#include "device/mode.h"
#include "wlog/lines.h"

/* Returns false if it has to wait. */
static bool take_hold(struct tier_io *io, u64 key, u64 end)
{
	struct tier_wlog *wlog = io_wlog(io);
	struct bio *bio = tier_bio_of(io);

	if (tier_hold_find(&wlog->going, key, end))
		return false;
	if (tier_dirty_cut(wlog->lines, key, false) ||
	    tier_dirty_cut(wlog->lines, end, false)) {
		tier_wlog_close(wlog);
		return false;
	}
	io->hold.key = key;
	io->hold.end = end;
	list_add(&io->hold.link, &wlog->superseding);
	io->before = wlog->sure;
	io->flags |= TIER_IO_SUPERSEDES | TIER_IO_FUA;
	io->flags &= ~TIER_IO_PAID;
	if (bio_op(bio) == REQ_OP_WRITE)
		bio->bi_opf |= REQ_FUA;
	return true;
}

bool tier_supersede_begin(struct tier_io *io, sector_t sector, sector_t end)
{
	unsigned int shift = io_members(io)->slot_shift;
	struct tier_range slots = { sector >> shift,
				    ((end - 1) >> shift) - (sector >> shift) +
					    1,
				    io->event.volume };
	u64 key = tier_key(io->event.volume, sector);
	struct tier_wlog *wlog = io_wlog(io);
	bool refused, waits = false;
	unsigned long flags;

	if (io->flags & TIER_IO_SUPERSEDES || sector >= end ||
	    tier_slots_clean(io->inlet->volume, slots.sector, slots.sectors) ==
		    slots.sectors)
		return true;

	flags = tier_map_lock(wlog->map);
	refused = !tier_writable(io_members(io)) ||
		  (wlog->in_doubt && tier_losses_overlap(&wlog->leases, slots));
	if (!refused && tier_dirty_overlap(wlog, key, key + (end - sector)))
		waits = !take_hold(io, key, key + (end - sector));
	if (waits)
		tier_wlog_block(wlog, tier_bio_of(io));
	tier_map_unlock(wlog->map, flags);

	if (refused)
		tier_io_finish(io, BLK_STS_IOERR);
	return !refused && !waits;
}

static void let_go(struct tier_io *io)
{
	tier_map_assert_locked(io_map(io));
	list_del(&io->hold.link);
	tier_worker_wake_within(io_wlog(io)->steward, 1);
}

bool tier_supersede_end(struct tier_io *io, blk_status_t error)
{
	unsigned long flags;

	io->flags &= ~TIER_IO_SUPERSEDES;
	if (!error) {
		io->flags |= TIER_IO_COMMITTED;
		io->log.cursor = io->hold.key;
		tier_io_defer(io, TIER_STAGE_VOIDING);
		return true;
	}
	flags = tier_map_lock(io_map(io));
	let_go(io);
	tier_map_unlock(io_map(io), flags);
	return false;
}

static void ending(struct tier_wlog_write *write)
{
}

static void ended(struct tier_wlog_write *write)
{
	struct tier_io *io = tier_io_of_entry(write);

	io->log.cursor = io->hold.key;
	tier_io_defer(io, write->failed ? TIER_STAGE_OUTWAITING :
					  TIER_STAGE_DROPPING);
}

static bool reserve(struct tier_io *io)
{
	struct tier_wlog_write *write = &io->log.write;

	if (io->stage == TIER_STAGE_OUTWAITING)
		return false;
	write->ending = ending;
	write->ended = ended;
	write->entry = (struct tier_disk_entry){
		.kind = TIER_WLOG_RETRACTION,
		.volume = cpu_to_le16(io->event.volume),
		.sector = cpu_to_le64(tier_key_address(io->hold.key)),
		.sectors = cpu_to_le32(io->hold.end - io->hold.key),
		.before = cpu_to_le64(io->before),
	};
	if (tier_wlog_reserve(write, 0))
		return true;
	io_wlog(io)->short_of_room = true;
	return false;
}

/* With no retraction, the tail has to pass the lines. The steward gets one try at room. */
static void retract(struct tier_io *io)
{
	struct tier_wlog *wlog = io_wlog(io);
	bool passed, reserved, tried, waits;
	unsigned long flags;

	tier_wlog_prepare(wlog, &io->log.write, GFP_NOIO);
	flags = tier_map_lock(wlog->map);
	passed = wlog->span.tail >= io->before;
	reserved = !passed && reserve(io);
	tried = io->flags & TIER_IO_PAID && io->log.reviews != wlog->reviews;
	waits = !passed && !reserved && tier_writable(io_members(io)) &&
		!(wlog->stuck && tried);
	if (!reserved)
		tier_wlog_unprepare(&io->log.write);
	if (waits) {
		if (tried && !wlog->closing)
			tier_wlog_close(wlog);
		if (!(io->flags & TIER_IO_PAID))
			io->log.reviews = wlog->reviews;
		io->flags |= TIER_IO_PAID;
		tier_wlog_block(wlog, tier_bio_of(io));
	}
	tier_map_unlock(wlog->map, flags);

	if (reserved)
		tier_wlog_send(&io->log.write, tier_bio_of(io));
	else if (!waits)
		tier_io_finish(io, passed ? BLK_STS_OK : BLK_STS_IOERR);
}

/* Returns whether it has been through all its lines. */
static bool visit_lines(struct tier_io *io)
{
	struct tier_wlog *wlog = io_wlog(io);
	unsigned long flags = tier_map_lock(wlog->map);
	bool done;

	if (io->stage == TIER_STAGE_DROPPING) {
		done = tier_dirty_drop(wlog, wlog->lines, &io->log.cursor,
				       io->hold.end, io->before);
	} else {
		done = tier_dirty_void(wlog, &io->log.cursor, io->hold.end,
				       io->before);
		if (done)
			let_go(io);
	}
	tier_map_unlock(wlog->map, flags);
	return done;
}

void tier_supersede_step(struct tier_io *io)
{
	while ((io->stage == TIER_STAGE_VOIDING ||
		io->stage == TIER_STAGE_DROPPING) &&
	       !visit_lines(io))
		cond_resched();
	if (io->stage == TIER_STAGE_VOIDING)
		io->stage = TIER_STAGE_RETRACTING;
	if (io->stage == TIER_STAGE_DROPPING)
		tier_io_finish(io, BLK_STS_OK);
	else
		retract(io);
}
