// SPDX-License-Identifier: GPL-2.0
#include "sim/mover.h"

#define CHUNK_BYTES BIT_ULL(TIER_CHUNK_SHIFT)
/* As the module paces commits: a rest in proportion to the last one's time. */
#define REST_FACTOR 4
#define LEAST_REST_NS (3 * SIM_JIFFY_NS)
#define MOST_REST_NS (500 * SIM_MS)
#define FULL_BATCH (TIER_MAX_MOVES / 4)
#define LOG_BLOCK_BYTES 4096
#define LOG_COPIES 2

struct job {
	struct tier_move move;
	u32 index[SIM_CHUNK_SLOTS]; /* at the destination */
	u64 copied; /* bytes of each slot */
	u64 started_at;
	u32 waiter; /* the first request that waits for the chunk */
	u32 next; /* that is free, or in the same commit */
	bool remap;
	bool announced; /* it waits for the writes that did not see it */
};

struct sim_mover {
	struct job jobs[SIM_MAX_JOBS];
	u32 first_free, ever_used, active;
	u32 copied, committing; /* lists of jobs, newest first */
	u32 nr_copied; /* slots */
	bool timer_set, commit_wanted;
	u64 commit_started_at, rest_ns;
	u64 written_bytes[SIM_LEVELS];
	u64 remapped_bytes;
};

struct sim_mover *sim_mover_create(void)
{
	struct sim_mover *m = calloc(1, sizeof(*m));

	if (!m)
		return NULL;
	m->copied = SIM_NOBODY;
	m->committing = SIM_NOBODY;
	m->rest_ns = LEAST_REST_NS;
	return m;
}

void sim_mover_destroy(struct sim_mover *mover)
{
	free(mover);
}

u32 sim_mover_jobs(const struct sim_mover *mover)
{
	return mover->active;
}

u64 sim_mover_written_bytes(const struct sim_mover *mover, u32 tier)
{
	return mover->written_bytes[tier];
}

u64 sim_mover_remapped_bytes(const struct sim_mover *mover)
{
	return mover->remapped_bytes;
}

static struct sim_slot *slot_of(const struct sim *sim,
				const struct tier_move *move, u32 i)
{
	return &sim->pool.volumes[move->volume].slots[move->slot + i];
}

/* Of each slot, at a time. */
static u64 chunk_bytes(const struct sim *sim)
{
	return min(CHUNK_BYTES, BIT_ULL(sim->pool.slot_shift));
}

static u64 position_of(const struct sim *sim, const struct job *job, u32 i,
		       bool destination)
{
	const struct tier_move *move = &job->move;

	return sim_pool_position(&sim->pool, move->volume, move->slot + i,
				 destination ? move->to : move->from,
				 destination ? job->index[i] :
					       slot_of(sim, move, i)->index);
}

/* Slots that are neighbours on the device go as one request. */
static void transfer_chunk(struct sim *sim, u32 id, bool write)
{
	const struct job *job = &sim->mover->jobs[id];
	u32 tier = write ? job->move.to : job->move.from;
	u64 end = sim->now;

	for (u32 i = 0; i < job->move.count;) {
		u64 start = position_of(sim, job, i, write), bytes = 0, done;

		do {
			bytes += chunk_bytes(sim);
		} while (++i < job->move.count &&
			 position_of(sim, job, i, write) == start + bytes);
		done = sim_array_submit(&sim->pool.tiers[tier].array, sim->now,
					start + job->copied, bytes, write);
		end = max(end, done);
	}
	sim_agenda_add(&sim->agenda, end,
		       write ? SIM_CHUNK_WRITTEN : SIM_CHUNK_READ, id);
}

/* Starts with a flush, as soon as the commit under way, if any, is done. */
static void commit(struct sim *sim)
{
	struct sim_mover *m = sim->mover;
	u64 end = sim->now;

	m->commit_wanted = m->committing != SIM_NOBODY;
	if (m->commit_wanted || !m->nr_copied)
		return;
	m->committing = m->copied;
	m->copied = SIM_NOBODY;
	m->nr_copied = 0;
	m->commit_started_at = sim->now;
	for (u32 tier = 1; tier <= sim->pool.slowest; tier++) {
		u64 done = sim_array_flush(&sim->pool.tiers[tier].array,
					   sim->now);

		end = max(end, done);
	}
	sim_agenda_add(&sim->agenda, end, SIM_COMMIT_FLUSHED, 0);
}

static void schedule_commit(struct sim *sim, u32 slots)
{
	struct sim_mover *m = sim->mover;

	m->nr_copied += slots;
	if (m->nr_copied >= FULL_BATCH) {
		commit(sim);
	} else if (!m->timer_set) {
		m->timer_set = true;
		sim_agenda_add(&sim->agenda, sim_timer_expiry(sim, m->rest_ns),
			       SIM_COMMIT_DUE, 0);
	}
}

static void rest_is_over(struct sim *sim)
{
	sim->mover->timer_set = false;
	commit(sim);
}

static enum tier_outcome outcome_of(const struct job *job)
{
	return job->remap ? TIER_MOVE_REMAPPED : TIER_MOVE_COPIED;
}

static void await_commit(struct sim *sim, u32 id)
{
	struct sim_mover *m = sim->mover;
	struct job *job = &m->jobs[id];

	job->copied = BIT_ULL(sim->pool.slot_shift);
	job->next = m->copied;
	m->copied = id;
	schedule_commit(sim, job->move.count);
	if (sim->placer->copied)
		sim->placer->copied(sim, &job->move, outcome_of(job),
				    sim->now - job->started_at);
}

static void chunk_written(struct sim *sim, u32 id)
{
	struct job *job = &sim->mover->jobs[id];
	u64 bytes = job->move.count * chunk_bytes(sim);
	u32 waiter = job->waiter;

	sim->mover->written_bytes[job->move.to] += bytes;
	sim_stats_copy(sim->stats, sim->now, bytes,
		       job->move.to < job->move.from);
	job->copied += chunk_bytes(sim);
	job->waiter = SIM_NOBODY;
	while (waiter != SIM_NOBODY) {
		u32 request = waiter;

		waiter = sim->requests[request].next;
		sim_io_submit(sim, request);
	}
	if (job->copied < BIT_ULL(sim->pool.slot_shift)) {
		transfer_chunk(sim, id, false);
		return;
	}
	await_commit(sim, id);
	sim_wake_worker(sim);
}

/* The log is on the two fastest members. FUA leaves nothing to flush. */
static void write_log(struct sim *sim)
{
	u64 end = sim->now;

	for (u32 tier = 1, left = LOG_COPIES; left; tier++) {
		struct sim_array *array = &sim->pool.tiers[tier].array;
		bool unflushed = array->unflushed;

		for (u32 i = 0; left && i < array->count; i++, left--) {
			u64 done = sim_array_submit(array, sim->now,
						    i * SIM_MIB,
						    LOG_BLOCK_BYTES, true);

			end = max(end, done);
		}
		array->unflushed = unflushed;
	}
	sim_agenda_add(&sim->agenda, end, SIM_COMMIT_DONE, 0);
}

static void end_job(struct sim *sim, u32 id)
{
	struct sim_mover *m = sim->mover;
	struct job *job = &m->jobs[id];
	const struct tier_move *move = &job->move;

	/* Freed from the top, the sources are taken again in ascending order. */
	for (u32 i = move->count; i--;) {
		sim_pool_assign(&sim->pool, move->volume, move->slot + i,
				move->to, job->index[i]);
		if (move->from == sim->pool.slowest)
			sim_pool_keep_home(&sim->pool, slot_of(sim, move, i));
	}
	if (job->remap)
		m->remapped_bytes += (u64)move->count << sim->pool.slot_shift;
	if (sim->placer->ended)
		sim->placer->ended(sim, move, outcome_of(job));
	job->next = m->first_free;
	m->first_free = id;
	m->active--;
}

static void commit_done(struct sim *sim)
{
	struct sim_mover *m = sim->mover;
	u64 jiffies;

	while (m->committing != SIM_NOBODY) {
		u32 id = m->committing;

		m->committing = m->jobs[id].next;
		end_job(sim, id);
	}
	jiffies = sim->now / SIM_JIFFY_NS - m->commit_started_at / SIM_JIFFY_NS;
	m->rest_ns = clamp_t(u64, REST_FACTOR * jiffies * SIM_JIFFY_NS,
			     LEAST_REST_NS, MOST_REST_NS);
	if (m->commit_wanted)
		commit(sim);
	sim_wake_worker(sim);
}

static void begin_copying(struct sim *sim, u32 id)
{
	sim->mover->jobs[id].announced = false;
	transfer_chunk(sim, id, false);
}

void sim_mover_advance(struct sim *sim, struct sim_item item)
{
	if (item.what == SIM_MOVE_ANNOUNCED)
		begin_copying(sim, item.id);
	else if (item.what == SIM_CHUNK_READ)
		transfer_chunk(sim, item.id, true);
	else if (item.what == SIM_CHUNK_WRITTEN)
		chunk_written(sim, item.id);
	else if (item.what == SIM_COMMIT_DUE)
		rest_is_over(sim);
	else if (item.what == SIM_COMMIT_FLUSHED)
		write_log(sim);
	else
		commit_done(sim);
}

enum verdict {
	SKIP,
	COPY,
	REMAP
};

static enum verdict judge(struct sim *sim, const struct tier_move *move,
			  vslot_t slot)
{
	struct tier_view *pool = &sim->pool;
	struct tier_place place = tier_view_locate(pool, move->volume, slot);

	if (!place.tier || place.tier != move->from || move->to == move->from ||
	    !move->to || move->to > pool->slowest ||
	    place.flags & TIER_SLOT_BUSY || !tier_view_free(pool, move->to))
		return SKIP;
	return move->to == pool->slowest && place.flags & TIER_SLOT_CLEAN ?
		       REMAP :
		       COPY;
}

/* Starts the first slots of @rest that share a verdict. Returns how many. */
static u32 start_job(struct sim *sim, const struct tier_move *rest,
		     enum verdict verdict)
{
	struct sim_mover *m = sim->mover;
	u32 id = m->first_free, most = min(rest->count, SIM_CHUNK_SLOTS), n = 0;
	struct job *job = &m->jobs[id];

	m->first_free = id == m->ever_used ? ++m->ever_used : job->next;
	m->active++;
	*job = (struct job){ .move = *rest,
			     .started_at = sim->now,
			     .waiter = SIM_NOBODY,
			     .remap = verdict == REMAP };
	do {
		struct sim_slot *s = slot_of(sim, rest, n);

		if (job->remap)
			sim_pool_forget_home(&sim->pool, s);
		s->flags |= TIER_SLOT_BUSY;
		s->job = (u16)id;
		job->index[n] = sim_pool_take(&sim->pool, rest->to);
	} while (++n < most && judge(sim, rest, rest->slot + n) == verdict);
	job->move.count = n;

	if (job->remap) {
		await_commit(sim, id);
	} else if (sim->writes_done_at > sim->now) {
		job->announced = true;
		sim_agenda_add(&sim->agenda, sim->writes_done_at,
			       SIM_MOVE_ANNOUNCED, id);
	} else {
		begin_copying(sim, id);
	}
	return n;
}

static u32 skip_slot(struct sim *sim, const struct tier_move *rest)
{
	struct tier_move one = *rest;

	one.count = 1;
	if (sim->placer->copied)
		sim->placer->copied(sim, &one, TIER_MOVE_SKIPPED, 0);
	if (sim->placer->ended)
		sim->placer->ended(sim, &one, TIER_MOVE_SKIPPED);
	return 1;
}

void sim_mover_start(struct sim *sim, const struct tier_move *move)
{
	struct tier_move rest = *move;

	while (rest.count) {
		enum verdict verdict = judge(sim, &rest, rest.slot);
		u32 count;

		if (verdict == SKIP || sim->mover->active == SIM_MAX_JOBS)
			count = skip_slot(sim, &rest);
		else
			count = start_job(sim, &rest, verdict);
		rest.slot += count;
		rest.count -= count;
	}
}

struct sim_copy sim_mover_copy_of(const struct sim *sim,
				  const struct sim_slot *s, vslot_t slot,
				  u64 within)
{
	const struct job *job = &sim->mover->jobs[s->job];

	if (within >= job->copied)
		return (struct sim_copy){};
	return (struct sim_copy){
		.position = within +
			    position_of(sim, job, slot - job->move.slot, true),
		.tier = job->move.to,
		.readable = job->move.to < job->move.from &&
			    job->copied == BIT_ULL(sim->pool.slot_shift),
	};
}

bool sim_mover_holds(struct sim *sim, const struct sim_slot *s, u32 request,
		     u64 within, u64 bytes)
{
	struct job *job = &sim->mover->jobs[s->job];

	if (job->announced || within + bytes <= job->copied ||
	    within >= job->copied + chunk_bytes(sim))
		return false;
	sim->requests[request].next = job->waiter;
	job->waiter = request;
	return true;
}
