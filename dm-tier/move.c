// SPDX-License-Identifier: GPL-2.0
#include "changes.h"
#include "commit.h"
#include "copy.h"
#include "damage.h"
#include "homes.h"
#include "move.h"
#include "mover.h"

/* The policy's moves may split into parts; one commit can take them all. */
#define MAX_ACTIVE (TIER_TXN_RUNS - TIER_LOST_RUNS - TIER_MAX_CHANGES)
static_assert(MAX_ACTIVE >= 3 * TIER_MAX_MOVES);
/* With this many slots waiting, a commit is worth its cost at once. */
#define FULL_BATCH (TIER_MAX_MOVES / 4)
/* Free slots left for first writes, while volumes have any to make. */
#define WRITERS_SHARE 1024
#define RESCUES_A_STEP 256

enum cause {
	PLANNED,
	EVACUATION,
	RESCUE, /* which the policy neither paces nor hears of */
};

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
	struct tier_copy copy;
	enum cause cause;
	enum state state;
	enum tier_outcome outcome;
	unsigned long read_ticket;
	unsigned long write_ticket;
	int flushes_failed; /* on the destination's member, at the start */

	u64 copy_ns;

	bool copy_in_flight;
	bool going_home;
	bool written;
	bool distrusted; /* its destination has failed a read */
	bool in_doubt; /* its commit failed, and may yet be on disk */
	bool told_copied;
};

struct tier_moves {
	struct tier_pool *pool;
	struct tier_copier *copier;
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
	return tier_flushes_failed(pool_of(move), move->copy.to);
}

/* Whoever's flush it was that failed, the cache may have gone with it. */
static bool copy_is_sound(const struct move *move)
{
	return flushes_failed(move) == move->flushes_failed &&
	       !READ_ONCE(move->distrusted);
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
	move->copy.abandoned = true;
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
	move->copy.done = move_sectors(move);
	move->copy.end = move->copy.done;
	list_move_tail(&move->link, &moves->mirrored);
	make_news(move);

	moves->nr_mirrored += move->job.count;
	if (moves->nr_mirrored >= FULL_BATCH || moves->quiescing)
		tier_commit_within(pool->committer, 0);
	else if (moves->nr_mirrored == move->job.count)
		tier_commit_soon(pool->committer);
}

static void step_copied(struct tier_copy *copy, enum tier_copy_result result)
{
	struct move *move = container_of(copy, struct move, copy);
	struct tier_pool *pool = pool_of(move);

	move->copy_in_flight = false;
	move->copy_ns += ktime_get_ns();
	tier_job_wake(&move->job);
	if (result == TIER_COPY_UNWRITABLE && move->going_home)
		tier_homes_soil(pool->space, copy->from, move->job.count);

	if (move->state == DROPPED)
		await_gates(move);
	else if (result != TIER_COPY_GOES_ON)
		drop(move, TIER_MOVE_FAILED);
	else if (copy->done == move_sectors(move))
		become_mirrored(move, copy->wrote ? TIER_MOVE_COPIED :
						    TIER_MOVE_REMAPPED);
	else if (pool->moves->quiescing)
		drop(move, TIER_MOVE_SKIPPED);
	else
		make_runnable(move);

	/* Until it fails another request. */
	if (result == TIER_COPY_UNREADABLE && move->cause == RESCUE)
		tier_homes_acquit(pool->space, copy->from);
	/* Or each bad block would make the whole drain rest. */
	if (result == TIER_COPY_UNREADABLE && move->cause == EVACUATION)
		move->outcome = TIER_MOVE_SKIPPED;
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

static void copy_next_chunk(struct move *move)
{
	struct tier_pool *pool = pool_of(move);

	tier_copy_plan_step(&move->copy);
	if (write_in_flight(move, move->copy.done, move->copy.end)) {
		list_move_tail(&move->link, &pool->moves->blocked);
		return;
	}

	list_del_init(&move->link);
	move->copy_in_flight = true;
	move->copy_ns -= ktime_get_ns();
	tier_copy_step(&move->copy);
}

/* Every write that has succeeded since the promotion has soiled its slot. */
static bool needs_no_copy(struct move *move)
{
	struct tier_pool *pool = pool_of(move);
	u32 i;

	if (!move->going_home || move->cause == RESCUE ||
	    !list_empty(&move->writes))
		return false;
	for (i = 0; i < move->job.count; i++) {
		if (!tier_good_home(pool->space, move->copy.from + i))
			return false;
	}
	/* Writing a home on an ailing member anew proves it, or mends it. */
	return tier_member_condition(pool, tier_mslot_member(move->copy.to)) ==
	       TIER_SOUND;
}

static void begin_copying(struct move *move)
{
	if (needs_no_copy(move)) {
		become_mirrored(move, TIER_MOVE_REMAPPED);
	} else {
		move->state = COPYING;
		list_move_tail(&move->link, &pool_of(move)->moves->runnable);
	}
}

static void count_move(struct tier_move_totals *totals, const struct move *move)
{
	u32 count = move->job.count;

	if (move->cause != PLANNED)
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

	if (move->going_home)
		tier_homes_unbind(pool->space, move->copy.from, count,
				  move->state == SWITCHED);
	else if (move->state == SWITCHED)
		tier_homes_vacate(pool->space, move->copy.from, move->copy.to,
				  count, !move->written);
	else if (!move->in_doubt)
		tier_space_free(pool->space, move->copy.to, count);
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
	mslot_t home = tier_home(pool->space, move->copy.from);

	if (move->cause == RESCUE) {
		if (!tier_good_home(pool->space, move->copy.from))
			return false;
		wish.count = move->job.count;
	} else if (!wish.count) {
		return false;
	} else if (avoid || wish.tier != tier_space_slowest(pool->space) ||
		   tier_space_fenced(pool->space, home)) {
		home = TIER_UNMAPPED;
	}
	move->going_home = home;
	if (home)
		wish.count = tier_homes_bind(pool->space, move->copy.from,
					     wish.count);
	move->copy.to = home ?: tier_space_alloc(pool->space, &wish);
	move->job.count = wish.count;
	return move->copy.to != TIER_UNMAPPED;
}

/* Returns how many slots it started on: 0 if the first cannot move now. */
static u32 start_part(struct tier_moves *moves, const struct tier_move *plan,
		      unsigned long avoid, enum cause cause)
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
		.copy = { .copier = moves->copier,
			  .job = &move->job,
			  .stepped = step_copied,
			  .rescue = cause == RESCUE },
		.cause = cause,
	};
	INIT_LIST_HEAD(&move->news);
	INIT_LIST_HEAD(&move->writes);

	spin_lock_irq(&pool->lock);
	if (tier_pool_writable(pool) && moves->totals.active < MAX_ACTIVE)
		move->job.count = movable(volume, plan);
	if (move->job.count) {
		move->copy.from = tier_slot_place(volume, plan->slot);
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

		part.count = start_part(moves, &plan, avoid,
					evacuation ? EVACUATION : PLANNED);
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

bool tier_moves_rescue(struct tier_moves *moves)
{
	struct tier_pool *pool = moves->pool;
	struct tier_move plan = { .count = 1 };
	mslot_t at = TIER_UNMAPPED;
	unsigned int i;
	bool found;

	plan.to = tier_space_slowest(pool->space);
	for (i = 0; i < RESCUES_A_STEP; i++) {
		spin_lock_irq(&pool->lock);
		found = tier_homes_next_suspect(pool->space, &at, &plan.volume,
						&plan.slot);
		spin_unlock_irq(&pool->lock);
		if (!found)
			break;
		plan.from = tier_member_of(pool, at)->tier;
		start_part(moves, &plan, 0, RESCUE);
	}
	return i;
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

		if (!move->told_copied && move->cause != RESCUE)
			tier_policy_move_copied(policy, &move->plan, outcome,
						move->copy_ns);
		move->told_copied = true;
		if (ended && move->cause != RESCUE)
			tier_policy_move_ended(policy, &move->plan, outcome);
		if (ended)
			kfree(move);
		spin_lock_irq(&moves->pool->lock);
	}
	spin_unlock_irq(&moves->pool->lock);
}

static bool has_faster_copy(const struct move *move)
{
	return (move->state == MIRRORED || move->state == COMMITTING) &&
	       move->plan.to < move->plan.from && copy_is_sound(move);
}

void tier_move_find_source(struct tier_io *io, u32 *count)
{
	struct tier_volume *volume = io->volume;
	vslot_t slot = tier_io_slot(io);
	struct tier_job *job;
	unsigned long flags;

	spin_lock_irqsave(&volume->pool->lock, flags);
	job = tier_job_find(volume, slot);
	io->read.place = tier_slot_place(volume, slot);
	*count = job ? min(*count, job->slot + job->count - slot) : 1;
	if (job && job->is_move && has_faster_copy(move_of(job))) {
		io->read.copy = move_of(job)->copy.to + (slot - job->slot);
		io->read.flushes_failed = move_of(job)->flushes_failed;
	}
	spin_unlock_irqrestore(&volume->pool->lock, flags);
}

void tier_move_distrust(struct tier_volume *volume, vslot_t slot, mslot_t copy)
{
	struct tier_job *job = tier_job_find(volume, slot);

	if (job && job->is_move &&
	    move_of(job)->copy.to + (slot - job->slot) == copy)
		WRITE_ONCE(move_of(job)->distrusted, true);
}

bool tier_move_is_ending(struct tier_job *job)
{
	return move_of(job)->state == SWITCHED;
}

bool tier_move_admit_write(struct tier_job *job, struct tier_io *io)
{
	struct move *move = move_of(job);
	u32 start = start_within(move, io), end = start + io->event.sectors;

	if (move->state < SWITCHED) {
		if (start < move->copy.end && end > move->copy.done &&
		    move->copy.done < move->copy.end)
			return false;
		if (start < move->copy.done) {
			/* Or the two places could get them in different orders. */
			if (write_in_flight(move, start, end))
				return false;
			io->write.mirror = move->copy.to +
					   (tier_io_slot(io) - job->slot);
		}
		tier_copy_note_write(&move->copy, start, end);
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
	if (io->write.mirror_status && move->going_home)
		tier_homes_soil(pool_of(move)->space, io->write.place, 1);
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
		members |= BIT(tier_mslot_member(move->copy.to));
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
		if (!copy_is_sound(move)) {
			spin_lock_irq(&moves->pool->lock);
			drop(move, TIER_MOVE_FAILED);
			spin_unlock_irq(&moves->pool->lock);
			continue;
		}
		tier_put_run(log, move->plan.volume, move->job.slot,
			     move->job.count, move->copy.to);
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
			       move->job.count, move->copy.to);
		move->state = SWITCHED;
		count_move(&moves->totals, move);
		tier_note_unreadable(move->job.volume,
				     tier_slot_start(pool, move->job.slot),
				     move_sectors(move), false);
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
	moves->copier = tier_copier_create(pool);
	if (moves->copier)
		return moves;
	kfree(moves);
	return NULL;
}

void tier_moves_destroy(struct tier_moves *moves)
{
	if (moves)
		tier_copier_destroy(moves->copier);
	kfree(moves);
}
