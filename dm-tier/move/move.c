// SPDX-License-Identifier: GPL-2.0
#include "move/move.h"
#include "device/failure.h"
#include "device/flush.h"
#include "device/health.h"
#include "device/mode.h"
#include "journal/commit.h"
#include "map/changes.h"
#include "map/damage.h"
#include "move/copy.h"
#include "policy/cadence.h"
#include "space/homes.h"

/* The policy's moves may split into parts; one commit can take them all. */
#define MAX_ACTIVE (TIER_TXN_PAIRED_RUNS - TIER_LOST_RUNS - TIER_MAX_CHANGES)
static_assert(MAX_ACTIVE >= 3 * TIER_MAX_MOVES);
#define RESCUES_A_STEP 256

enum state {
	ANNOUNCED, /* writes that did not see the move may be in flight */
	COPYING,
	MIRRORED,
	COMMITTING,
	SWITCHED, /* reads of the source may be in flight */
	DROPPED, /* and here, I/O to the destination */
	ENDED,
};

struct move {
	struct tier_job job;
	struct tier_moves *moves;
	struct list_head link; /* on the list for what it awaits, if any */
	struct list_head news;
	struct list_head writes; /* in flight */
	struct tier_move plan;
	struct tier_route route;
	struct tier_copy copy;
	enum tier_move_cause cause;
	enum state state;
	enum tier_outcome outcome;
	struct tier_tickets tickets;
	int failures; /* of members, at the start */
	u64 copy_ns;

	bool copy_in_flight;
	bool written;
	bool differs; /* a write failed at the source */
	bool distrusted; /* its destination has failed a request */
	bool in_doubt; /* its commit failed, and may yet be on disk */
	bool told_copied;
};

struct tier_moves {
	struct tier_map *map;
	struct tier_journal *journal;
	struct tier_worker *mover;
	struct tier_copier *copier;
	struct tier_listener runner;
	struct tier_commit_client client;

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
	wait_queue_head_t idle;
};

/* The caller has the job from the map, with its lock. */
static struct move *move_of(struct tier_job *job)
{
	struct move *move = container_of(job, struct move, job);

	tier_map_assert_locked(move->moves->map);
	return move;
}

static struct tier_members *members_of(const struct move *move)
{
	return move->moves->map->members;
}

static struct tier_space *space_of(const struct move *move)
{
	return tier_map_space(move->moves->map);
}

static u32 move_sectors(const struct move *move)
{
	return tier_slot_start(members_of(move), move->route.count);
}

static mslot_t destination(const struct move *move, vslot_t slot)
{
	return tier_mslot_add(move->route.to, slot - move->route.slot);
}

static int flushes_failed(const struct move *move)
{
	return tier_flushes_failed(members_of(move), move->route.to);
}

/* Whoever's flush it was that failed, the cache may have gone with it. */
static bool copy_is_sound(const struct move *move)
{
	return flushes_failed(move) == move->copy.to_flushes_failed &&
	       !READ_ONCE(move->distrusted) &&
	       tier_failure_count(members_of(move)) == move->failures;
}

static bool source_is_sound(const struct move *move)
{
	return tier_flushes_failed(members_of(move), move->route.from) ==
	       move->copy.from_flushes_failed;
}

/* Two places are said to be equal only if neither can have lost a write. */
static bool may_commit(const struct move *move)
{
	const struct tier_route *route = &move->route;

	if (route->falls_back)
		return route->end == TIER_END_SECOND || copy_is_sound(move);
	return copy_is_sound(move) &&
	       (source_is_sound(move) ||
		!(route->second ||
		  tier_on_failed(members_of(move), route->from)));
}

static void make_news(struct move *move)
{
	if (list_empty(&move->news))
		list_add_tail(&move->news, &move->moves->news);
	tier_worker_wake(move->moves->mover);
}

static void make_runnable(struct move *move)
{
	struct tier_moves *moves = move->moves;

	list_move_tail(&move->link, &moves->runnable);
	tier_map_wake(moves->map, &moves->runner);
}

static void await_gates(struct move *move)
{
	move->tickets = tier_map_tickets(move->moves->map);
	list_move_tail(&move->link, &move->moves->retiring);
}

static void drop(struct move *move, enum tier_outcome outcome)
{
	struct tier_moves *moves = move->moves;

	if (move->state == MIRRORED)
		moves->nr_mirrored -= move->route.count;
	moves->totals.failed += outcome == TIER_MOVE_FAILED;
	move->state = DROPPED;
	move->copy.abandoned = true;
	move->outcome = outcome;
	list_del_init(&move->link);
	tier_job_wake(moves->map, &move->job);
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
	struct tier_moves *moves = move->moves;
	enum tier_commit_time due = tier_cadence_due(moves->nr_mirrored,
						     move->route.count);

	move->state = MIRRORED;
	move->outcome = outcome;
	move->copy.done = move_sectors(move);
	move->copy.end = move->copy.done;
	list_move_tail(&move->link, &moves->mirrored);
	moves->nr_mirrored += move->route.count;
	make_news(move);

	if (due == TIER_COMMIT_NOW || moves->quiescing)
		tier_commit_now(moves->journal);
	else if (due == TIER_COMMIT_AFTER_REST)
		tier_commit_after_rest(moves->journal);
}

static enum tier_outcome copy_outcome(const struct tier_copy *copy)
{
	return copy->wrote ? TIER_MOVE_COPIED : TIER_MOVE_REMAPPED;
}

static void step_copied(struct tier_copy *copy, enum tier_copy_result result)
{
	struct move *move = container_of(copy, struct move, copy);

	move->copy_in_flight = false;
	move->copy_ns += ktime_get_ns();
	tier_job_wake(move->moves->map, &move->job);
	if (result == TIER_COPY_UNWRITABLE && move->route.end == TIER_END_HOME)
		tier_homes_soil(space_of(move), move->route.from,
				move->route.count);

	if (move->state == DROPPED)
		await_gates(move);
	else if (result != TIER_COPY_GOES_ON)
		drop(move, TIER_MOVE_FAILED);
	else if (copy->done == move_sectors(move))
		become_mirrored(move, copy_outcome(copy));
	else if (move->moves->quiescing)
		drop(move, TIER_MOVE_SKIPPED);
	else
		make_runnable(move);

	/* Until it fails another request. */
	if (result != TIER_COPY_GOES_ON && move->cause == TIER_RESCUE &&
	    (result == TIER_COPY_UNREADABLE || move->route.had))
		tier_homes_acquit(space_of(move), move->route.from);
	/* Or each bad block would make the whole drain rest. */
	if (result == TIER_COPY_UNREADABLE && move->cause != TIER_PLANNED)
		move->outcome = TIER_MOVE_SKIPPED;
}

static u32 start_within(const struct move *move,
			const struct tier_move_write *write)
{
	return write->sector -
	       tier_slot_start(members_of(move), move->route.slot);
}

static bool write_in_flight(const struct move *move, u32 start, u32 end)
{
	const struct tier_move_write *write;

	list_for_each_entry(write, &move->writes, link) {
		u32 at = start_within(move, write);

		if (at < end && start < at + write->sectors)
			return true;
	}
	return false;
}

static void copy_next_chunk(struct move *move)
{
	tier_copy_plan_step(&move->copy);
	if (move->copy.done == move->copy.end) {
		become_mirrored(move, copy_outcome(&move->copy));
		return;
	}
	if (write_in_flight(move, move->copy.done, move->copy.end)) {
		list_move_tail(&move->link, &move->moves->blocked);
		return;
	}

	list_del_init(&move->link);
	move->copy_in_flight = true;
	move->copy_ns -= ktime_get_ns();
	tier_copy_step(&move->copy);
}

static bool needs_no_copy(struct move *move)
{
	const struct tier_route *route = &move->route;

	/* Writes to a pair go to both places for as long as a move has it. */
	if ((route->end != TIER_END_SECOND && !list_empty(&move->writes)) ||
	    !tier_route_is_clean(space_of(move), route))
		return false;
	if (route->falls_back || move->cause == TIER_RESCUE)
		return route->falls_back;
	/* Writing a home on an ailing member anew proves it, or mends it. */
	return tier_member_condition(members_of(move),
				     tier_mslot_member(route->to)) ==
	       TIER_SOUND;
}

static void begin_copying(struct move *move)
{
	if (needs_no_copy(move)) {
		become_mirrored(move, TIER_MOVE_REMAPPED);
	} else {
		move->state = COPYING;
		list_move_tail(&move->link, &move->moves->runnable);
	}
}

static void retire(struct move *move)
{
	struct tier_moves *moves = move->moves;

	if (move->state == SWITCHED)
		tier_route_arrive(space_of(move), &move->route,
				  move->written || !source_is_sound(move));
	else
		tier_route_abandon(space_of(move), &move->route,
				   move->in_doubt);
	move->state = ENDED;
	list_del_init(&move->link);
	tier_job_end(moves->map, &move->job);
	tier_jobs_feed(moves->map);
	make_news(move);
	if (!--moves->totals.active)
		wake_up_all(&moves->idle);
}

static bool step(struct tier_moves *moves)
{
	struct move *move;

	move = list_first_entry_or_null(&moves->runnable, struct move, link);
	if (move) {
		copy_next_chunk(move);
		return true;
	}
	move = list_first_entry_or_null(&moves->announced, struct move, link);
	if (move &&
	    tier_gate_passed(&moves->map->writes, move->tickets.write)) {
		begin_copying(move);
		return true;
	}
	move = list_first_entry_or_null(&moves->retiring, struct move, link);
	if (move && tier_map_passed(moves->map, move->tickets)) {
		retire(move);
		return true;
	}
	return false;
}

static void run_moves(struct work_struct *work)
{
	struct tier_moves *moves = container_of(work, struct tier_moves,
						runner.work);
	bool more;

	do {
		unsigned long flags = tier_map_lock(moves->map);

		more = step(moves);
		tier_map_unlock(moves->map, flags);
		cond_resched();
	} while (more);
}

static void announce(struct move *move)
{
	struct tier_moves *moves = move->moves;

	move->plan.count = move->route.count;
	move->job = (struct tier_job){
		.volume = move->route.volume,
		.slot = move->route.slot,
		.count = move->route.count,
		.is_move = true,
	};
	move->copy.to_flushes_failed = flushes_failed(move);
	move->copy.from_flushes_failed = tier_flushes_failed(members_of(move),
							     move->route.from);
	tier_job_start(moves->map, &move->job);
	move->tickets.write = tier_gate_ticket(&moves->map->writes);
	list_add_tail(&move->link, &moves->announced);
	moves->totals.active++;
}

static enum tier_route_aim aim_of(enum tier_move_cause cause)
{
	if (cause == TIER_PAIRING || cause == TIER_RECORDING)
		return TIER_AIM_PAIR;
	return cause == TIER_RESCUE ? TIER_AIM_RESCUE : TIER_AIM_TIER;
}

/* A failed member is read only if it is there, and a commit has proved the data. */
static bool has_source(const struct move *move)
{
	const struct tier_route *route = &move->route;
	struct tier_map *map = move->moves->map;

	return route->falls_back ||
	       !tier_on_failed(map->members, route->from) ||
	       (tier_member_of(map->members, route->from)->bdev &&
		!tier_changes_unproven(map->changes, route->volume, route->slot,
				       route->count));
}

/* Any other place would part it from its neighbours for good. */
static bool awaits_home(const struct move *move)
{
	const struct tier_route *route = &move->route;

	return move->cause == TIER_PLANNED && route->end == TIER_END_NEW &&
	       move->plan.to == tier_space_slowest(space_of(move)) &&
	       tier_changes_unpairing(move->moves->map->changes, route->volume,
				      route->slot, route->count);
}

static bool open_route(struct move *move, const struct tier_route_terms *terms)
{
	struct tier_map *map = move->moves->map;

	/* First: one that fails from here on is news to the move. */
	move->failures = tier_failure_count(map->members);
	if (!tier_route_open(&map->view, &move->route, terms))
		return false;
	if (has_source(move) && !awaits_home(move))
		return true;
	tier_route_abandon(space_of(move), &move->route, false);
	return false;
}

u32 tier_moves_start(struct tier_moves *moves, const struct tier_move *plan,
		     unsigned long avoid, enum tier_move_cause cause)
{
	struct tier_map *map = moves->map;
	struct tier_vmap *volume = tier_view_volume(&map->view, plan->volume);
	struct tier_route_terms terms = {
		.avoid = avoid,
		.from = plan->from,
		.to = plan->to,
		.aim = aim_of(cause),
	};
	unsigned long flags;
	struct move *move;
	u32 count = 0;

	if (!volume || !plan->to || plan->to >= TIER_LEVELS)
		return 0;
	move = kmalloc(sizeof(*move), GFP_NOIO | __GFP_NORETRY | __GFP_NOWARN);
	if (!move)
		return 0;
	*move = (struct move){
		.moves = moves,
		.plan = *plan,
		.route = { .volume = volume,
			   .slot = plan->slot,
			   .count = plan->count },
		.copy = { .copier = moves->copier,
			  .route = &move->route,
			  .stepped = step_copied,
			  .rescue = cause == TIER_RESCUE },
		.cause = cause,
	};
	INIT_LIST_HEAD(&move->news);
	INIT_LIST_HEAD(&move->writes);

	flags = tier_map_lock(map);
	if (tier_writable(map->members) && moves->totals.active < MAX_ACTIVE &&
	    open_route(move, &terms)) {
		count = move->route.count;
		announce(move);
	}
	tier_map_unlock(map, flags);

	if (!count)
		kfree(move);
	return count;
}

bool tier_moves_have_room(struct tier_moves *moves)
{
	return tier_moves_totals(moves).active < MAX_ACTIVE - RESCUES_A_STEP;
}

bool tier_moves_rescue(struct tier_moves *moves)
{
	struct tier_space *space = tier_map_space(moves->map);
	struct tier_move plan = { .count = 1, .to = tier_space_slowest(space) };
	mslot_t at = TIER_UNMAPPED;
	unsigned int i;

	for (i = 0; i < RESCUES_A_STEP; i++) {
		unsigned long flags = tier_map_lock(moves->map);
		bool found = tier_homes_next_suspect(space, &at, &plan.volume,
						     &plan.slot);

		tier_map_unlock(moves->map, flags);
		if (!found)
			break;
		plan.from = tier_space_tier(space, at);
		tier_moves_start(moves, &plan, 0, TIER_RESCUE);
	}
	return i;
}

/* A move lives until its end has been told. */
bool tier_moves_take_news(struct tier_moves *moves, struct tier_move_news *news)
{
	unsigned long flags = tier_map_lock(moves->map);
	struct move *move = list_first_entry_or_null(&moves->news, struct move,
						     news);

	if (move) {
		*news = (struct tier_move_news){
			.plan = move->plan,
			.cause = move->cause,
			.outcome = move->outcome,
			.copy_ns = move->copy_ns,
			.copied = !move->told_copied,
			.ended = move->state == ENDED,
		};
		move->told_copied = true;
		list_del_init(&move->news);
	}
	tier_map_unlock(moves->map, flags);

	if (!move)
		return false;
	if (news->ended)
		kfree(move);
	return true;
}

/* What has been copied stays current, since writes to it go to both places. */
mslot_t tier_move_faster_copy(struct tier_job *job, vslot_t slot, sector_t end,
			      int *flushes_failed)
{
	const struct move *move = move_of(job);
	sector_t start = tier_slot_start(members_of(move), move->route.slot);

	if (move->state >= SWITCHED || move->route.had ||
	    min_t(sector_t, end - start, move_sectors(move)) >
		    move->copy.done ||
	    move->plan.to >= move->plan.from || !copy_is_sound(move))
		return TIER_UNMAPPED;
	*flushes_failed = move->copy.to_flushes_failed;
	return destination(move, slot);
}

void tier_move_distrust(struct tier_job *job, vslot_t slot, mslot_t copy)
{
	struct move *move = move_of(job);

	if (destination(move, slot) == copy)
		WRITE_ONCE(move->distrusted, true);
}

bool tier_move_is_ending(struct tier_job *job)
{
	return move_of(job)->state == SWITCHED;
}

static vslot_t slot_of(const struct move *move,
		       const struct tier_move_write *write)
{
	return write->sector >> members_of(move)->slot_shift;
}

bool tier_move_admit_write(struct tier_job *job, struct tier_move_write *write)
{
	struct move *move = move_of(job);
	u32 start = start_within(move, write), end = start + write->sectors;

	/* A second place that nobody asked for is not worth a write's delay. */
	if (move->route.stays && !move->route.had &&
	    !move->route.volume->protect)
		tier_move_call_off(job);
	if (move->state == COMMITTING && !copy_is_sound(move))
		return false;
	if (move->state < SWITCHED) {
		if (start < move->copy.end && end > move->copy.done &&
		    move->copy.done < move->copy.end)
			return false;
		if (start < move->copy.done &&
		    move->route.end != TIER_END_SECOND) {
			/* Or the two places could get them in different orders. */
			if (write_in_flight(move, start, end))
				return false;
			write->mirror = destination(move, slot_of(move, write));
		}
		tier_copy_note_write(&move->copy, start, end);
		write->move = job;
		list_add_tail(&write->link, &move->writes);
	}
	move->written = true;
	return true;
}

bool tier_move_end_write(struct tier_move_write *write)
{
	struct move *move = move_of(write->move);
	u32 within = slot_of(move, write) - move->route.slot;

	list_del(&write->link);
	tier_job_wake(move->moves->map, &move->job);
	move->differs |= write->failed;
	if (write->mirror_status)
		WRITE_ONCE(move->distrusted, true);
	if (write->mirror_status && move->route.end == TIER_END_HOME)
		tier_homes_soil(space_of(move),
				tier_mslot_add(move->route.from, within), 1);
	if (write->mirror_status && move->state < COMMITTING)
		drop(move, TIER_MOVE_FAILED);
	if (move->state == COPYING && !move->copy_in_flight)
		make_runnable(move);
	return !write->mirror_status ||
	       (move->state == DROPPED && !move->in_doubt);
}

static struct tier_moves *moves_of(struct tier_commit_client *client)
{
	return container_of(client, struct tier_moves, client);
}

static unsigned long seal(struct tier_commit_client *client,
			  unsigned long *sources)
{
	struct tier_moves *moves = moves_of(client);
	unsigned long members = 0;
	struct move *move;

	tier_map_assert_locked(moves->map);
	list_for_each_entry(move, &moves->mirrored, link) {
		move->state = COMMITTING;
		members |= BIT(tier_mslot_member(move->route.to));
		if (move->route.had || move->route.second)
			*sources |= BIT(tier_mslot_member(move->route.from));
	}
	list_splice_tail_init(&moves->mirrored, &moves->committing);
	moves->nr_mirrored = 0;
	return members;
}

static void log_route(const struct tier_route *route, struct tier_log *log)
{
	if (route->stays)
		tier_put_seconds(log, route->volume->id, route->slot,
				 route->count, route->second);
	else
		tier_put_paired_run(log, route->volume->id, route->slot,
				    route->count, route->to, route->second, 0);
}

static bool log_moves(struct tier_commit_client *client, struct tier_log *log)
{
	struct tier_moves *moves = moves_of(client);
	struct move *move, *next;

	/* Only the committer touches this list. */
	list_for_each_entry_safe(move, next, &moves->committing, link) {
		if (!may_commit(move)) {
			unsigned long flags = tier_map_lock(moves->map);

			drop(move, TIER_MOVE_FAILED);
			tier_map_unlock(moves->map, flags);
			continue;
		}
		log_route(&move->route, log);
	}
	return !list_empty(&moves->committing);
}

static void count_move(struct tier_move_totals *totals, const struct move *move)
{
	u32 count = move->route.count;

	if (move->route.stays) {
		if (move->outcome == TIER_MOVE_COPIED)
			totals->paired += count;
		return;
	}
	if (move->cause != TIER_PLANNED)
		totals->evacuated += count;
	else if (move->plan.to < move->plan.from)
		totals->promoted += count;
	else
		totals->demoted += count;
	if (move->outcome == TIER_MOVE_COPIED)
		totals->copied += count;
}

static void switch_over(struct move *move)
{
	const struct tier_route *route = &move->route;
	sector_t start = tier_slot_start(members_of(move), route->slot);
	struct tier_range range = tier_range_of(route->volume, start,
						move_sectors(move));

	tier_route_switch(space_of(move), route, move->differs);
	move->state = SWITCHED;
	count_move(&move->moves->totals, move);
	tier_note_unreadable(move->moves->map->damage, range, false);
	await_gates(move);
}

static void conclude(struct tier_commit_client *client, bool committed)
{
	struct tier_moves *moves = moves_of(client);
	unsigned long flags = tier_map_lock(moves->map);
	struct move *move, *next;

	list_for_each_entry_safe(move, next, &moves->committing, link) {
		if (committed) {
			switch_over(move);
		} else {
			move->in_doubt = true;
			drop(move, TIER_MOVE_FAILED);
		}
	}
	tier_map_unlock(moves->map, flags);
}

static void drop_all(struct list_head *list)
{
	while (!list_empty(list))
		drop(list_first_entry(list, struct move, link),
		     TIER_MOVE_SKIPPED);
}

struct tier_move_totals tier_moves_totals(struct tier_moves *moves)
{
	unsigned long flags = tier_map_lock(moves->map);
	struct tier_move_totals totals = moves->totals;

	tier_map_unlock(moves->map, flags);
	return totals;
}

void tier_moves_quiesce(struct tier_moves *moves)
{
	unsigned long flags = tier_map_lock(moves->map);

	moves->quiescing = true;
	drop_all(&moves->announced);
	drop_all(&moves->runnable);
	drop_all(&moves->blocked);
	if (moves->nr_mirrored)
		tier_commit_now(moves->journal);
	tier_map_unlock(moves->map, flags);

	wait_event(moves->idle, !tier_moves_totals(moves).active);

	flags = tier_map_lock(moves->map);
	moves->quiescing = false;
	tier_map_unlock(moves->map, flags);
}

void tier_moves_salvage(struct tier_moves *moves, unsigned int m, bool on)
{
	tier_copier_salvage(moves->copier, m, on);
}

bool tier_moves_salvaging(const struct tier_moves *moves, unsigned int m)
{
	return tier_copier_salvages(moves->copier, m);
}

struct tier_moves *tier_moves_create(struct tier_journal *journal,
				     struct tier_worker *mover)
{
	struct tier_moves *moves = kzalloc(sizeof(*moves), GFP_KERNEL);

	if (!moves)
		return NULL;
	moves->copier = tier_copier_create(journal->map);
	if (!moves->copier) {
		kfree(moves);
		return NULL;
	}
	moves->map = journal->map;
	moves->journal = journal;
	moves->mover = mover;
	INIT_LIST_HEAD(&moves->announced);
	INIT_LIST_HEAD(&moves->retiring);
	INIT_LIST_HEAD(&moves->runnable);
	INIT_LIST_HEAD(&moves->blocked);
	INIT_LIST_HEAD(&moves->mirrored);
	INIT_LIST_HEAD(&moves->committing);
	INIT_LIST_HEAD(&moves->news);
	init_waitqueue_head(&moves->idle);
	moves->client = (struct tier_commit_client){
		.seal = seal,
		.log = log_moves,
		.conclude = conclude,
	};
	tier_commit_enrol(journal, &moves->client);
	tier_map_listen(moves->map, &moves->runner, run_moves);
	return moves;
}

void tier_moves_destroy(struct tier_moves *moves)
{
	if (moves)
		tier_copier_destroy(moves->copier);
	kfree(moves);
}
