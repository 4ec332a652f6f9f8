// SPDX-License-Identifier: GPL-2.0
#include <linux/delay.h>

#include "admin/failures.h"
#include "device/failure.h"
#include "device/health.h"
#include "journal/chores.h"
#include "journal/commit.h"
#include "journal/failures.h"
#include "map/changes.h"
#include "map/stock.h"
#include "space/homes.h"
#include "space/pairs.h"
#include "wlog/lines.h"

#define POLL_MS 20
#define PATIENCE (30 * HZ)
#define LOSE_BATCH 512

int tier_pool_upgrade(struct tier_pool *pool, struct tier_error *error)
{
	int r = tier_pool_check_writable(pool, error);

	if (r)
		return r;
	r = tier_store_require(tier_journal_lock(pool->journal),
			       TIER_INCOMPAT_PROTECT);
	if (!tier_journal_result(pool->journal, r))
		tier_failures_review(pool->journal);
	tier_journal_unlock(pool->journal);
	return tier_journal_explain(r, error);
}

static bool has_failed(struct tier_pool *pool, unsigned int m)
{
	return tier_members_failed(pool->members) & BIT(m);
}

/* Whether a slot on the member, or one with a second there, has a better place. */
static bool has_unsettled(struct tier_pool *pool, unsigned int m)
{
	struct tier_space *space = tier_map_space(pool->map);
	mslot_t at = TIER_UNMAPPED;
	u32 budget = U32_MAX;
	vslot_t slot;
	u16 id;

	while (tier_space_next_resident(space, &at, &budget, &id, &slot)) {
		mslot_t second = tier_second(space, at);

		if (tier_mslot_member(at) == m ?
			    !!tier_good_copy(space, at) :
			    second && tier_mslot_member(second) == m &&
				    !tier_on_failed(pool->members, at))
			return true;
		at = tier_mslot_add(at, 1);
		cond_resched();
	}
	return false;
}

static int await_settling(struct tier_pool *pool, unsigned int m,
			  struct tier_error *error)
{
	unsigned long deadline = jiffies + PATIENCE;

	while (has_unsettled(pool, m)) {
		if (!tier_writable(pool->members))
			return tier_journal_explain(-EIO, error);
		if (time_after(jiffies, deadline) ||
		    msleep_interruptible(POLL_MS))
			return tier_fail(
				error, -EBUSY, "Member is still being left",
				"its slots are on the way to their second places; try again");
	}
	return 0;
}

/* With the store lock. */
static int fail_now(struct tier_pool *pool, unsigned int m,
		    struct tier_error *error)
{
	unsigned long failed = tier_members_failed(pool->members);

	if (!has_failed(pool, m) && !tier_stock_has_pairs(pool->map, failed))
		tier_failures_allow(pool->members, BIT(m), failed);
	if (!tier_member_fail(pool->members, m))
		return tier_fail(
			error, -EBUSY, "Another member has just failed",
			"try again when the pool has left that one behind");
	return tier_journal_explain(tier_failures_record(pool->journal), error);
}

int tier_member_leave_behind(struct tier_pool *pool, unsigned int m,
			     struct tier_error *error)
{
	const struct tier_label *label = &pool->store->label;
	int r = tier_pool_check_writable(pool, error);

	if (r)
		return r;
	if (label->member[m].tier == tier_slowest(label) &&
	    !has_failed(pool, m) &&
	    tier_member_condition(pool->members, m) != TIER_GONE)
		return tier_fail(
			error, -EINVAL, "Member is of the slowest tier",
			"nothing stands in for it; drain it, or start the pool without it");
	tier_journal_lock(pool->journal);
	r = fail_now(pool, m, error);
	tier_journal_unlock(pool->journal);
	return r ? r : await_settling(pool, m, error);
}

/* The log must name no pair of its, and no bio may be aimed at what it has freed. */
static int take_back(struct tier_pool *pool, unsigned int m,
		     struct tier_error *error)
{
	struct tier_store *store = tier_journal_store(pool->journal);
	int r = tier_journal_explain(tier_commit(pool->journal), error);

	if (r)
		return r;
	tier_changes_settle(pool->map->changes);
	if (tier_stock_has_pairs(pool->map, BIT(m)))
		return tier_fail(
			error, -EBUSY, "Member cannot be taken back",
			"it shares data with another member that has failed");

	store->label.member[m].flags &= ~TIER_MEMBER_FAILED;
	r = tier_journal_save_label(pool->journal, error);
	if (!r && store->unstamped & BIT(m)) {
		tier_store_leave_behind(store, BIT(m));
		r = tier_journal_save_label(pool->journal, error) ?:
			    tier_fail(error, -EIO,
				      "Member cannot be taken back",
				      "%pg fails writes", store->device[m]);
	}
	if (r)
		return r;
	tier_failure_forget(pool->members, m);
	tier_failures_review(pool->journal);
	tier_chores_replan(pool->journal);
	return 0;
}

static int readmit(struct tier_pool *pool, unsigned int m,
		   struct tier_error *error)
{
	int r = tier_pool_check_writable(pool, error);

	if (!r && tier_member_condition(pool->members, m) >= TIER_GONE)
		r = tier_fail(error, -ENODEV, "Member is gone",
			      "attach it again, and restart the pool");
	if (!r)
		r = await_settling(pool, m, error);
	if (r)
		return r;
	tier_mover_pause(pool->mover);
	tier_gate_wait(&pool->map->reads);
	tier_gate_wait(&pool->map->writes);
	tier_journal_lock(pool->journal);
	r = take_back(pool, m, error);
	tier_journal_unlock(pool->journal);
	tier_mover_resume(pool->mover);
	return r;
}

int tier_member_clear(struct tier_pool *pool, unsigned int m,
		      struct tier_error *error)
{
	int r = has_failed(pool, m) ? readmit(pool, m, error) : 0;

	if (!r)
		tier_member_forgive(pool->members, m);
	return r;
}

/* Of a pair on two failed members, neither place is believed. */
static bool goes_with(struct tier_pool *pool, mslot_t place, unsigned int m)
{
	struct tier_space *space = tier_map_space(pool->map);
	mslot_t second = tier_second(space, place);

	if (!place || !tier_on_failed(pool->members, place) ||
	    tier_good_copy(space, place))
		return false;
	return tier_mslot_member(place) == m ||
	       (second && tier_mslot_member(second) == m);
}

static bool is_lost_with(struct tier_pool *pool, struct tier_vmap *volume,
			 vslot_t slot, unsigned int m)
{
	return goes_with(pool, tier_slot_place(volume, slot), m) ||
	       (!tier_slots_clean(volume, slot, 1) &&
		tier_wlog_members(&pool->wlog->span) & BIT(m) &&
		tier_dirty_strands(pool->wlog, volume, slot, BIT(m)));
}

/* Returns how many slots it has dealt with: none, if a commit has to come first. */
static u32 lose_run(struct tier_pool *pool, struct tier_vmap *volume,
		    vslot_t slot, unsigned int m)
{
	unsigned long flags = tier_map_lock(pool->map);
	u32 n = 1, most = min_t(u32, volume->slots - slot, LOSE_BATCH);

	if (is_lost_with(pool, volume, slot, m) &&
	    !tier_slot_busy(volume, slot)) {
		most = tier_slot_run(volume, slot,
				     tier_slot_place(volume, slot), most);
		while (n < most && is_lost_with(pool, volume, slot + n, m))
			n++;
		if (tier_changes_reserve(pool->map->changes))
			tier_changes_lose(pool->map->changes, volume, slot, n);
		else
			n = 0;
	} else if (is_lost_with(pool, volume, slot, m)) {
		n = 0;
	}
	tier_map_unlock(pool->map, flags);
	return n;
}

static int commit_all(struct tier_pool *pool)
{
	int r = tier_commit(pool->journal);

	tier_changes_settle(pool->map->changes);
	return r;
}

static int lose_slots(struct tier_pool *pool, struct tier_vmap *volume,
		      unsigned int m)
{
	vslot_t slot;
	int r = 0;
	u32 n;

	for (slot = 0; !r && slot < volume->slots; slot += n) {
		n = goes_with(pool, tier_slot_place(volume, slot), m) ||
				    !tier_slots_clean(volume, slot, 1) ?
			    lose_run(pool, volume, slot, m) :
			    1;
		if (!n)
			r = commit_all(pool);
		cond_resched();
	}
	return r;
}

int tier_member_abandon(struct tier_pool *pool, unsigned int m,
			struct tier_error *error)
{
	const struct tier_label *label = &pool->store->label;
	int r = tier_pool_check_writable(pool, error);
	bool had_lines;
	unsigned int v;

	if (!r && (!has_failed(pool, m) ||
		   !(label->member[m].flags & TIER_MEMBER_DRAINING)))
		r = tier_fail(
			error, -EINVAL, "Member is still in use",
			"only one that has failed, and is being drained, can be abandoned");
	if (!r)
		r = await_settling(pool, m, error);
	if (r)
		return r;

	tier_pool_pause(pool);
	had_lines = tier_wlog_members(&pool->wlog->span) & BIT(m);
	tier_journal_lock(pool->journal);
	r = tier_commit(pool->journal);
	tier_for_each_volume(pool, v) {
		if (!r)
			r = lose_slots(pool, &pool->volume[v]->map, m);
	}
	if (!r)
		r = commit_all(pool);
	tier_journal_unlock(pool->journal);
	if (!r && had_lines)
		tier_steward_forsake(pool->steward, BIT(m));
	tier_pool_go_on(pool);
	if (!r && had_lines)
		tier_steward_empty(pool->steward, PATIENCE);
	tier_notify(&pool->members->notifier);
	return tier_journal_explain(r, error);
}
