// SPDX-License-Identifier: GPL-2.0
#include "io/write.h"
#include "device/failure.h"
#include "device/health.h"
#include "device/mode.h"
#include "io/fill.h"
#include "io/send.h"
#include "map/damage.h"
#include "space/alloc.h"
#include "space/claims.h"
#include "space/homes.h"
#include "space/loan.h"
#include "space/pairs.h"
#include "space/shares.h"
#include "wlog/admit.h"

enum verdict {
	SEND,
	WAIT,
	NOTHING_TO_DO,
	REFUSE
};

static struct tier_space *space_of(const struct tier_io *io)
{
	return tier_map_space(io_map(io));
}

static struct tier_target target_at(struct tier_io *io, mslot_t mslot)
{
	return (struct tier_target){
		.mslot = mslot,
		.flushes_failed =
			mslot ? tier_flushes_failed(io_members(io), mslot) : 0,
	};
}

static u32 slots_wanted(struct tier_io *io)
{
	u32 count;

	if (tier_io_offset(io) || io->inlet->volume->ever_lost ||
	    io->flags & TIER_IO_OWN ||
	    io->event.sectors == tier_slot_sectors(io_members(io)))
		return 1;
	count = tier_append_slots(&io->inlet->appenders,
				  io->inlet->path->journal, io->inlet->volume,
				  tier_io_slot(io));
	return count > 1 && tier_fill_continues(io) &&
			       tier_admit_first_write(io_wlog(io),
						      io->inlet->volume,
						      tier_io_slot(io),
						      count) == TIER_ADMITTED ?
		       count :
		       1;
}

/* Whether dirty lines cannot go until it has a slot, which they have claimed. */
static bool has_claim(const struct tier_io *io)
{
	return io->flags & (TIER_IO_OWN | TIER_IO_SUPERSEDES);
}

/* Sets the job's count to what was given. */
static bool allocate(struct tier_io *io, u32 count, bool anywhere)
{
	struct tier_wish wish = {
		.volume = io->inlet->volume,
		.slot = tier_io_slot(io),
		.count = count,
		.tier = io->flags & TIER_IO_SINKS ?
				tier_space_slowest(space_of(io)) :
				READ_ONCE(io->inlet->share->first_tier),
		.anywhere = anywhere,
		.overdraws = anywhere && has_claim(io),
		.avoid = io->avoid,
	};
	mslot_t second,
		place = tier_space_alloc_new(&io_map(io)->view, &wish, &second);

	io->write.place = target_at(io, place);
	io->write.second = target_at(io, second);
	io->write.job.count = wish.count;
	return place;
}

/* The mover takes back what is lent, and takes slots off a failed member. */
static enum verdict starve(struct tier_io *io)
{
	tier_worker_wake(io->inlet->path->mover);
	tier_jobs_starve(io_map(io), tier_bio_of(io));
	return WAIT;
}

static enum verdict await(struct tier_io *io, struct tier_job *job)
{
	tier_job_await(io_map(io), job, tier_bio_of(io));
	return WAIT;
}

/*
 * Volumes are never overcommitted, so a slot is always free, or is held by a move or a
 * discard until the next commit, or by lines or a second place until they are asked.
 * Only members that fail can leave a write with none.
 */
static bool room_is_to_come(struct tier_io *io)
{
	if (io->avoid)
		return tier_loan_recall(&io_map(io)->view);
	/* The write log's slots come back after its lines have gone down, if ever. */
	if (has_claim(io) || io_wlog(io)->stuck || io_wlog(io)->in_doubt)
		return tier_shares_room(space_of(io),
					io->inlet->volume->protect ||
						has_claim(io)) >
		       tier_claims_held(space_of(io));
	return !tier_members_failed(io_members(io)) ||
	       tier_shares_room(space_of(io), io->inlet->volume->protect) > 0;
}

static enum verdict start_first_write(struct tier_io *io)
{
	struct tier_vmap *volume = io->inlet->volume;
	struct tier_map *map = io_map(io);
	struct tier_write *write = &io->write;
	enum tier_admission admission;

	write->poisons = tier_slots_lost(volume, tier_io_slot(io), 1) &&
			 io->event.sectors < tier_io_slot_sectors(io);
	if (io->flags & TIER_IO_PADS ||
	    (bio_op(tier_bio_of(io)) != REQ_OP_WRITE && !write->poisons))
		return NOTHING_TO_DO;
	admission = tier_admit_first_write(io_wlog(io), volume,
					   tier_io_slot(io), 1);
	if (admission == TIER_DECLINED)
		return REFUSE;
	if (admission == TIER_DEFERRED || !tier_changes_reserve(map->changes))
		return starve(io);
	if (!allocate(io, slots_wanted(io), false) && !allocate(io, 1, true)) {
		tier_changes_unreserve(map->changes);
		return room_is_to_come(io) ? starve(io) : REFUSE;
	}
	write->first = true;
	tier_fill_plan_first(io);
	write->job.volume = volume;
	write->job.slot = tier_io_slot(io);
	tier_job_start(map, &write->job);
	return SEND;
}

static bool is_unproven(struct tier_io *io)
{
	return tier_changes_unproven(io_map(io)->changes, io->inlet->volume,
				     tier_io_slot(io), 1);
}

/*
 * A second place gets the write too if the volume is protected, or if a move or a commit may
 * be relying on it. Otherwise it is taken off the record once the write has succeeded.
 */
static void plan_second(struct tier_io *io, struct tier_job *job)
{
	struct tier_write *write = &io->write;
	mslot_t second = tier_good_second(space_of(io), write->place.mslot);

	if (second && !tier_mslot_on(second, io->avoid) &&
	    (job || io->inlet->volume->protect || is_unproven(io)))
		write->second = target_at(io, second);
	else
		write->unpairs = tier_second(space_of(io), write->place.mslot);
}

static void give_back_changes(struct tier_io *io, u32 count)
{
	if (!count)
		return;
	while (count--)
		tier_changes_unreserve(io_map(io)->changes);
	tier_jobs_feed(io_map(io));
}

static bool reserve_changes(struct tier_io *io)
{
	u32 i, count = io->write.mends + io->write.unpairs + io->write.gaps;
	struct tier_changes *changes = io_map(io)->changes;

	for (i = 0; i < count; i++) {
		if (tier_changes_reserve(changes))
			continue;
		while (i--)
			tier_changes_unreserve(changes);
		return false;
	}
	return true;
}

static struct tier_range padded_range(const struct tier_io *io)
{
	return tier_range_of(io->inlet->volume,
			     io->event.sector - tier_io_offset(io) +
				     io->write.from,
			     io->write.to - io->write.from);
}

static enum verdict start_overwrite(struct tier_io *io, struct tier_job *job)
{
	struct tier_order *order = io->inlet->path->order;
	struct tier_write *write = &io->write;
	mslot_t place = write->place.mslot;

	/* It waits until the map names the good copy. */
	if (tier_on_failed(io_members(io), place)) {
		if (tier_homes_suspect(space_of(io), place, 1))
			return job ? await(io, job) : starve(io);
		if (tier_second(space_of(io), place) ||
		    !tier_member_of(io_members(io), place)->bdev)
			return REFUSE;
	}

	if (!tier_fill_plan(io))
		return NOTHING_TO_DO;
	plan_second(io, job);
	if ((write->second.mslot || job || write->gaps) &&
	    tier_order_await(order, padded_range(io), tier_bio_of(io)))
		return WAIT;
	if (job && (write->unpairs || write->gaps))
		tier_move_call_off(job);
	/* What is new to its place is not moving, so its commit knows what to flush. */
	if (job && (write->mends || write->unpairs || write->gaps ||
		    !tier_move_admit_write(job, &write->moving)))
		return await(io, job);
	if ((write->unpairs && is_unproven(io)) || !reserve_changes(io))
		return starve(io);

	if (write->second.mslot || write->moving.mirror || write->gaps)
		tier_order_enter(order, &write->ordered, padded_range(io));
	tier_io_enter(io, &io_map(io)->writes);
	return SEND;
}

static enum verdict decide(struct tier_io *io)
{
	struct tier_vmap *volume = io->inlet->volume;
	struct tier_map *map = io_map(io);
	struct tier_job *job = tier_job_find(map, volume, tier_io_slot(io));
	mslot_t place = tier_slot_place(volume, tier_io_slot(io));

	io->write = (struct tier_write){
		.place = target_at(io, place),
		.from = tier_io_offset(io),
		.to = tier_io_offset(io) + io->event.sectors,
		.mends = place && tier_is_lost(map->damage, tier_io_range(io)),
		.moving = { .sector = io->event.sector,
			    .sectors = io->event.sectors },
	};
	if (!tier_writable(map->members))
		return REFUSE;
	if (place)
		return start_overwrite(io, job);
	return job ? await(io, job) : start_first_write(io);
}

/* Zeros that were refused are sent again as data, and fail then if they must. */
static void note_result(struct tier_io *io, struct tier_target target,
			blk_status_t status)
{
	if (!target.mslot)
		return;
	if (status && io->write.zeros_refused)
		tier_member_fault(io_members(io),
				  tier_mslot_member(target.mslot),
				  TIER_FAULT_REFUSAL);
	else
		tier_io_written(io, target.mslot, 1, status);
	tier_write_check_flushes(io_members(io), target.mslot,
				 target.flushes_failed);
}

static bool may_be_mapped(struct tier_io *io)
{
	struct tier_members *members = io_members(io);
	const struct tier_write *write = &io->write;
	mslot_t second = write->second.mslot;

	if (write->status || tier_on_failed(members, write->place.mslot))
		return false;
	return !second ||
	       (!write->second_status && !tier_on_failed(members, second) &&
		tier_flushes_failed(members, second) ==
			write->second.flushes_failed);
}

/* The slots are mapped only now, so nobody can read what they held before. */
static bool end_first_write(struct tier_io *io)
{
	struct tier_vmap *volume = io->inlet->volume;
	struct tier_map *map = io_map(io);
	struct tier_write *write = &io->write;
	bool mapped = may_be_mapped(io);
	u32 count = write->job.count;

	if (mapped && write->part) {
		tier_changes_fill(map->changes, volume, write->job.slot,
				  write->place, write->second, write->part,
				  write->from >> map->parts->grain_shift,
				  (write->to - write->from) >>
					  map->parts->grain_shift);
		write->part = NULL;
	} else if (mapped) {
		tier_changes_map(map->changes, volume, write->job.slot, count,
				 write->place, write->second,
				 volume->ever_lost && !write->poisons);
	} else {
		tier_changes_unreserve(map->changes);
		tier_space_free(space_of(io), write->place.mslot, count);
		if (write->second.mslot)
			tier_seconds_free(space_of(io), write->second.mslot,
					  count);
		tier_jobs_feed(map);
	}
	/* The fault may lie in a slot ahead, which the retry leaves out. */
	if (!write->zeros_refused && count == 1) {
		if (write->status)
			io->avoid |= BIT(tier_mslot_member(write->place.mslot));
		if (write->second_status)
			io->avoid |=
				BIT(tier_mslot_member(write->second.mslot));
		io->avoid &= ~tier_members_failed(map->members);
	}
	tier_job_end(map, &write->job);
	return mapped;
}

static blk_status_t end_mending(struct tier_io *io, bool stands)
{
	struct tier_write *write = &io->write;

	if (!stands) {
		give_back_changes(io, 1);
		return write->status;
	}
	/* In this order: who finds nothing lost must find it unproven. */
	tier_changes_mend(io_map(io)->changes, io->inlet->volume,
			  tier_io_slot(io), write->place, write->second, false);
	return tier_regain(io_map(io)->damage, tier_io_range(io)) ?
		       BLK_STS_OK :
		       BLK_STS_IOERR;
}

/* A move that came meanwhile is still waiting for this write to leave the gate. */
static void end_unpairing(struct tier_io *io, bool stands)
{
	struct tier_vmap *volume = io->inlet->volume;
	mslot_t place = io->write.place.mslot;
	struct tier_map *map = io_map(io);
	struct tier_job *job;

	if (!stands || volume->place[tier_io_slot(io)] != place ||
	    !tier_second(space_of(io), place)) {
		give_back_changes(io, 1);
		return;
	}
	job = tier_job_find(map, volume, tier_io_slot(io));
	if (job)
		tier_move_call_off(job);
	tier_changes_unpair(map->changes, volume, tier_io_slot(io));
}

/* Whether another place may yet make good what has failed. */
static bool has_another_way(struct tier_io *io)
{
	struct tier_write *write = &io->write;
	mslot_t now = tier_slot_place(io->inlet->volume, tier_io_slot(io));

	if (write->zeros_refused)
		return true;
	if (tier_on_failed(io_members(io), write->place.mslot) &&
	    (write->status || write->unpairs) &&
	    (now != write->place.mslot || tier_good_copy(space_of(io), now)))
		return true;
	/* What has since been written to both places relies on the pair. */
	if (write->unpairs && !write->status && now == write->place.mslot &&
	    tier_second(space_of(io), now) && is_unproven(io))
		return true;
	if (write->status || !write->second_status)
		return false;
	io->avoid |= BIT(tier_mslot_member(write->second.mslot));
	return true;
}

/* Returns whether it has to be sent again. */
static bool end_overwrite(struct tier_io *io, blk_status_t *status)
{
	struct tier_write *write = &io->write;
	bool retry = has_another_way(io), stands = !retry && !write->status;

	tier_order_leave(io->inlet->path->order, &write->ordered);
	write->moving.failed = write->status;
	if (write->moving.move && !tier_move_end_write(&write->moving))
		retry = true;
	/* In this order: the second place still has what stood for the loss. */
	if (write->unpairs)
		end_unpairing(io, stands);
	/* A second place that has gone meanwhile vouches for nothing. */
	if (tier_second(space_of(io), write->place.mslot) !=
	    write->second.mslot)
		write->second = (struct tier_target){};
	if (stands)
		tier_fill_end(io);
	give_back_changes(io, write->gaps);
	if (write->mends)
		*status = end_mending(io, stands);
	if (write->status && !retry)
		tier_pair_set_unsure(space_of(io),
				     tier_slot_place(io->inlet->volume,
						     tier_io_slot(io)),
				     true);
	return retry;
}

static void write_done(struct tier_io *io)
{
	struct tier_map *map = io_map(io);
	struct tier_vmap *volume = io->inlet->volume;
	struct tier_write *write = &io->write;
	blk_status_t status = write->status;
	unsigned long flags, changed;
	bool retry;

	note_result(io, write->place, status);
	note_result(io, write->second, write->second_status);
	note_result(io, target_at(io, write->moving.mirror),
		    write->moving.mirror_status);

	flags = tier_map_lock(map);
	changed = volume->changed;
	retry = write->first ? !end_first_write(io) :
			       end_overwrite(io, &status);
	tier_fill_release(io);
	/* Until its dirty lines are gone, no write to the slot takes the fast path. */
	if (io->flags & TIER_IO_OWN && !(io->flags & TIER_IO_PADS))
		tier_changes_disown(map->changes, volume, tier_io_slot(io),
				    changed);
	else
		tier_changes_own(map->changes, volume, tier_io_slot(io));
	if (retry && io->flags & TIER_IO_IN_GATE)
		tier_io_leave(io, &map->writes);
	if (retry)
		tier_backlog_add(io->inlet->path->backlog, tier_bio_of(io));
	tier_map_unlock(map, flags);

	if (!retry)
		tier_io_finish(io, status);
}

/* RAM may have kept what the slot held before it was lost. */
static void forget_lost_slot(struct tier_io *io)
{
	sector_t start = io->event.sector - tier_io_offset(io);

	tier_ram_write_begin(io->inlet->ram, start, tier_io_slot_sectors(io));
	tier_ram_write_end(io->inlet->ram, start, tier_io_slot_sectors(io));
}

void tier_write(struct tier_io *io)
{
	struct tier_map *map = io_map(io);
	struct tier_write *write = &io->write;
	enum verdict verdict;
	unsigned long flags;

	flags = tier_map_lock(map);
	verdict = decide(io);
	if (verdict != SEND)
		tier_fill_release(io);
	tier_map_unlock(map, flags);

	if (verdict == WAIT)
		return;
	if (verdict != SEND) {
		tier_io_finish(io,
			       verdict == REFUSE ? BLK_STS_IOERR : BLK_STS_OK);
		return;
	}

	if (write->poisons)
		forget_lost_slot(io);
	if (write->first)
		io->event.flags |= TIER_EVENT_UNMAPPED;
	if (write->job.count > 1)
		io->event.flags |= TIER_EVENT_AHEAD;
	tier_io_account(io,
			tier_member_of(map->members, write->place.mslot)->tier);
	tier_write_send(io, write_done);
}
