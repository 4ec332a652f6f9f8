// SPDX-License-Identifier: GPL-2.0
#include "io/durable.h"
#include "device/mode.h"
#include "format/log.h"
#include "journal/commit.h"
#include "map/stock.h"
#include "wlog/lease.h"

static void await_commit(struct tier_io *io)
{
	tier_commit_wait(io->inlet->path->journal, tier_bio_of(io),
			 tier_io_owed(io));
}

void tier_await_changes(struct tier_io *io)
{
	if (tier_io_may_log(io))
		tier_io_defer(io, TIER_STAGE_TO_NOTE);
	else
		await_commit(io);
}

struct inquiry {
	struct tier_wlog *wlog;
	bool missed;
};

/* What is on the disk waits for it anyway, and is not worth putting in doubt. */
static bool is_leased(void *context, const struct tier_vmap *volume,
		      vslot_t slot, u32 count, bool on_flash)
{
	struct inquiry *inquiry = context;

	if (tier_lease_use(inquiry->wlog, volume, slot, count))
		return true;
	if (on_flash) {
		tier_lease_miss(inquiry->wlog, volume, slot, count,
				inquiry->missed);
		inquiry->missed = true;
	}
	return false;
}

static bool may_note(struct tier_io *io)
{
	struct inquiry inquiry = { .wlog = io_wlog(io) };

	return !inquiry.wlog->closing && tier_writable(io_members(io)) &&
	       tier_note_check(io_map(io)->changes, io->inlet->volume,
			       &io->log.note.plan, is_leased, &inquiry);
}

static void flushed(struct tier_flush *flush)
{
	struct tier_io *io = container_of(flush, struct tier_io,
					  log.note.flush);

	tier_flush_mark(flush->members, &io->log.note.flushes_sent);
	if (flush->failed)
		await_commit(io);
	else
		tier_io_defer(io, TIER_STAGE_FLUSHED);
}

static void begin(struct tier_io *io)
{
	struct tier_map *map = io_map(io);
	unsigned long flags = tier_map_lock(map);
	bool notable;

	tier_note_begin(map->changes, io->inlet->volume, &io->log.note.plan);
	notable = may_note(io);
	tier_map_unlock(map, flags);
	if (!notable) {
		await_commit(io);
		return;
	}
	io->log.note.flush.members = map->members;
	io->log.note.flush.done = flushed;
	tier_flush_start(&io->log.note.flush,
			 io->log.note.plan.members |
				 (tier_io_owed(io) & tier_stock_flushable(map)),
			 0);
}

static void ending(struct tier_wlog_write *write)
{
	struct tier_io *io = tier_io_of_entry(write);

	if (!write->failed)
		tier_note_end(io_map(io)->changes, io->inlet->volume,
			      &io->log.note.plan);
}

static void ended(struct tier_wlog_write *write)
{
	struct tier_io *io = tier_io_of_entry(write);

	if (write->failed)
		await_commit(io);
	else if (io->log.note.plan.reached != io->log.note.plan.end)
		tier_io_defer(io, TIER_STAGE_NOTING);
	else
		tier_io_finish(io, BLK_STS_OK);
}

/* The records are put as in a block of the log, and then moved behind the header. */
static bool compose(struct tier_io *io, struct tier_log *log)
{
	struct tier_wlog_write *write = &io->log.write;
	u64 serial = tier_note_put(io_map(io)->changes, io->inlet->volume,
				   &io->log.note.plan, log, TIER_NOTE_SPARE);
	u32 bytes = le16_to_cpu(log->txn->used);

	memmove((u8 *)log->txn + sizeof(struct tier_disk_header),
		log->txn->payload, bytes);
	write->ending = ending;
	write->ended = ended;
	write->entry = (struct tier_disk_entry){
		.kind = TIER_WLOG_NOTE,
		.volume = cpu_to_le16(io->event.volume),
		.sector = cpu_to_le64(bytes),
		.sectors = cpu_to_le32(DIV_ROUND_UP(bytes, SECTOR_SIZE)),
		.before = cpu_to_le64(serial),
	};
	return serial;
}

static void write_note(struct tier_io *io)
{
	struct tier_wlog_write *write = &io->log.write;
	bool notable, needed, reserved;
	struct tier_map *map = io_map(io);
	struct tier_log log = {};
	unsigned long flags;

	tier_wlog_prepare(io_wlog(io), write, GFP_NOIO);
	log.txn = page_address(write->header);
	tier_log_begin(&log);

	flags = tier_map_lock(map);
	notable = may_note(io);
	needed = !notable || compose(io, &log);
	reserved = notable && needed && tier_wlog_reserve(write, 0);
	if (!needed)
		tier_note_end(map->changes, io->inlet->volume,
			      &io->log.note.plan);
	tier_map_unlock(map, flags);

	if (reserved) {
		tier_wlog_send(write, tier_bio_of(io));
		return;
	}
	tier_wlog_unprepare(write);
	if (needed)
		await_commit(io);
	else
		tier_io_finish(io, BLK_STS_OK);
}

/* A flush beside ours may have dropped the cache first, and has yet to say so. */
void tier_note_step(struct tier_io *io)
{
	if (io->stage == TIER_STAGE_TO_NOTE)
		begin(io);
	else if (io->stage == TIER_STAGE_NOTING ||
		 !tier_flush_outwait(io_members(io), io->log.note.plan.members,
				     io->log.note.flushes_sent,
				     tier_bio_of(io)))
		write_note(io);
}
