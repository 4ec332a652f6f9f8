// SPDX-License-Identifier: GPL-2.0
#include "members.h"
#include "commit.h"
#include "health.h"
#include "mover.h"
#include "newcomer.h"
#include "space.h"

enum tier_member_state tier_member_state(struct tier_pool *pool, unsigned int m)
{
	const struct tier_label *label = &pool->store->label;

	if (!pool->member[m].bdev)
		return TIER_STATE_MISSING;
	if (!(label->member[m].flags & TIER_MEMBER_DRAINING))
		return TIER_STATE_ACTIVE;
	if (tier_member_usage(pool->space, m).fenced ||
	    tier_copy_on(label, m) >= 0)
		return TIER_STATE_DRAINING;
	return TIER_STATE_DRAINED;
}

unsigned long tier_members_in(struct tier_pool *pool,
			      enum tier_member_state state)
{
	unsigned long members = 0;
	unsigned int m;

	tier_for_each_member(&pool->store->label, m) {
		if (tier_member_state(pool, m) == state)
			members |= BIT(m);
	}
	return members;
}

void tier_members_open(struct tier_pool *pool)
{
	unsigned int m;

	spin_lock_irq(&pool->lock);
	tier_for_each_member(&pool->store->label, m) {
		pool->member[m].tier = pool->store->label.member[m].tier;
		pool->member[m].bdev = pool->store->device[m];
	}
	spin_unlock_irq(&pool->lock);
}

int tier_member_seat(const struct tier_pool *pool, const void *device)
{
	unsigned int m;

	for (m = 0; m < TIER_MAX_MEMBERS; m++) {
		if (READ_ONCE(pool->member[m].bdev) == device)
			return m;
	}
	return -ENOENT;
}

int tier_members_probe(struct tier_pool *pool, struct tier_lineup *lineup,
		       bool resuming, struct tier_error *error)
{
	bool joining = resuming && lineup->writable &&
		       tier_lineup_allows(lineup, TIER_SET_EXTEND) &&
		       pool->mode < TIER_DEGRADED;
	unsigned int i;
	int r = 0;

	for (i = 0; !r && i < lineup->count; i++) {
		struct tier_candidate *c = &lineup->candidate[i];

		/* In case it leaves the pool before it is judged. */
		c->content = TIER_FOREIGN;
		if (tier_member_seat(pool, c->device) < 0 &&
		    pool->mode != TIER_DEGRADED)
			r = tier_newcomer_probe(c, READ_ONCE(pool->suspended),
						joining, error);
	}
	return r;
}

/* A member that has outgrown its slot numbers is used as far as they go. */
static int plan_known(struct tier_label *label, struct tier_candidate *c,
		      bool may_grow, struct tier_error *error)
{
	struct tier_label_member *member = &label->member[c->member];
	u64 most = (u64)TIER_MAX_MEMBER_SLOTS << label->slot_shift;
	int r;

	c->bytes = bdev_nr_bytes(c->device);
	r = tier_check_member(label, c, c->member, error);
	if (!r && may_grow)
		member->bytes = max(member->bytes, min(c->bytes, most));
	return r;
}

static int plan_newcomer(struct tier_pool *pool, struct tier_label *label,
			 const struct tier_lineup *lineup,
			 struct tier_candidate *c, struct tier_error *error)
{
	if (!tier_all_blank(c, 1))
		return tier_fail(
			error, -EINVAL, "Not a member of this pool",
			"%s is none of the running pool's members, and its first MiB is not zero",
			c->name);
	if (!tier_lineup_allows(lineup, TIER_SET_EXTEND))
		return tier_refuse_blank(c, error);
	if (!lineup->writable || pool->mode >= TIER_DEGRADED)
		return tier_fail(error, -EROFS, "Pool is read-only",
				 "%s cannot be added", c->name);
	return tier_enlist(&pool->host, label, c, error);
}

/* The label that the pool would have with this table. Needs the store lock. */
static int plan(struct tier_pool *pool, struct tier_lineup *lineup,
		struct tier_label *label, struct tier_error *error)
{
	bool may_grow = lineup->writable && pool->mode < TIER_DEGRADED;
	const struct tier_store *store = pool->store;
	unsigned long given = 0;
	unsigned int i;
	int r = 0;

	*label = store->label;
	for (i = 0; !r && i < lineup->count; i++) {
		struct tier_candidate *c = &lineup->candidate[i];

		c->member = tier_member_seat(pool, c->device);
		if (c->member >= 0) {
			given |= BIT(c->member);
			r = plan_known(label, c, may_grow, error);
		} else if (pool->mode != TIER_DEGRADED) {
			r = plan_newcomer(pool, label, lineup, c, error);
		}
	}
	if (r)
		return r;

	if (pool->mode == TIER_DEGRADED &&
	    !tier_lineup_allows(lineup, TIER_SET_DEGRADED))
		return tier_fail(
			error, -EINVAL, "Pool is degraded",
			"to bring a member back, remove the pool and assemble it anew");
	tier_for_each_member(&store->label, i) {
		if (store->device[i] && !(given & BIT(i)))
			return tier_fail(
				error, -ENODEV, "Member is missing",
				"%pg is in the running pool; drain and remove it first",
				pool->member[i].bdev);
	}
	return 0;
}

static int no_memory(struct tier_error *error)
{
	return tier_fail(error, -ENOMEM, "Out of memory",
			 "no memory to change the pool's members");
}

int tier_members_check(struct tier_pool *pool, struct tier_lineup *lineup,
		       struct tier_error *error)
{
	const struct tier_volume *volume = pool->volume[TIER_DEFAULT_VOLUME];
	struct tier_label *label = kmalloc(sizeof(*label), GFP_KERNEL);
	int r;

	if (!label)
		return no_memory(error);
	tier_commit_lock(pool->committer);
	r = plan(pool, lineup, label, error);
	if (!r)
		r = tier_volume_check_size(pool->store, label, volume->state,
					   lineup->sectors, error);
	tier_commit_unlock(pool->committer);
	kfree(label);

	if (!r && lineup->sectors != volume->sectors &&
	    (!lineup->writable || pool->mode >= TIER_DEGRADED))
		r = tier_fail(error, -EROFS, "Pool is read-only",
			      "the volume has %llu sectors, and cannot grow",
			      volume->sectors);
	return r;
}

static int rebuild_space(struct tier_pool *pool, const struct tier_label *label)
{
	struct tier_space *space = tier_space_create(pool, label);

	return space ? tier_mover_set_space(pool->mover, space) : -ENOMEM;
}

static int claim_newcomers(struct tier_store *store,
			   const struct tier_lineup *lineup,
			   struct tier_error *error)
{
	const struct tier_candidate *c;

	for (c = lineup->candidate; c < lineup->candidate + lineup->count;
	     c++) {
		if (store->device[c->member] == c->device)
			continue;
		if (tier_store_claim(store, c->member, c->device))
			return tier_fail(error, -EIO, "Cannot add the member",
					 "%s fails writes", c->name);
	}
	return 0;
}

/* Until the stamp, the pool on disk is as it was. @label gets the old one. */
static int adopt_label(struct tier_pool *pool, const struct tier_lineup *lineup,
		       struct tier_label *label, struct tier_error *error)
{
	struct tier_store *store = pool->store;
	struct tier_label_member *member = store->label.member;
	unsigned int m;
	int r;

	tier_commit_replan(pool->committer);
	for (m = 0; m < TIER_MAX_MEMBERS; m++)
		swap(member[m], label->member[m]);

	r = claim_newcomers(store, lineup, error);
	if (!r && rebuild_space(pool, &store->label))
		r = no_memory(error);
	if (r) {
		for (m = 0; m < TIER_MAX_MEMBERS; m++) {
			member[m] = label->member[m];
			store->device[m] = pool->member[m].bdev;
		}
		return r;
	}

	tier_members_open(pool);
	r = tier_store_stamp(store, TIER_ALL_MEMBERS);
	return tier_commit_explain(tier_commit_result(pool->committer, r),
				   error);
}

int tier_members_apply(struct tier_pool *pool, struct tier_lineup *lineup,
		       struct tier_error *error)
{
	struct tier_label *label = kmalloc(sizeof(*label), GFP_NOIO);
	const struct tier_label *now = &pool->store->label;
	int r;

	if (!label)
		return no_memory(error);
	tier_commit_lock(pool->committer);
	r = plan(pool, lineup, label, error);
	if (!r && tier_pool_writable(pool) &&
	    (memcmp(label->member, now->member, sizeof(now->member)) ||
	     tier_slowest(now) != tier_space_slowest(pool->space)))
		r = adopt_label(pool, lineup, label, error);
	if (!r)
		tier_commit_tend(pool->committer);
	tier_commit_unlock(pool->committer);
	kfree(label);
	return r;
}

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

int tier_member_find(struct tier_pool *pool, const char *path,
		     struct tier_error *error)
{
	unsigned int m;
	dev_t dev;
	int r = tier_lookup_dev(path, &dev, error);

	if (r)
		return r;
	for (m = 0; m < TIER_MAX_MEMBERS; m++) {
		if (pool->member[m].bdev && pool->member[m].bdev->bd_dev == dev)
			return m;
	}
	return tier_fail(error, -ENODEV, "Not a member of this pool",
			 "%.128s is not a member", path);
}

/* The label already has the member as draining. */
static int check_drain(struct tier_pool *pool, struct tier_error *error)
{
	const struct tier_label *label = &pool->store->label;
	u64 capacity = tier_pool_capacity(label);
	u64 slots = pool->store->state.slots;

	if (!tier_ring_fits_twice(label, tier_ring_blocks(label)))
		return tier_fail(
			error, -ENOSPC, "Too few members would be left",
			"two must remain, each with room for a copy of the metadata");
	if (slots > capacity)
		return tier_fail(
			error, -ENOSPC,
			"The other members cannot hold the volumes",
			"the volumes take %llu bytes, and the rest has room for %llu",
			tier_slots_bytes(pool, slots),
			tier_slots_bytes(pool, capacity));
	return 0;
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
	r = drain ? check_drain(pool, error) : 0;
	if (r) {
		label->member[m].flags ^= TIER_MEMBER_DRAINING;
		return r;
	}

	tier_commit_replan(pool->committer);
	if (drain)
		fence = tier_member_span(label, m);
	spin_lock_irq(&pool->lock);
	tier_space_fence(pool->space, m, fence);
	spin_unlock_irq(&pool->lock);

	r = tier_store_stamp(pool->store, TIER_ALL_MEMBERS);
	return tier_commit_explain(tier_commit_result(pool->committer, r),
				   error);
}

int tier_member_drain(struct tier_pool *pool, unsigned int m, bool drain,
		      struct tier_error *error)
{
	int r = tier_pool_check_writable(pool, error);

	if (r)
		return r;
	tier_mover_pause(pool->mover);
	tier_commit_lock(pool->committer);
	r = set_draining(pool, m, drain, error);
	tier_commit_unlock(pool->committer);
	tier_mover_resume(pool->mover);
	if (!r)
		tier_pool_event(pool, NULL);
	return r;
}

int tier_member_remove(struct tier_pool *pool, unsigned int m,
		       struct tier_error *error)
{
	struct tier_member *member = &pool->member[m];
	struct block_device *bdev = member->bdev;
	int r = tier_pool_check_writable(pool, error);

	if (r)
		return r;
	tier_commit_lock(pool->committer);
	/* At once, since a first write may use a draining member as a last resort. */
	spin_lock_irq(&pool->lock);
	if (tier_member_state(pool, m) == TIER_STATE_DRAINED) {
		tier_space_forget(pool->space, m);
		WRITE_ONCE(member->bdev, NULL);
		tier_member_forget(pool, m);
	}
	spin_unlock_irq(&pool->lock);

	if (member->bdev) {
		r = tier_fail(error, -EBUSY, "Member is not drained",
			      "%pg still holds data or metadata", bdev);
	} else {
		r = tier_commit_result(pool->committer,
				       tier_store_expel(pool->store, m));
		tier_commit_explain(r, error);
		tier_pool_event(pool, NULL);
	}
	tier_commit_unlock(pool->committer);
	return r;
}
