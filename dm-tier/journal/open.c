// SPDX-License-Identifier: GPL-2.0
#include "journal/open.h"
#include "device/failure.h"
#include "device/flush.h"
#include "journal/chores.h"
#include "journal/commit.h"
#include "journal/failures.h"
#include "map/changes.h"
#include "map/stock.h"

static void work(void *context)
{
	struct tier_journal *journal = context;

	tier_journal_lock(journal);
	if (!tier_commit(journal) && !tier_worker_napping(journal->worker))
		tier_chores_step(journal);
	if (tier_journal_may_write(journal))
		tier_failures_review(journal);
	tier_journal_unlock(journal);
}

static int activate(struct tier_journal *journal)
{
	struct tier_members *members = journal->map->members;
	struct tier_store *store = journal->store;
	int r;

	if (journal->activated)
		return 0;
	/* What was read from the members may so far be only in their caches. */
	tier_flush_owe(members,
		       tier_flush_wait(members, 0,
				       tier_stock_flushable(journal->map)));

	/* None is fallible yet, so these are the missing and the ones on record. */
	tier_store_leave_behind(store, tier_members_failed(members));
	r = journal->formatted ? tier_store_activate(store) :
				 tier_store_format(store);
	/* A pardon is for one run: what is missing now may come back over newer writes. */
	if (!r && (store->state.wlog.incomplete ||
		   store->state.wlog.trust == TIER_WLOG_PARDONED))
		r = tier_store_forgo_entries(store, TIER_WLOG_DOUBTED);
	if (!r)
		r = tier_store_keep_seconds(store);
	if (r)
		return r;
	tier_changes_count_from(journal->map->changes,
				store->state.wlog.serial);
	tier_failures_set_recorded(members, tier_members_failed(members));
	journal->formatted = true;
	journal->activated = true;
	return 0;
}

int tier_journal_start(struct tier_journal *journal)
{
	int r;

	tier_journal_lock(journal);
	r = tier_journal_result(journal, activate(journal));
	journal->running = !r;
	tier_chores_begin(journal);
	if (!r && journal->config_dirty)
		r = tier_journal_save_config(journal);
	if (!r)
		tier_failures_review(journal);
	tier_journal_unlock(journal);
	tier_worker_wake(journal->worker);
	return r;
}

void tier_journal_stop(struct tier_journal *journal)
{
	tier_journal_lock(journal);
	if (tier_journal_may_write(journal) && !tier_commit(journal)) {
		/* The fills of lines make no commit. */
		if (tier_commit_take_wear(journal))
			tier_journal_save_config(journal);
		tier_chores_save_heat(journal);
	}
	tier_changes_settle(journal->map->changes);
	if (tier_journal_may_write(journal)) {
		tier_flush_wait(journal->map->members,
				tier_stock_flushable(journal->map), 0);
		if (!tier_failures_record(journal))
			tier_chores_stamp(journal, TIER_ALL_MEMBERS);
	}
	journal->running = false;
	tier_journal_unlock(journal);
}

void tier_journal_nap(struct tier_journal *journal, bool nap)
{
	tier_journal_lock(journal);
	tier_worker_nap(journal->worker, nap);
	tier_commit(journal);
	tier_journal_unlock(journal);
	if (!nap)
		tier_worker_wake(journal->worker);
}

struct tier_journal *tier_journal_create(struct tier_store *store,
					 bool formatted, struct tier_map *map,
					 struct tier_worker *worker,
					 struct tier_worker *mover)
{
	struct tier_disk *disk = container_of(store->host, struct tier_disk,
					      host);
	struct tier_journal *journal = kzalloc(sizeof(*journal), GFP_KERNEL);

	if (!journal)
		return NULL;
	journal->map = map;
	journal->worker = worker;
	journal->mover = mover;
	journal->store = store;
	journal->formatted = formatted;
	mutex_init(&journal->lock);
	journal->committer = tier_committer_create(journal, disk);
	journal->chores = tier_chores_create(journal);
	if (!journal->committer || !journal->chores) {
		tier_journal_destroy(journal);
		return NULL;
	}
	disk->members = map->members;
	tier_worker_employ(worker, work, journal);
	return journal;
}

void tier_journal_destroy(struct tier_journal *journal)
{
	if (!journal)
		return;
	tier_chores_destroy(journal->chores);
	tier_committer_destroy(journal->committer);
	mutex_destroy(&journal->lock);
	kfree(journal);
}
