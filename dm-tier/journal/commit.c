// SPDX-License-Identifier: GPL-2.0
#include "journal/commit.h"
#include "device/failure.h"
#include "device/flush.h"
#include "device/mode.h"
#include "journal/failures.h"
#include "map/changes.h"
#include "map/damage.h"
#include "map/stock.h"
#include "policy/cadence.h"
#include "space/pairs.h"

struct tier_committer {
	struct tier_commit_client *client;
	spinlock_t lock; /* for the waiters and the wear */
	struct bio_list waiters;
	unsigned long owed; /* members that they need flushed */
	u64 wear_bytes;
	u32 wear_day;

	/* Changed under the store lock, and read with none. */
	unsigned long rest;
	u64 commits;
};

/* What one commit has taken on. */
struct batch {
	struct bio_list waiters;
	unsigned long owed;
	unsigned long targets; /* members that the client wrote to */
	unsigned long sources; /* and read from */
	bool changed;
	bool damaged;
};

void tier_commit_now(struct tier_journal *journal)
{
	tier_worker_wake(journal->worker);
}

void tier_commit_after_rest(struct tier_journal *journal)
{
	tier_worker_wake_within(journal->worker,
				READ_ONCE(journal->committer->rest));
}

void tier_commit_wait(struct tier_journal *journal, struct bio *bio,
		      unsigned long owed)
{
	struct tier_committer *c = journal->committer;
	unsigned long flags;

	spin_lock_irqsave(&c->lock, flags);
	bio_list_add(&c->waiters, bio);
	c->owed |= owed;
	/* Under the lock, or the bio could end and the pool go meanwhile. */
	tier_commit_now(journal);
	spin_unlock_irqrestore(&c->lock, flags);
}

void tier_commit_note_wear(struct tier_journal *journal, u32 day, u64 bytes)
{
	struct tier_committer *c = journal->committer;
	unsigned long flags;

	spin_lock_irqsave(&c->lock, flags);
	c->wear_day = day;
	c->wear_bytes = bytes;
	spin_unlock_irqrestore(&c->lock, flags);
}

bool tier_commit_take_wear(struct tier_journal *journal)
{
	struct tier_state *state = &tier_journal_store(journal)->state;
	struct tier_committer *c = journal->committer;
	bool changed;

	spin_lock_irq(&c->lock);
	changed = c->wear_bytes != tier_state_wear(state, c->wear_day);
	if (changed) {
		state->wear_day = c->wear_day;
		state->wear_bytes = c->wear_bytes;
	}
	spin_unlock_irq(&c->lock);
	return changed;
}

u64 tier_commit_count(const struct tier_journal *journal)
{
	return READ_ONCE(journal->committer->commits);
}

/*
 * The map must never point at a first write that a member may have lost: the
 * slot would show what it held before. A flush that succeeds later proves nothing.
 * Those on a failed member are given up, or have a second place. Returns 1 if it gave
 * any up.
 */
static int check_first_writes(struct tier_journal *journal)
{
	struct tier_map *map = journal->map;
	bool again, voided = false;
	int r;

	do {
		r = tier_failures_record(journal);
		if (r)
			return r;
		if (!tier_changes_in_doubt(map->changes))
			return voided;
		again = tier_changes_void(map->changes);
		voided |= again;
	} while (again || tier_failures_pending(map->members));
	tier_mode_fail(map->members, "flushing new data", -EIO);
	return -EIO;
}

static struct tier_journal *journal_of(struct tier_host *host)
{
	return container_of(host, struct tier_disk, host)->settler;
}

static int settle(struct tier_host *host)
{
	struct tier_map *map = journal_of(host)->map;
	unsigned long end = tier_changes_freeze(map->changes);
	unsigned long fresh = tier_changes_members(map->changes);
	int r;

	tier_flush_wait(map->members, fresh, 0);
	tier_flush_drain(map->members, fresh);
	r = check_first_writes(journal_of(host));
	if (!r)
		tier_changes_prove(map->changes, end);
	return r > 0 ? -EAGAIN : r;
}

static mslot_t second(struct tier_host *host, mslot_t place)
{
	return tier_second(tier_map_space(journal_of(host)->map), place);
}

static void hold(struct tier_host *host, void (*look)(void *context),
		 void *context)
{
	struct tier_map *map = journal_of(host)->map;
	unsigned long flags = tier_map_lock(map);

	look(context);
	tier_map_unlock(map, flags);
}

/* Returns whether there is anything to do. */
static bool seal(struct tier_journal *journal, struct batch *batch,
		 bool writing)
{
	struct tier_losses *logged = &journal->store->state.losses;
	struct tier_committer *c = journal->committer;
	struct tier_map *map = journal->map;
	unsigned long flags;

	/* First, so that the batch has all that completed before they came. */
	spin_lock_irq(&c->lock);
	batch->waiters = c->waiters;
	batch->owed = c->owed;
	bio_list_init(&c->waiters);
	c->owed = 0;
	spin_unlock_irq(&c->lock);

	flags = tier_map_lock(map);
	batch->changed = tier_changes_seal(map->changes);
	batch->damaged = writing && tier_damage_seal(map->damage, logged);
	batch->sources = 0;
	batch->targets = c->client->seal(c->client, &batch->sources);
	tier_map_unlock(map, flags);
	return batch->changed || batch->damaged || batch->targets ||
	       !bio_list_empty(&batch->waiters);
}

/* Returns the members whose flush failed. */
static unsigned long flush(struct tier_map *map, struct batch *batch,
			   bool writing)
{
	unsigned long fresh = tier_changes_members(map->changes);
	unsigned long which, failed, some = tier_stock_flushable(map);

	which = fresh | (batch->owed & some);
	if (writing)
		failed = tier_flush_wait(map->members, which,
					 batch->targets & some);
	else
		failed = tier_flush_wait(map->members, which & ~fresh, 0);
	tier_flush_drain(map->members,
			 fresh | ((batch->targets | batch->sources) & some));
	return failed;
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

static int log_batch(struct tier_journal *journal, const struct batch *batch)
{
	struct tier_committer *c = journal->committer;
	struct tier_store *store = journal->store;
	struct tier_wlog_state *wlog = &store->state.wlog;
	int r = batch->damaged ? log_losses(store) : 0;

	if (r)
		return r;
	/* In this order: a slot may have been written first, and then moved. */
	wlog->serial = tier_changes_log(journal->map->changes, &store->log);
	if (batch->changed && wlog->span.count)
		tier_put_serial(&store->log, wlog->serial);
	if (!c->client->log(c->client, &store->log) && !batch->changed &&
	    !batch->damaged)
		return 0;
	if (tier_commit_take_wear(journal))
		tier_put_wear(&store->log, &store->state);
	WRITE_ONCE(c->commits, c->commits + 1);
	return tier_store_commit(store);
}

static void end_waiters(struct bio_list *waiters, bool durable)
{
	struct bio *bio;

	while ((bio = bio_list_pop(waiters))) {
		bio->bi_status = durable ? BLK_STS_OK : BLK_STS_IOERR;
		bio_endio(bio);
	}
}

int tier_commit(struct tier_journal *journal)
{
	struct tier_store *store = tier_journal_store(journal);
	struct tier_committer *c = journal->committer;
	struct tier_map *map = journal->map;
	unsigned long start, failed;
	struct batch batch;
	int r = -EROFS;

	if (tier_journal_may_write(journal))
		r = tier_failures_record(journal);
	if (!r)
		r = tier_journal_result(journal, tier_store_begin(store));
	if (!seal(journal, &batch, !r))
		return r;

	start = jiffies;
	failed = flush(map, &batch, !r);
	if (!r)
		r = min(check_first_writes(journal), 0);
	if (!r)
		r = tier_journal_result(journal, log_batch(journal, &batch));

	if (!r)
		tier_changes_committed(map->changes);
	if (!r && batch.damaged)
		tier_damage_committed(map->damage);
	/* A member that only moves wrote to can be stale like any other. */
	tier_stamp_owe(map->members, batch.targets);
	c->client->conclude(c->client, !r);
	/* What a failed member has cost is for each volume to tell. */
	failed &= ~tier_failures_recorded(map->members);
	if (r && (batch.changed || tier_failures_pending(map->members)))
		failed = TIER_ALL_MEMBERS;
	end_waiters(&batch.waiters, !failed);

	WRITE_ONCE(c->rest, tier_cadence_rest(jiffies - start, HZ));
	return r;
}

void tier_commit_enrol(struct tier_journal *journal,
		       struct tier_commit_client *client)
{
	journal->committer->client = client;
}

struct tier_committer *tier_committer_create(struct tier_journal *journal,
					     struct tier_disk *disk)
{
	struct tier_committer *c = kzalloc(sizeof(*c), GFP_KERNEL);

	if (!c)
		return NULL;
	spin_lock_init(&c->lock);
	c->rest = tier_cadence_rest(0, HZ);
	disk->host.settle = settle;
	disk->host.second = second;
	disk->host.hold = hold;
	disk->settler = journal;
	return c;
}

void tier_committer_destroy(struct tier_committer *c)
{
	kfree(c);
}
