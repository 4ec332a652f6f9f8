// SPDX-License-Identifier: GPL-2.0
#include "journal/chores.h"
#include "device/flush.h"
#include "journal/copies.h"
#include "journal/drain.h"

#define HEAT_PERIOD (600 * HZ)
/* A sweep forgets the saved heat, but may come too often to save it anew. */
#define HEAT_MIN_PERIOD (30 * HZ)
#define DRAIN_POLL (HZ / 4)

struct tier_chores {
	struct tier_copies *copies;
	unsigned long drained; /* members, as last announced */
	unsigned long stamped_at;

	struct tier_heat_source *source;
	unsigned long heat_saved_at;
	struct tier_heat_run *heat; /* while it is being saved */
	u32 heat_runs;
	u32 heat_saved;
	u64 heat_sequence; /* where the log has it */
};

static void drop_heat(struct tier_chores *c)
{
	tier_free(c->heat);
	c->heat = NULL;
}

static void gather_heat(struct tier_chores *c, const struct tier_store *store)
{
	u32 most = tier_heat_limit(&store->label);

	drop_heat(c);
	c->heat_saved_at = jiffies;
	c->heat = tier_calloc(most, sizeof(*c->heat));
	if (!c->heat)
		return;
	c->heat_runs = c->source->gather(c->source, c->heat, most);
	c->heat_saved = 0;
	c->heat_sequence = store->log.head;
}

static void save_some_heat(struct tier_journal *journal)
{
	struct tier_chores *c = journal->chores;
	int r = tier_store_save_heat_step(journal->store, c->heat, c->heat_runs,
					  &c->heat_saved);

	if (tier_journal_result(journal, r) || c->heat_saved == c->heat_runs)
		drop_heat(c);
}

void tier_chores_save_heat(struct tier_journal *journal)
{
	gather_heat(journal->chores, tier_journal_store(journal));
	while (journal->chores->heat && tier_journal_may_write(journal))
		save_some_heat(journal);
}

static bool heat_is_due(const struct tier_chores *c,
			const struct tier_store *store)
{
	bool swept_away = c->heat_sequence < store->label.tail;

	return time_after(jiffies,
			  c->heat_saved_at +
				  (swept_away ? HEAT_MIN_PERIOD : HEAT_PERIOD));
}

void tier_chores_stamp(struct tier_journal *journal, unsigned long which)
{
	struct tier_store *store = tier_journal_store(journal);
	unsigned int m;

	which |= tier_stamp_take(journal->map->members);
	journal->chores->stamped_at = jiffies;
	tier_journal_result(journal, tier_store_stamp(store, which));
	tier_for_each_member(&store->label, m)
		WRITE_ONCE(journal->map->members->member[m].used, false);
}

static bool stamp_is_owed(struct tier_journal *journal)
{
	const struct tier_store *store = journal->store;

	return tier_stamp_is_owed(journal->map->members) ||
	       store->label.committed != store->log.head;
}

/* A stamp goes to the members that have the log. It is not worth waking a disk for. */
static bool would_wake_a_disk(struct tier_journal *journal)
{
	const struct tier_label *label = &journal->store->label;
	const struct tier_member *member = journal->map->members->member;
	bool needs_disk = false;
	unsigned int i;

	tier_for_each_member(label, i) {
		if (member[i].tier == tier_slowest(label) &&
		    READ_ONCE(member[i].used))
			return false;
	}
	tier_for_each_copy(label, i)
		needs_disk |= member[label->copy[i].member].tier ==
			      tier_slowest(label);
	return needs_disk;
}

/* Heat is saved only along with a stamp, so that an idle pool writes nothing. */
static void stamp_in_time(struct tier_journal *journal)
{
	struct tier_chores *c = journal->chores;
	long wait = c->stamped_at + TIER_STAMP_PERIOD - jiffies;

	if (wait > 0 || would_wake_a_disk(journal)) {
		tier_worker_wake_within(journal->worker,
					wait > 0 ? wait : TIER_STAMP_PERIOD);
	} else if (heat_is_due(c, journal->store)) {
		gather_heat(c, journal->store);
		tier_worker_wake(journal->worker);
	} else {
		tier_chores_stamp(journal, 0);
	}
}

void tier_chores_replan(struct tier_journal *journal)
{
	lockdep_assert_held(&journal->lock);
	tier_copies_reset(journal->chores->copies);
	tier_worker_wake_within(journal->worker, 1);
}

/* Returns whether there is more to do at once. */
static bool tend_copies(struct tier_journal *journal)
{
	unsigned long delay = 0;

	if (!tier_journal_may_write(journal))
		return false;
	tier_journal_result(journal,
			    tier_copies_tend(journal->chores->copies, &delay));
	if (delay && delay != MAX_JIFFY_OFFSET)
		tier_worker_wake_within(journal->worker, delay);
	return !delay;
}

void tier_chores_tend_copies(struct tier_journal *journal)
{
	while (tend_copies(journal))
		cond_resched();
}

static void announce_drains(struct tier_journal *journal)
{
	const struct tier_label *label = &journal->store->label;
	struct tier_map *map = journal->map;
	unsigned long draining = tier_members_in(map, label,
						 TIER_STATE_DRAINING);
	unsigned long drained = tier_members_in(map, label, TIER_STATE_DRAINED);

	if (drained & ~journal->chores->drained)
		tier_notify(&map->members->notifier);
	journal->chores->drained = drained;
	if (draining)
		tier_worker_wake_within(journal->worker, DRAIN_POLL);
}

void tier_chores_step(struct tier_journal *journal)
{
	struct tier_store *store = tier_journal_store(journal);

	if (tier_store_sweep_due(store)) {
		tier_journal_result(journal, tier_store_sweep_step(store));
		tier_worker_wake(journal->worker);
	} else if (journal->chores->heat) {
		save_some_heat(journal);
		tier_worker_wake(journal->worker);
	} else if (stamp_is_owed(journal)) {
		stamp_in_time(journal);
	}
	if (tend_copies(journal))
		tier_worker_wake(journal->worker);
	announce_drains(journal);
}

void tier_chores_begin(struct tier_journal *journal)
{
	lockdep_assert_held(&journal->lock);
	journal->chores->stamped_at = jiffies;
}

void tier_chores_enrol(struct tier_journal *journal,
		       struct tier_heat_source *source)
{
	journal->chores->source = source;
}

struct tier_chores *tier_chores_create(struct tier_journal *journal)
{
	struct tier_chores *c = kzalloc(sizeof(*c), GFP_KERNEL);

	if (!c)
		return NULL;
	c->heat_saved_at = jiffies;
	c->copies = tier_copies_create(journal->store, journal->map,
				       journal->mover);
	if (c->copies)
		return c;
	kfree(c);
	return NULL;
}

void tier_chores_destroy(struct tier_chores *c)
{
	if (!c)
		return;
	tier_copies_destroy(c->copies);
	drop_heat(c);
	kfree(c);
}
