// SPDX-License-Identifier: GPL-2.0
#include <linux/uuid.h>

#include "admin/members.h"
#include "journal/chores.h"
#include "journal/drain.h"
#include "journal/failures.h"
#include "map/stock.h"

int tier_lookup_dev(const char *path, dev_t *dev, struct tier_error *error)
{
	unsigned int major, minor;
	char extra;

	if (sscanf(path, "%u:%u%c", &major, &minor, &extra) == 2) {
		*dev = MKDEV(major, minor);
		if (MAJOR(*dev) == major && MINOR(*dev) == minor)
			return 0;
	} else if (!lookup_bdev(path, dev)) {
		return 0;
	}
	return tier_fail(error, -ENODEV, "No such device",
			 "%.128s is not a block device", path);
}

static int no_member(const char *path, struct tier_error *error)
{
	return tier_fail(error, -ENODEV, "Not a member of this pool",
			 "%.128s is not a member", path);
}

int tier_member_find(struct tier_pool *pool, const char *path,
		     struct tier_error *error)
{
	unsigned int m;
	uuid_t uuid;
	dev_t dev;
	int r;

	if (strlen(path) == UUID_STRING_LEN && !uuid_parse(path, &uuid)) {
		r = tier_label_find(&pool->store->label, uuid.b);
		return r >= 0 ? r : no_member(path, error);
	}
	r = tier_lookup_dev(path, &dev, error);
	if (r)
		return r;
	for (m = 0; m < TIER_MAX_MEMBERS; m++) {
		if (dev && tier_member_dev(pool->members, m) == dev)
			return m;
	}
	return no_member(path, error);
}

/* The label already has the member as draining. */
static int check_drain(struct tier_pool *pool, unsigned int m,
		       struct tier_error *error)
{
	struct tier_label *label = &pool->store->label;
	u64 slots = pool->store->state.slots;
	/* A member that has failed is no refuge for what a working one holds. */
	u64 unusable = label->member[m].flags & TIER_MEMBER_FAILED ?
			       0 :
			       tier_pool_capacity(label) -
				       tier_working_capacity(label);
	u64 capacity = tier_pool_capacity(label) - unusable;
	int r = 0;

	if (tier_ring_member(label, tier_ring_blocks(label), 0) < 0)
		return tier_fail(
			error, -ENOSPC, "Too few members would be left",
			"one must remain that works, and has room for the metadata");
	if (label->member[m].tier == tier_slowest(label))
		r = tier_store_check_protected(label,
					       tier_state_protected(
						       &pool->store->state),
					       error);
	/* Last, since it changes the label. */
	if (!r && !tier_make_fit(label, slots + unusable))
		return tier_fail(
			error, -ENOSPC,
			"The other members cannot hold the volumes",
			"the volumes take %llu bytes, and the rest has room for %llu",
			tier_slots_bytes(pool->members, slots),
			tier_slots_bytes(pool->members, capacity));
	return r;
}

static int set_draining(struct tier_pool *pool, unsigned int m, bool drain,
			struct tier_error *error)
{
	struct tier_label *label = &pool->store->label;
	struct tier_span fence = {};
	int r;

	if (drain == !!(label->member[m].flags & TIER_MEMBER_DRAINING))
		return 0;
	label->member[m].flags ^= TIER_MEMBER_DRAINING;
	r = drain ? check_drain(pool, m, error) : 0;
	if (r) {
		label->member[m].flags ^= TIER_MEMBER_DRAINING;
		return r;
	}

	tier_chores_replan(pool->journal);
	if (drain)
		fence = tier_member_span(label, m);
	else
		tier_moves_salvage(pool->moves, m, false);
	tier_stock_fence(pool->map, m, fence);
	return tier_journal_save_label(pool->journal, error);
}

int tier_member_drain(struct tier_pool *pool, unsigned int m, bool drain,
		      struct tier_error *error)
{
	int r = tier_pool_check_writable(pool, error);

	if (r)
		return r;
	tier_mover_pause(pool->mover);
	tier_journal_lock(pool->journal);
	r = set_draining(pool, m, drain, error);
	tier_journal_unlock(pool->journal);
	tier_mover_resume(pool->mover);
	if (!r)
		tier_notify(&pool->members->notifier);
	return r;
}

int tier_member_salvage(struct tier_pool *pool, unsigned int m,
			struct tier_error *error)
{
	struct tier_member *member = &pool->members->member[m];
	int r = tier_pool_check_writable(pool, error);

	if (r)
		return r;
	if (!(pool->store->label.member[m].flags & TIER_MEMBER_DRAINING))
		return tier_fail(error, -EINVAL, "Member is not being drained",
				 "drain it first");
	if (!member->bdev || !disk_live(member->bdev->bd_disk))
		return tier_fail(
			error, -ENODEV, "Member is gone",
			"attach it again and restart the pool, or abandon it");
	tier_pool_pause(pool);
	tier_moves_salvage(pool->moves, m, true);
	tier_pool_go_on(pool);
	return 0;
}

int tier_member_remove(struct tier_pool *pool, unsigned int m,
		       struct tier_error *error)
{
	int r = tier_pool_check_writable(pool, error);
	struct tier_store *store;

	if (r)
		return r;
	store = tier_journal_lock(pool->journal);
	if (tier_member_drained(pool->map, &store->label, m) &&
	    tier_stock_release_member(pool->map, m)) {
		tier_moves_salvage(pool->moves, m, false);
		r = tier_journal_result(pool->journal,
					tier_store_expel(store, m));
		tier_journal_explain(r, error);
		tier_chores_replan(pool->journal);
		if (!r)
			tier_failures_review(pool->journal);
		tier_notify(&pool->members->notifier);
	} else {
		r = tier_fail(error, -EBUSY, "Member is not drained",
			      "member %pUb still holds data or metadata",
			      store->label.member[m].uuid);
	}
	tier_journal_unlock(pool->journal);
	return r;
}
