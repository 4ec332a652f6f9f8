// SPDX-License-Identifier: GPL-2.0
#include "copies.h"
#include "flush.h"
#include "job.h"
#include "mover.h"
#include "space.h"

/* Failed mends before a copy is tried elsewhere, by turns with its old place. */
#define MENDS_IN_PLACE 2
#define MAX_BACKOFF_SHIFT 5
#define FENCE_POLL (HZ / 4)
/* Each try looks for room in another part of the member. */
#define PARTS 8

struct tier_copies {
	struct tier_pool *pool;
	unsigned int failures;
	unsigned long next_try;
	bool behind; /* as last announced */
	unsigned int fence_member;
	struct tier_span fence;
	struct tier_label trial;
};

static void set_fence(struct tier_copies *copies, unsigned int member,
		      struct tier_span fence)
{
	struct tier_pool *pool = copies->pool;

	spin_lock_irq(&pool->lock);
	tier_space_fence(pool->space, member, fence);
	spin_unlock_irq(&pool->lock);
	copies->fence_member = member;
	copies->fence = fence;
	tier_mover_wake(pool->mover);
}

static void lift_fence(struct tier_copies *copies)
{
	if (copies->fence.end)
		set_fence(copies, copies->fence_member, (struct tier_span){});
}

void tier_copies_reset(struct tier_copies *copies)
{
	lift_fence(copies);
	copies->failures = 0;
}

static u32 blocks_wanted(const struct tier_label *label, unsigned int c)
{
	u64 slots = min_t(u64, tier_pool_capacity(label), U32_MAX);
	u32 have = label->copy[c].blocks, need = tier_ring_for(slots);
	u32 ample = tier_ring_for(min_t(u64, 2 * slots, U32_MAX));

	if (have >= need || !tier_ring_fits_twice(label, need))
		return have;
	return tier_ring_fits_twice(label, ample) ? ample : need;
}

static int choose_member(const struct tier_copies *copies, unsigned int c,
			 u32 blocks)
{
	const struct tier_label *label = &copies->pool->store->label;
	unsigned long others = 0;
	unsigned int i;
	int m = -ENOSPC;

	tier_for_each_copy(label, i) {
		if (i != c)
			others |= BIT(label->copy[i].member);
	}
	if (label->copy[c].flags & TIER_COPY_BEHIND)
		m = tier_ring_member(label, blocks,
				     others | BIT(label->copy[c].member));
	return m >= 0 ? m : tier_ring_member(label, blocks, others);
}

/* Sets aside free slots in a row. Returns the first, or 0. */
static u32 take_area(struct tier_copies *copies, unsigned int m, u32 count)
{
	struct tier_pool *pool = copies->pool;
	u32 from = tier_member_span(&pool->store->label, m).end / PARTS *
		   (copies->failures / 2 % PARTS);
	u32 at;

	spin_lock_irq(&pool->lock);
	at = tier_space_find_area(pool->space, m, from, count) ?:
		     tier_space_find_area(pool->space, m, 0, count);
	if (at)
		tier_space_set_aside(pool->space, m,
				     (struct tier_span){ at, at + count });
	spin_unlock_irq(&pool->lock);
	return at;
}

static void give_back(struct tier_pool *pool,
		      const struct tier_label_copy *copy)
{
	spin_lock_irq(&pool->lock);
	tier_space_give_back(pool->space, copy->member,
			     tier_copy_span(&pool->store->label, copy));
	tier_jobs_feed(pool->jobs);
	spin_unlock_irq(&pool->lock);
}

/* Empties one end of the member, clear of the copy if it lives there. */
static int make_room(struct tier_copies *copies, unsigned int c, unsigned int m,
		     u32 count)
{
	const struct tier_label *label = &copies->pool->store->label;
	struct tier_span all = tier_member_span(label, m), old = {};
	struct tier_span fence = { all.end - count, all.end };

	if (copies->fence.end)
		return -EINPROGRESS;
	if (label->copy[c].member == m)
		old = tier_copy_span(label, &label->copy[c]);
	if (count >= all.end - all.first)
		return -EAGAIN;
	if (fence.first < old.end) {
		fence = (struct tier_span){ all.first, all.first + count };
		if (fence.end > old.first)
			return -EAGAIN;
	}
	set_fence(copies, m, fence);
	return -EINPROGRESS;
}

static int move_copy(struct tier_copies *copies, unsigned int c, u32 blocks)
{
	struct tier_store *store = copies->pool->store;
	unsigned int shift = store->label.slot_shift - TIER_BLOCK_SHIFT;
	struct tier_label_copy from = store->label.copy[c], to;
	u32 at, count = ((blocks - 1) >> shift) + 1;
	int r, m = choose_member(copies, c, blocks);

	if (m < 0)
		return -EAGAIN;
	to = (struct tier_label_copy){
		.start = (u64)tier_member_span(&store->label, m).first << shift,
		.blocks = blocks,
		.member = m,
	};
	copies->trial = store->label;
	copies->trial.copy[c] = to;
	if (tier_pool_capacity(&copies->trial) < store->state.slots)
		return -EAGAIN;

	at = take_area(copies, m, count);
	if (!at)
		return make_room(copies, c, m, count);
	lift_fence(copies);

	to.start = (u64)at << shift;
	r = tier_store_move_copy(store, c, &to);
	/* After any other error, labels on disk may name either place. */
	if (!r || r == -EAGAIN)
		give_back(copies->pool, r ? &to : &from);
	return r;
}

static bool must_leave(const struct tier_label *label, unsigned int c)
{
	return label->member[label->copy[c].member].flags &
	       TIER_MEMBER_DRAINING;
}

/* -EALREADY if there is nothing to do. */
static int take_step(struct tier_copies *copies)
{
	struct tier_store *store = copies->pool->store;
	const struct tier_label *label = &store->label;
	int behind = tier_copy_behind(label);
	unsigned int c;

	if (behind >= 0) {
		if (must_leave(label, behind) ||
		    (copies->failures >= MENDS_IN_PLACE &&
		     copies->failures % 2 == 0)) {
			int r = move_copy(copies, behind,
					  label->copy[behind].blocks);

			/* Mending must not wait on a fence that may not empty. */
			return r == -EINPROGRESS ? -EAGAIN : r;
		}
		/* A block whose write failed may read whole, from the cache. */
		if (tier_flush_wait(copies->pool, 0,
				    BIT(label->copy[behind].member)))
			return -EAGAIN;
		return tier_store_mend(store, behind);
	}
	tier_for_each_copy(label, c) {
		if (must_leave(label, c))
			return move_copy(copies, c, label->copy[c].blocks);
	}
	tier_for_each_copy(label, c) {
		if (blocks_wanted(label, c) > label->copy[c].blocks)
			return move_copy(copies, c, blocks_wanted(label, c));
	}
	return -EALREADY;
}

static void announce(struct tier_copies *copies)
{
	struct tier_pool *pool = copies->pool;
	int c = tier_copy_behind(&pool->store->label);

	if (copies->behind == (c >= 0))
		return;
	copies->behind = c >= 0;
	if (copies->behind)
		DMERR("%s: the copy of the metadata on %pg failed; going on with the other",
		      tier_pool_name(pool),
		      pool->member[pool->store->label.copy[c].member].bdev);
	else
		DMINFO("%s: both copies of the metadata are current again",
		       tier_pool_name(pool));
	tier_pool_event(pool, NULL);
}

int tier_copies_tend(struct tier_copies *copies, unsigned long *delay)
{
	long wait = copies->next_try - jiffies;
	int r;

	announce(copies);
	if (copies->failures && wait > 0) {
		*delay = wait;
		return 0;
	}

	r = take_step(copies);
	switch (r) {
	case 0:
		copies->failures = 0;
		*delay = 0;
		return 0;
	case -EALREADY:
		tier_copies_reset(copies);
		*delay = MAX_JIFFY_OFFSET;
		return 0;
	case -EINPROGRESS:
		*delay = FENCE_POLL;
		return 0;
	case -EAGAIN:
		*delay = HZ << min_t(unsigned int, copies->failures++,
				     MAX_BACKOFF_SHIFT);
		copies->next_try = jiffies + *delay;
		return 0;
	default:
		return r;
	}
}

struct tier_copies *tier_copies_create(struct tier_pool *pool)
{
	struct tier_copies *copies = kzalloc(sizeof(*copies), GFP_KERNEL);

	if (copies)
		copies->pool = pool;
	return copies;
}

void tier_copies_destroy(struct tier_copies *copies)
{
	kfree(copies);
}
