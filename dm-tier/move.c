// SPDX-License-Identifier: GPL-2.0
#include <linux/dm-io.h>
#include <linux/dm-kcopyd.h>
#include <linux/ratelimit.h>

#include "changes.h"
#include "commit.h"
#include "move.h"
#include "mover.h"
#include "space.h"

/* The policy's moves may split into parts; one commit can take them all. */
#define MAX_ACTIVE (4 * TIER_MAX_MOVES)
static_assert(MAX_ACTIVE + TIER_MAX_CHANGES <= TIER_TXN_RUNS);
/* With this many slots waiting, a commit is worth its cost at once. */
#define FULL_BATCH (TIER_MAX_MOVES / 4)
/* Free slots left for first writes, while volumes have any to make. */
#define WRITERS_SHARE 1024

enum state {
	ANNOUNCED, /* writes that did not see the move may be in flight */
	COPYING,
	MIRRORED,
	COMMITTING,
	SWITCHED, /* reads of the source may be in flight */
	DROPPED, /* and here, I/O to the destination */
	ENDED,
};

/* All of it is under the pool's lock. */
struct move {
	struct tier_job job;
	struct list_head link; /* on the list for what it awaits, if any */
	struct list_head news;
	struct list_head writes; /* in flight */
	struct tier_move plan;
	mslot_t from;
	mslot_t to;
	enum state state;
	enum tier_outcome outcome;
	unsigned long read_ticket;
	unsigned long write_ticket;
	int flushes_failed; /* on the destination's member, at the start */

	/* Sectors. Writes below the first go to both; between the two, wait. */
	u32 copied;
	u32 locked;
	u64 copy_ns;

	bool copy_in_flight;
	bool evacuation;
	bool going_home;
	bool written;
	bool in_doubt; /* its commit failed, and may yet be on disk */
	bool told_copied;
};

struct tier_moves {
	struct tier_pool *pool;
	struct list_head announced; /* these first two are in ticket order */
	struct list_head retiring;
	struct list_head runnable;
	struct list_head blocked; /* by a write to the chunk that is next */
	struct list_head mirrored;
	struct list_head committing;
	struct list_head news;
	u32 nr_mirrored; /* slots */
	bool quiescing;
	struct tier_move_totals totals;
	struct work_struct work;
	wait_queue_head_t idle;
	/* One each, so that a dying member cannot drown out another. */
	struct ratelimit_state warnings[TIER_MAX_MEMBERS];
};

static struct move *move_of(struct tier_job *job)
{
	return container_of(job, struct move, job);
}

static struct tier_pool *pool_of(const struct move *move)
{
	return move->job.volume->pool;
}

static u32 move_sectors(const struct move *move)
{
	return tier_slot_start(pool_of(move), move->job.count);
}

static int flushes_failed(const struct move *move)
{
	return tier_flushes_failed(pool_of(move), move->to);
}

static void make_news(struct move *move)
{
	struct tier_pool *pool = pool_of(move);

	if (list_empty(&move->news))
		list_add_tail(&move->news, &pool->moves->news);
	tier_mover_wake(pool->mover);
}

static void make_runnable(struct move *move)
{
	struct tier_pool *pool = pool_of(move);

	list_move_tail(&move->link, &pool->moves->runnable);
	queue_work(pool->wq, &pool->moves->work);
}

static void await_gates(struct move *move)
{
	struct tier_pool *pool = pool_of(move);

	move->read_ticket = tier_gate_ticket(&pool->reads);
	move->write_ticket = tier_gate_ticket(&pool->writes);
	list_move_tail(&move->link, &pool->moves->retiring);
}

static void drop(struct move *move, enum tier_outcome outcome)
{
	struct tier_moves *moves = pool_of(move)->moves;

	if (move->state == MIRRORED)
		moves->nr_mirrored -= move->job.count;
	moves->totals.failed += outcome == TIER_MOVE_FAILED;
	move->state = DROPPED;
	move->outcome = outcome;
	list_del_init(&move->link);
	tier_job_wake(&move->job);
	if (!move->copy_in_flight)
		await_gates(move);
}

void tier_move_call_off(struct tier_job *job)
{
	if (move_of(job)->state < COMMITTING)
		drop(move_of(job), TIER_MOVE_SKIPPED);
}

static void become_mirrored(struct move *move, enum tier_outcome outcome)
{
	struct tier_pool *pool = pool_of(move);
	struct tier_moves *moves = pool->moves;

	move->state = MIRRORED;
	move->outcome = outcome;
	move->copied = move_sectors(move);
	move->locked = move->copied;
	list_move_tail(&move->link, &moves->mirrored);
	make_news(move);

	moves->nr_mirrored += move->job.count;
	if (moves->nr_mirrored >= FULL_BATCH || moves->quiescing)
		tier_commit_within(pool->committer, 0);
	else if (moves->nr_mirrored == move->job.count)
		tier_commit_soon(pool->committer);
}

static void blame(struct tier_pool *pool, mslot_t mslot, const char *verb)
{
	unsigned int m = tier_mslot_member(mslot);

	atomic64_inc(&pool->member[m].errors);
	if (__ratelimit(&pool->moves->warnings[m]))
		DMWARN("%s: a move failed to %s %pg; its data stays where it is",
		       tier_pool_name(pool), verb, pool->member[m].bdev);
}

static void chunk_copied(int read_err, unsigned long write_err, void *context)
{
	struct move *move = context;
	struct tier_pool *pool = pool_of(move);

	if (read_err)
		blame(pool, move->from, "read");
	else if (write_err)
		blame(pool, move->to, "write");

	spin_lock_irq(&pool->lock);
	move->copy_in_flight = false;
	move->copy_ns += ktime_get_ns();
	move->copied = move->locked;
	tier_job_wake(&move->job);
	if (move->state == DROPPED)
		await_gates(move);
	else if (read_err || write_err)
		drop(move, TIER_MOVE_FAILED);
	else if (move->copied == move_sectors(move))
		become_mirrored(move, TIER_MOVE_COPIED);
	else if (pool->moves->quiescing)
		drop(move, TIER_MOVE_SKIPPED);
	else
		make_runnable(move);
	spin_unlock_irq(&pool->lock);
}

static u32 start_within(const struct move *move, const struct tier_io *io)
{
	return io->event.sector -
	       tier_slot_start(pool_of(move), move->job.slot);
}

static bool write_in_flight(const struct move *move, u32 start, u32 end)
{
	const struct tier_io *io;

	list_for_each_entry(io, &move->writes, write.link) {
		u32 at = start_within(move, io);

		if (at < end && start < at + io->event.sectors)
			return true;
	}
	return false;
}

/* Drops the pool's lock while it issues the copy. */
static void copy_next_chunk(struct move *move)
{
	struct tier_pool *pool = pool_of(move);
	struct dm_io_region from, to;

	move->locked = min(move->copied + TIER_CHUNK_SECTORS,
			   move_sectors(move));
	if (write_in_flight(move, move->copied, move->locked)) {
		list_move_tail(&move->link, &pool->moves->blocked);
		return;
	}

	list_del_init(&move->link);
	move->copy_in_flight = true;
	move->copy_ns -= ktime_get_ns();
	from.bdev = tier_member_of(pool, move->from)->bdev;
	from.sector = tier_mslot_start(pool, move->from) + move->copied;
	from.count = move->locked - move->copied;
	to.bdev = tier_member_of(pool, move->to)->bdev;
	to.sector = tier_mslot_start(pool, move->to) + move->copied;
	to.count = from.count;

	spin_unlock_irq(&pool->lock);
	dm_kcopyd_copy(pool->kcopyd, &from, 1, &to, 0, chunk_copied, move);
	spin_lock_irq(&pool->lock);
}

static void begin_copying(struct move *move)
{
	struct tier_pool *pool = pool_of(move);

	/*
	 * Every write since the promotion has soiled the slot by now. A home may
	 * have been only in a cache that a failed flush has lost.
	 */
	if (move->going_home && !move->written && !move->flushes_failed &&
	    tier_space_clean(pool->space, move->from, move->job.count)) {
		become_mirrored(move, TIER_MOVE_REMAPPED);
		return;
	}
	move->state = COPYING;
	list_move_tail(&move->link, &pool->moves->runnable);
}

static void count_move(struct tier_move_totals *totals, const struct move *move)
{
	u32 count = move->job.count;

	if (move->evacuation)
		totals->evacuated += count;
	else if (move->plan.to < move->plan.from)
		totals->promoted += count;
	else
		totals->demoted += count;
	if (move->outcome == TIER_MOVE_COPIED)
		totals->copied += count;
}

static void retire(struct move *move)
{
	struct tier_pool *pool = pool_of(move);
	u32 count = move->job.count;

	if (move->state == SWITCHED) {
		tier_space_vacate(pool->space, move->from, move->to, count,
				  !move->written);
	} else {
		if (move->going_home)
			tier_space_soil(pool->space, move->from, count);
		if (!move->in_doubt)
			tier_space_free(pool->space, move->to, count);
	}
	move->state = ENDED;
	list_del_init(&move->link);
	tier_job_end(&move->job);
	tier_jobs_feed(pool->jobs);
	make_news(move);
	if (!--pool->moves->totals.active)
		wake_up_all(&pool->moves->idle);
}

static bool step(struct tier_moves *moves)
{
	struct tier_pool *pool = moves->pool;
	struct move *move;

	move = list_first_entry_or_null(&moves->runnable, struct move, link);
	if (move) {
		copy_next_chunk(move);
		return true;
	}
	move = list_first_entry_or_null(&moves->announced, struct move, link);
	if (move && tier_gate_passed(&pool->writes, move->write_ticket)) {
		begin_copying(move);
		return true;
	}
	move = list_first_entry_or_null(&moves->retiring, struct move, link);
	if (move && tier_gate_passed(&pool->reads, move->read_ticket) &&
	    tier_gate_passed(&pool->writes, move->write_ticket)) {
		retire(move);
		return true;
	}
	return false;
}

static void run_moves(struct work_struct *work)
{
	struct tier_moves *moves = container_of(work, struct tier_moves, work);
	bool more;

	do {
		spin_lock_irq(&moves->pool->lock);
		more = step(moves);
		spin_unlock_irq(&moves->pool->lock);
		cond_resched();
	} while (more);
}

void tier_moves_poke(struct tier_moves *moves)
{
	queue_work(moves->pool->wq, &moves->work);
}

/* How many of the plan's slots lie in a row, on its tier, and in one chunk. */
static u32 movable(struct tier_volume *volume, const struct tier_move *plan)
{
	struct tier_pool *pool = volume->pool;
	u32 chunk = 1U << tier_chunk_shift(pool);
	mslot_t from;

	if (plan->slot >= volume->slots || tier_slot_busy(volume, plan->slot))
		return 0;
	from = tier_slot_place(volume, plan->slot);
	if (!from || tier_member_of(pool, from)->tier != plan->from)
		return 0;
	return tier_slot_run(volume, plan->slot, from,
			     min3(plan->count, volume->slots - plan->slot,
				  chunk - (plan->slot & (chunk - 1))));
}

static u32 slots_to_spare(struct tier_pool *pool)
{
	struct tier_usage usage = tier_pool_usage(pool->space);
	u32 owed = min_t(u64, pool->store->state.slots - usage.mapped,
			 WRITERS_SHARE);

	return usage.available - min(usage.available, owed);
}

static bool choose_destination(struct move *move, unsigned long avoid)
{
	struct tier_pool *pool = pool_of(move);
	struct tier_wish wish = {
		.volume = move->job.volume,
		.slot = move->job.slot,
		.count = min(move->job.count, slots_to_spare(pool)),
		.tier = move->plan.to,
		.avoid = avoid,
	};
	u32 homes = 0;

	if (!wish.count)
		return false;
	if (!avoid && wish.tier == tier_space_slowest(pool->space))
		homes = tier_space_take_homes(pool->space, move->from,
					      wish.count, &move->to);
	move->going_home = homes;
	if (!homes)
		move->to = tier_space_alloc(pool->space, &wish);
	move->job.count = homes ?: wish.count;
	return move->to != TIER_UNMAPPED;
}

/* Returns how many slots it started on: 0 if the first cannot move now. */
static u32 start_part(struct tier_moves *moves, const struct tier_move *plan,
		      unsigned long avoid, bool evacuation)
{
	struct tier_pool *pool = moves->pool;
	struct tier_volume *volume = NULL;
	struct move *move;
	u32 count = 0;

	if (plan->volume < TIER_MAX_VOLUMES)
		volume = pool->volume[plan->volume];
	if (!volume || !plan->to || plan->to >= TIER_LEVELS)
		return 0;
	move = kmalloc(sizeof(*move), GFP_NOIO | __GFP_NORETRY | __GFP_NOWARN);
	if (!move)
		return 0;
	*move = (struct move){
		.job = { .volume = volume, .slot = plan->slot, .is_move = true },
		.plan = *plan,
		.evacuation = evacuation,
	};
	INIT_LIST_HEAD(&move->news);
	INIT_LIST_HEAD(&move->writes);

	spin_lock_irq(&pool->lock);
	if (tier_pool_writable(pool) && moves->totals.active < MAX_ACTIVE)
		move->job.count = movable(volume, plan);
	if (move->job.count) {
		move->from = tier_slot_place(volume, plan->slot);
		if (choose_destination(move, avoid))
			count = move->job.count;
	}
	if (count) {
		move->plan.count = count;
		move->flushes_failed = flushes_failed(move);
		tier_job_start(&move->job);
		move->write_ticket = tier_gate_ticket(&pool->writes);
		list_add_tail(&move->link, &moves->announced);
		moves->totals.active++;
	}
	spin_unlock_irq(&pool->lock);

	if (!count)
		kfree(move);
	return count;
}

void tier_moves_start(struct tier_moves *moves, struct tier_policy *policy,
		      struct tier_move plan, unsigned long avoid,
		      bool evacuation)
{
	while (plan.count) {
		struct tier_move part = plan;

		part.count = start_part(moves, &plan, avoid, evacuation);
		if (!part.count) {
			part.count = 1;
			tier_policy_move_copied(policy, &part,
						TIER_MOVE_SKIPPED, 0);
			tier_policy_move_ended(policy, &part,
					       TIER_MOVE_SKIPPED);
		}
		plan.slot += part.count;
		plan.count -= part.count;
	}
}

void tier_moves_report(struct tier_moves *moves, struct tier_policy *policy)
{
	struct move *move;

	spin_lock_irq(&moves->pool->lock);
	while ((move = list_first_entry_or_null(&moves->news, struct move,
						news))) {
		enum tier_outcome outcome = move->outcome;
		bool ended = move->state == ENDED;

		list_del_init(&move->news);
		spin_unlock_irq(&moves->pool->lock);

		if (!move->told_copied)
			tier_policy_move_copied(policy, &move->plan, outcome,
						move->copy_ns);
		move->told_copied = true;
		if (ended) {
			tier_policy_move_ended(policy, &move->plan, outcome);
			kfree(move);
		}
		spin_lock_irq(&moves->pool->lock);
	}
	spin_unlock_irq(&moves->pool->lock);
}

mslot_t tier_move_place_to_read(struct tier_volume *volume, vslot_t slot,
				u32 *count)
{
	struct tier_job *job;
	unsigned long flags;
	mslot_t mslot;

	spin_lock_irqsave(&volume->pool->lock, flags);
	job = tier_job_find(volume, slot);
	mslot = tier_slot_place(volume, slot);
	*count = job ? min(*count, job->slot + job->count - slot) : 1;
	if (job && job->is_move) {
		const struct move *move = move_of(job);

		if ((move->state == MIRRORED || move->state == COMMITTING) &&
		    move->plan.to < move->plan.from)
			mslot = move->to + (slot - job->slot);
	}
	spin_unlock_irqrestore(&volume->pool->lock, flags);
	return mslot;
}

bool tier_move_admit_write(struct tier_job *job, struct tier_io *io)
{
	struct move *move = move_of(job);
	u32 start = start_within(move, io), end = start + io->event.sectors;

	if (move->state < SWITCHED) {
		if (start < move->locked && end > move->copied &&
		    move->copied < move->locked)
			return false;
		if (start < move->copied) {
			/* Or the two places could get them in different orders. */
			if (write_in_flight(move, start, end))
				return false;
			io->write.mirror = move->to +
					   (tier_io_slot(io) - job->slot);
		}
		io->write.move = job;
		list_add_tail(&io->write.link, &move->writes);
	}
	move->written = true;
	return true;
}

bool tier_move_end_write(struct tier_job *job, struct tier_io *io)
{
	struct move *move = move_of(job);

	list_del(&io->write.link);
	tier_job_wake(job);
	if (io->write.mirror_status && move->state < COMMITTING)
		drop(move, TIER_MOVE_FAILED);
	if (move->state == COPYING && !move->copy_in_flight)
		make_runnable(move);
	return !io->write.mirror_status ||
	       (move->state == DROPPED && !move->in_doubt);
}

unsigned long tier_moves_seal(struct tier_moves *moves)
{
	unsigned long members = 0;
	struct move *move;

	list_for_each_entry(move, &moves->mirrored, link) {
		move->state = COMMITTING;
		members |= BIT(tier_mslot_member(move->to));
	}
	list_splice_tail_init(&moves->mirrored, &moves->committing);
	moves->nr_mirrored = 0;
	return members;
}

/* What counts against migrate_budget. */
static u64 wear_of(const struct move *move)
{
	struct tier_pool *pool = pool_of(move);

	if (move->outcome != TIER_MOVE_COPIED ||
	    move->plan.to == tier_space_slowest(pool->space))
		return 0;
	return tier_slots_bytes(pool, move->job.count);
}

u32 tier_moves_log(struct tier_moves *moves, struct tier_log *log)
{
	struct tier_state *state = &moves->pool->store->state;
	struct move *move, *next;
	u32 count = 0;
	u64 wear = 0;

	/* Only the committer touches this list. */
	list_for_each_entry_safe(move, next, &moves->committing, link) {
		/* Whoever's flush it was, the cache may have gone with it. */
		if (flushes_failed(move) != move->flushes_failed) {
			spin_lock_irq(&moves->pool->lock);
			drop(move, TIER_MOVE_FAILED);
			spin_unlock_irq(&moves->pool->lock);
			continue;
		}
		tier_put_run(log, move->plan.volume, move->job.slot,
			     move->job.count, move->to);
		wear += wear_of(move);
		count++;
	}
	if (wear) {
		tier_state_add_wear(state, tier_today(), wear);
		tier_put_wear(log, state);
	}
	return count;
}

void tier_moves_conclude(struct tier_moves *moves, bool committed)
{
	struct tier_pool *pool = moves->pool;
	struct move *move, *next;

	spin_lock_irq(&pool->lock);
	list_for_each_entry_safe(move, next, &moves->committing, link) {
		if (!committed) {
			move->in_doubt = true;
			drop(move, TIER_MOVE_FAILED);
			continue;
		}
		tier_space_map(pool->space, move->job.volume, move->job.slot,
			       move->job.count, move->to);
		move->state = SWITCHED;
		count_move(&moves->totals, move);
		await_gates(move);
	}
	spin_unlock_irq(&pool->lock);
}

static void drop_all(struct list_head *list)
{
	while (!list_empty(list))
		drop(list_first_entry(list, struct move, link),
		     TIER_MOVE_SKIPPED);
}

void tier_moves_quiesce(struct tier_moves *moves)
{
	struct tier_pool *pool = moves->pool;

	spin_lock_irq(&pool->lock);
	moves->quiescing = true;
	drop_all(&moves->announced);
	drop_all(&moves->runnable);
	drop_all(&moves->blocked);
	if (moves->nr_mirrored)
		tier_commit_within(pool->committer, 0);
	wait_event_lock_irq(moves->idle, !moves->totals.active, pool->lock);
	moves->quiescing = false;
	spin_unlock_irq(&pool->lock);
}

struct tier_move_totals tier_moves_totals(struct tier_moves *moves)
{
	struct tier_move_totals totals;

	spin_lock_irq(&moves->pool->lock);
	totals = moves->totals;
	spin_unlock_irq(&moves->pool->lock);
	return totals;
}

struct tier_moves *tier_moves_create(struct tier_pool *pool)
{
	struct tier_moves *moves = kzalloc(sizeof(*moves), GFP_KERNEL);
	unsigned int m;

	if (!moves)
		return NULL;
	moves->pool = pool;
	INIT_LIST_HEAD(&moves->announced);
	INIT_LIST_HEAD(&moves->retiring);
	INIT_LIST_HEAD(&moves->runnable);
	INIT_LIST_HEAD(&moves->blocked);
	INIT_LIST_HEAD(&moves->mirrored);
	INIT_LIST_HEAD(&moves->committing);
	INIT_LIST_HEAD(&moves->news);
	INIT_WORK(&moves->work, run_moves);
	init_waitqueue_head(&moves->idle);
	for (m = 0; m < TIER_MAX_MEMBERS; m++)
		ratelimit_default_init(&moves->warnings[m]);
	return moves;
}

void tier_moves_destroy(struct tier_moves *moves)
{
	kfree(moves);
}
