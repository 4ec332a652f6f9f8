// SPDX-License-Identifier: GPL-2.0
#include <linux/sched/mm.h>

#include "changes.h"
#include "commit.h"
#include "copies.h"
#include "damage.h"
#include "members.h"
#include "move.h"
#include "mover.h"

/* Commits for moves leave the members alone four times as long as they take. */
#define REST_FACTOR 4
#define MIN_REST_MS 10
#define MAX_REST_MS 500
#define HEAT_PERIOD (600 * HZ)
/* A sweep forgets the saved heat, but may come too often to save it anew. */
#define HEAT_MIN_PERIOD (30 * HZ)

struct tier_committer {
	struct tier_pool *pool;
	struct workqueue_struct *wq;
	struct work_struct work;
	struct timer_list timer;
	struct bio_list waiters; /* under the pool's lock */
	unsigned long rest;

	struct mutex lock; /* the store lock; for the store and all below */
	unsigned int noio;
	struct tier_copies *copies;
	bool running;
	bool napping;
	bool config_dirty;
	unsigned long drained; /* members, as last announced */
	unsigned long stamped_at;
	unsigned long heat_saved_at;
	struct tier_heat_run *heat; /* while it is being saved */
	u32 heat_runs;
	u32 heat_saved;
	u64 heat_sequence; /* where the log has it */
	u64 commits;
};

void tier_commit_lock(struct tier_committer *c)
{
	mutex_lock(&c->lock);
	c->noio = memalloc_noio_save();
}

void tier_commit_unlock(struct tier_committer *c)
{
	memalloc_noio_restore(c->noio);
	mutex_unlock(&c->lock);
}

static bool may_write(const struct tier_committer *c)
{
	return c->running && tier_pool_writable(c->pool);
}

void tier_commit_within(struct tier_committer *c, unsigned long delay)
{
	if (delay)
		timer_reduce(&c->timer, jiffies + delay);
	else
		queue_work(c->wq, &c->work);
}

void tier_commit_soon(struct tier_committer *c)
{
	tier_commit_within(c, READ_ONCE(c->rest));
}

static void time_is_up(struct timer_list *timer)
{
	struct tier_committer *c = container_of(timer, struct tier_committer,
						timer);

	if (!READ_ONCE(c->napping))
		queue_work(c->wq, &c->work);
}

void tier_commit_wait(struct tier_committer *c, struct bio *bio)
{
	unsigned long flags;

	spin_lock_irqsave(&c->pool->lock, flags);
	bio_list_add(&c->waiters, bio);
	queue_work(c->wq, &c->work);
	spin_unlock_irqrestore(&c->pool->lock, flags);
}

int tier_commit_result(struct tier_committer *c, int result)
{
	if (result)
		tier_pool_fail(c->pool, "writing the metadata", result);
	return result;
}

/*
 * The map must never point at a first write that a member may have lost: the
 * slot would show what it held before. A flush that succeeds later proves nothing.
 */
static int check_first_writes(struct tier_pool *pool)
{
	if (!tier_changes_in_doubt(pool->changes))
		return 0;
	tier_pool_fail(pool, "flushing new data", -EIO);
	return -EIO;
}

static int settle(struct tier_host *host)
{
	struct tier_pool *pool = container_of(host, struct tier_pool, host);
	unsigned long fresh = tier_changes_members(pool->changes);

	tier_flush_wait(pool, fresh, 0);
	tier_flush_drain(pool, fresh);
	return check_first_writes(pool);
}

/* A member that only moves wrote to can be stale like any other. */
static void owe_stamps(struct tier_pool *pool, unsigned long members)
{
	unsigned int m;

	for_each_set_bit(m, &members, TIER_MAX_MEMBERS)
		set_bit(TIER_UNSTAMPED, &pool->member[m].flags);
}

static void end_waiters(struct bio_list *waiters, bool durable)
{
	struct bio *bio;

	while ((bio = bio_list_pop(waiters))) {
		bio->bi_status = durable ? BLK_STS_OK : BLK_STS_IOERR;
		bio_endio(bio);
	}
}

static int log_losses(struct tier_store *store)
{
	int r = 0;

	if (store->state.losses.count)
		r = tier_store_require(store, TIER_INCOMPAT_LOST);
	if (!r)
		tier_put_losses(&store->log, &store->state);
	return r;
}

static int log_batch(struct tier_committer *c, bool changed, bool damaged)
{
	struct tier_pool *pool = c->pool;
	struct tier_log *log = &pool->store->log;
	int r = damaged ? log_losses(pool->store) : 0;

	if (r)
		return tier_commit_result(c, r);
	/* In this order: a slot may have been written first, and then moved. */
	tier_changes_log(pool->changes, log);
	if (!tier_moves_log(pool->moves, log) && !changed && !damaged)
		return 0;
	WRITE_ONCE(c->commits, c->commits + 1);
	return tier_commit_result(c, tier_store_commit(pool->store));
}

int tier_commit_changes(struct tier_committer *c)
{
	unsigned long fresh, targets, members, failed;
	struct tier_pool *pool = c->pool;
	struct bio_list waiters;
	unsigned long start;
	bool changed, damaged;
	int r = -EROFS;

	if (may_write(c))
		r = tier_commit_result(c, tier_store_begin(pool->store));

	spin_lock_irq(&pool->lock);
	waiters = c->waiters;
	bio_list_init(&c->waiters);
	changed = tier_changes_seal(pool->changes);
	damaged = !r && tier_damage_seal(pool->damage);
	targets = tier_moves_seal(pool->moves);
	spin_unlock_irq(&pool->lock);
	if (!changed && !damaged && !targets && bio_list_empty(&waiters))
		return r;

	start = jiffies;
	fresh = tier_changes_members(pool->changes);
	members = bio_list_empty(&waiters) ? fresh : TIER_ALL_MEMBERS;
	failed = tier_flush_wait(pool, r ? members & ~fresh : members,
				 r ? 0 : targets);
	tier_flush_drain(pool, fresh | targets);
	if (!r)
		r = check_first_writes(pool);
	if (!r)
		r = log_batch(c, changed, damaged);

	if (!r)
		tier_changes_committed(pool->changes);
	owe_stamps(pool, targets);
	tier_moves_conclude(pool->moves, !r);
	end_waiters(&waiters, !failed && (!r || !changed));

	WRITE_ONCE(c->rest, clamp(REST_FACTOR * (jiffies - start),
				  msecs_to_jiffies(MIN_REST_MS),
				  msecs_to_jiffies(MAX_REST_MS)));
	return r;
}

int tier_commit_config(struct tier_committer *c)
{
	struct tier_store *store = c->pool->store;
	int r;

	c->config_dirty = !may_write(c);
	if (c->config_dirty)
		return 0;
	r = tier_store_begin(store);
	if (!r) {
		tier_put_config(&store->log, &store->state);
		r = tier_store_commit(store);
	}
	/* So that an old image of a member is told even from this. */
	tier_commit_within(c, TIER_STAMP_PERIOD);
	return tier_commit_result(c, r);
}

static void drop_heat(struct tier_committer *c)
{
	tier_free(c->heat);
	c->heat = NULL;
}

static void gather_heat(struct tier_committer *c)
{
	struct tier_pool *pool = c->pool;
	u32 most = tier_heat_limit(&pool->store->label);

	drop_heat(c);
	c->heat_saved_at = jiffies;
	c->heat = tier_calloc(most, sizeof(*c->heat));
	if (!c->heat)
		return;
	c->heat_runs = tier_policy_save_heat(tier_mover_lock(pool->mover),
					     c->heat, most);
	tier_mover_unlock(pool->mover);
	c->heat_saved = 0;
	c->heat_sequence = pool->store->log.head;
}

static void save_some_heat(struct tier_committer *c)
{
	int r = tier_store_save_heat_step(c->pool->store, c->heat, c->heat_runs,
					  &c->heat_saved);

	if (tier_commit_result(c, r) || c->heat_saved == c->heat_runs)
		drop_heat(c);
}

static bool heat_is_due(const struct tier_committer *c)
{
	const struct tier_store *store = c->pool->store;
	bool swept_away = c->heat_sequence < store->label.tail;

	return time_after(jiffies,
			  c->heat_saved_at +
				  (swept_away ? HEAT_MIN_PERIOD : HEAT_PERIOD));
}

static void stamp(struct tier_committer *c, bool all)
{
	struct tier_store *store = c->pool->store;
	unsigned long members = all ? TIER_ALL_MEMBERS : 0;
	unsigned int m;

	for (m = 0; m < TIER_MAX_MEMBERS; m++) {
		if (test_and_clear_bit(TIER_UNSTAMPED,
				       &c->pool->member[m].flags))
			members |= BIT(m);
	}
	c->stamped_at = jiffies;
	tier_commit_result(c, tier_store_stamp(store, members));
}

static bool stamp_is_owed(const struct tier_committer *c)
{
	const struct tier_store *store = c->pool->store;
	unsigned int m;

	for (m = 0; m < TIER_MAX_MEMBERS; m++) {
		if (test_bit(TIER_UNSTAMPED, &c->pool->member[m].flags))
			return true;
	}
	return store->label.committed != store->log.head;
}

void tier_commit_replan(struct tier_committer *c)
{
	tier_copies_reset(c->copies);
	tier_commit_within(c, 1);
}

/* Returns whether there is more to do at once. */
static bool tend_copies(struct tier_committer *c)
{
	unsigned long delay = 0;

	if (!may_write(c))
		return false;
	tier_commit_result(c, tier_copies_tend(c->copies, &delay));
	if (delay && delay != MAX_JIFFY_OFFSET)
		tier_commit_within(c, delay);
	return !delay;
}

void tier_commit_tend(struct tier_committer *c)
{
	while (tend_copies(c))
		cond_resched();
}

static void announce_drains(struct tier_committer *c)
{
	unsigned long draining = tier_members_in(c->pool, TIER_STATE_DRAINING);
	unsigned long drained = tier_members_in(c->pool, TIER_STATE_DRAINED);

	if (drained & ~c->drained)
		tier_pool_event(c->pool, NULL);
	c->drained = drained;
	if (draining)
		tier_commit_within(c, HZ / 4);
}

/* A little at a time, since a flush may be waiting. */
static void do_chores(struct tier_committer *c)
{
	struct tier_store *store = c->pool->store;
	long until_stamp = c->stamped_at + TIER_STAMP_PERIOD - jiffies;

	if (tier_store_sweep_due(store)) {
		tier_commit_result(c, tier_store_sweep_step(store));
		tier_commit_within(c, 0);
	} else if (c->heat) {
		save_some_heat(c);
		tier_commit_within(c, 0);
	} else if (stamp_is_owed(c) && until_stamp > 0) {
		tier_commit_within(c, until_stamp);
	} else if (stamp_is_owed(c) && heat_is_due(c)) {
		/* Here, so that an idle pool writes nothing. */
		gather_heat(c);
		tier_commit_within(c, 0);
	} else if (stamp_is_owed(c)) {
		stamp(c, false);
	}
	if (tend_copies(c))
		tier_commit_within(c, 0);
	announce_drains(c);
}

static void commit_work(struct work_struct *work)
{
	struct tier_committer *c = container_of(work, struct tier_committer,
						work);

	tier_commit_lock(c);
	if (!tier_commit_changes(c) && !c->napping)
		do_chores(c);
	tier_commit_unlock(c);
}

static int activate(struct tier_pool *pool)
{
	unsigned long failed;
	unsigned int m;
	int r;

	if (pool->activated)
		return 0;
	/* What was read from the members may so far be only in their caches. */
	failed = tier_flush_wait(pool, 0, TIER_ALL_MEMBERS);
	for_each_set_bit(m, &failed, TIER_MAX_MEMBERS)
		set_bit(TIER_UNFLUSHED, &pool->member[m].flags);

	r = pool->formatted ? tier_store_activate(pool->store) :
			      tier_store_format(pool->store);
	if (r)
		return r;
	pool->formatted = true;
	pool->activated = true;
	return 0;
}

int tier_commit_start(struct tier_committer *c)
{
	int r;

	tier_commit_lock(c);
	r = tier_commit_result(c, activate(c->pool));
	c->running = !r;
	c->stamped_at = jiffies;
	if (!r && c->config_dirty)
		r = tier_commit_config(c);
	tier_commit_unlock(c);
	tier_commit_within(c, 0);
	return r;
}

void tier_commit_stop(struct tier_committer *c)
{
	tier_commit_lock(c);
	if (may_write(c) && !tier_commit_changes(c))
		gather_heat(c);
	while (c->heat && may_write(c))
		save_some_heat(c);
	tier_changes_settle(c->pool->changes);
	if (may_write(c)) {
		tier_flush_wait(c->pool, TIER_ALL_MEMBERS, 0);
		stamp(c, true);
	}
	c->running = false;
	tier_commit_unlock(c);
}

void tier_commit_nap(struct tier_committer *c, bool nap)
{
	tier_commit_lock(c);
	WRITE_ONCE(c->napping, nap);
	tier_commit_changes(c);
	tier_commit_unlock(c);
	if (!nap)
		tier_commit_within(c, 0);
}

u64 tier_commit_count(const struct tier_committer *c)
{
	return READ_ONCE(c->commits);
}

struct tier_committer *tier_committer_create(struct tier_pool *pool)
{
	struct tier_committer *c = kzalloc(sizeof(*c), GFP_KERNEL);

	if (!c)
		return NULL;
	c->pool = pool;
	c->rest = msecs_to_jiffies(MIN_REST_MS);
	c->heat_saved_at = jiffies;
	mutex_init(&c->lock);
	INIT_WORK(&c->work, commit_work);
	timer_setup(&c->timer, time_is_up, 0);
	pool->host.settle = settle;

	c->copies = tier_copies_create(pool);
	c->wq = alloc_ordered_workqueue("tier-commit/%s", WQ_MEM_RECLAIM,
					tier_pool_name(pool));
	if (!c->copies || !c->wq) {
		tier_committer_destroy(c);
		return NULL;
	}
	return c;
}

/* A stopped committer's worker sets no timer. */
void tier_committer_destroy(struct tier_committer *c)
{
	if (!c)
		return;
	del_timer_sync(&c->timer);
	if (c->wq)
		destroy_workqueue(c->wq);
	tier_copies_destroy(c->copies);
	drop_heat(c);
	mutex_destroy(&c->lock);
	kfree(c);
}
