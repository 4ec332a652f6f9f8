// SPDX-License-Identifier: GPL-2.0
#include "journal/copies.h"
#include "device/flush.h"
#include "map/stock.h"

/* Failed mends before a copy is tried elsewhere, by turns with its old place. */
#define MENDS_IN_PLACE 2
#define MAX_BACKOFF_SHIFT 5
#define FENCE_POLL (HZ / 4)
/* Each try looks for room in another part of the member. */
#define PARTS 8
/* A step's result: there is more to do at once. */
#define MORE 1

struct tier_copies {
	struct tier_store *store;
	struct tier_map *map;
	struct tier_worker *mover; /* empties fences */
	unsigned int failures;
	unsigned long next_try;
	bool behind; /* as last announced */
	unsigned long bad_labels; /* likewise */
	/* The mend or move under way, if @progress has left 0. */
	unsigned int copy;
	struct tier_label_copy to; /* set aside for a move; no blocks in a mend */
	struct tier_chain progress;
	unsigned int fence_member;
	struct tier_span fence;
	struct tier_label trial;
};

static void set_fence(struct tier_copies *copies, unsigned int member,
		      struct tier_span fence)
{
	tier_stock_fence(copies->map, member, fence);
	copies->fence_member = member;
	copies->fence = fence;
	tier_worker_wake(copies->mover);
}

static void lift_fence(struct tier_copies *copies)
{
	if (copies->fence.end)
		set_fence(copies, copies->fence_member, (struct tier_span){});
}

/* @area is what the job leaves unused, if anything. */
static void end_job(struct tier_copies *copies,
		    const struct tier_label_copy *area)
{
	if (area && copies->to.blocks)
		tier_stock_give_back(copies->map, area->member,
				     tier_copy_span(&copies->store->label,
						    area));
	copies->to = (struct tier_label_copy){};
	copies->progress = (struct tier_chain){};
}

/* Volumes may grow between two pieces of a move, so each piece asks. */
static bool leaves_room(struct tier_copies *copies, unsigned int c,
			const struct tier_label_copy *to)
{
	const struct tier_store *store = copies->store;

	copies->trial = store->label;
	copies->trial.copy[c] = *to;
	return tier_pool_capacity(&copies->trial) >= store->state.slots;
}

static int do_piece(struct tier_copies *copies)
{
	struct tier_store *store = copies->store;
	struct tier_label_copy from = store->label.copy[copies->copy];
	int r = -EAGAIN;

	if (!copies->to.blocks)
		r = tier_store_mend(store, copies->copy, &copies->progress);
	else if (leaves_room(copies, copies->copy, &copies->to))
		r = tier_store_move_copy(store, copies->copy, &copies->to,
					 &copies->progress);
	if (r == -EINPROGRESS)
		return MORE;
	/* After any other error, labels on disk may name either place. */
	end_job(copies, !r ? &from : r == -EAGAIN ? &copies->to : NULL);
	return r;
}

void tier_copies_reset(struct tier_copies *copies)
{
	end_job(copies, &copies->to);
	lift_fence(copies);
	copies->failures = 0;
}

static u32 ring_for(u64 slots)
{
	return tier_ring_for(min_t(u64, slots, U32_MAX));
}

/* A member that is alone holds both copies. */
static bool fits(const struct tier_label *label, u32 blocks)
{
	if (tier_ring_fits_twice(label, tier_ring_blocks(label)))
		return tier_ring_fits_twice(label, blocks);
	return tier_ring_member(label, 2 * blocks, 0) >= 0;
}

static u32 blocks_wanted(const struct tier_copies *copies, unsigned int c)
{
	const struct tier_label *label = &copies->store->label;
	u64 slots = tier_pool_capacity(label);
	u32 have = label->copy[c].blocks, need = ring_for(slots);
	u32 paired = ring_for(slots +
			      TIER_SECOND_WEIGHT * tier_seconds_wanted(label));
	u32 ample = ring_for(2 * slots);
	/* A ring never shrinks, so only protection is worth one, and not the last capacity. */
	bool spare = tier_state_protected(&copies->store->state) &&
		     slots - min(slots, copies->store->state.slots) >
			     2 * (u64)(1 + (ample >> (label->slot_shift -
						      TIER_BLOCK_SHIFT)));

	if (have >= (spare ? paired : need) || !fits(label, need))
		return have;
	return fits(label, ample) ? ample : max(need, have);
}

static int choose_member(const struct tier_copies *copies, unsigned int c,
			 u32 blocks)
{
	const struct tier_store *store = copies->store;
	const struct tier_label *label = &store->label;
	unsigned long others = 0, failing = store->unstamped;
	unsigned int i;
	int m;

	tier_for_each_copy(label, i) {
		if (i != c)
			others |= BIT(label->copy[i].member);
	}
	if (label->copy[c].flags & TIER_COPY_BEHIND)
		failing |= BIT(label->copy[c].member);
	m = tier_ring_member(label, blocks, others | failing);
	if (m < 0)
		m = tier_ring_member(label, blocks, others);
	return m >= 0 ? m : tier_ring_member(label, blocks, 0);
}

/* Sets aside free slots in a row. Returns the first, or 0. */
static u32 take_area(struct tier_copies *copies, unsigned int m, u32 count)
{
	u32 from = tier_member_span(&copies->store->label, m).end / PARTS *
		   (copies->failures / 2 % PARTS);

	return tier_stock_set_aside(copies->map, m, from, count) ?:
		       tier_stock_set_aside(copies->map, m, 0, count);
}

static bool is_clear(const struct tier_label *label, unsigned int m,
		     struct tier_span span)
{
	unsigned int c;

	tier_for_each_copy(label, c) {
		struct tier_span copy = tier_copy_span(label, &label->copy[c]);

		if (label->copy[c].member == m && copy.first < span.end &&
		    span.first < copy.end)
			return false;
	}
	return true;
}

/* Empties one end of the member, clear of the copies that live there. */
static int make_room(struct tier_copies *copies, unsigned int m, u32 count)
{
	const struct tier_label *label = &copies->store->label;
	struct tier_span all = tier_member_span(label, m);
	struct tier_span fence = { all.end - count, all.end };

	if (copies->fence.end)
		return -EINPROGRESS;
	if (count >= all.end - all.first)
		return -EAGAIN;
	if (!is_clear(label, m, fence))
		fence = (struct tier_span){ all.first, all.first + count };
	if (!is_clear(label, m, fence))
		return -EAGAIN;
	set_fence(copies, m, fence);
	return -EINPROGRESS;
}

static int move_copy(struct tier_copies *copies, unsigned int c, u32 blocks)
{
	struct tier_store *store = copies->store;
	unsigned int shift = store->label.slot_shift - TIER_BLOCK_SHIFT;
	struct tier_label_copy to;
	u32 at, count = ((blocks - 1) >> shift) + 1;
	int m = choose_member(copies, c, blocks);

	if (m < 0)
		return -EAGAIN;
	to = (struct tier_label_copy){
		.start = (u64)tier_member_span(&store->label, m).first << shift,
		.blocks = blocks,
		.member = m,
	};
	if (!leaves_room(copies, c, &to))
		return -EAGAIN;

	at = take_area(copies, m, count);
	if (!at)
		return make_room(copies, m, count);
	lift_fence(copies);

	to.start = (u64)at << shift;
	copies->copy = c;
	copies->to = to;
	return do_piece(copies);
}

static bool must_leave(const struct tier_label *label, unsigned int c)
{
	const struct tier_label_copy *copy = &label->copy[c];

	if (label->member[copy->member].flags &
	    (TIER_MEMBER_DRAINING | TIER_MEMBER_FAILED))
		return true;
	/* Two on one member part as soon as they can. */
	return tier_copy_on(label, copy->member) != (int)c &&
	       tier_ring_member(label, copy->blocks, BIT(copy->member)) >= 0;
}

static bool is_turn_to_move(const struct tier_copies *copies)
{
	return copies->failures >= MENDS_IN_PLACE && copies->failures % 2 == 0;
}

/* Mending must not wait on a fence that may not empty. */
static int rehouse(struct tier_copies *copies, unsigned int c)
{
	int r = move_copy(copies, c, copies->store->label.copy[c].blocks);

	return r == -EINPROGRESS ? -EAGAIN : r;
}

static int mend_copy(struct tier_copies *copies, unsigned int c)
{
	const struct tier_label *label = &copies->store->label;

	if (must_leave(label, c) || is_turn_to_move(copies))
		return rehouse(copies, c);
	/* A block whose write failed may read whole, from the cache. */
	if (tier_flush_wait(copies->map->members, 0,
			    BIT(label->copy[c].member)))
		return -EAGAIN;
	copies->copy = c;
	return do_piece(copies);
}

/* A copy is of no use alone once its member's labels point at a freed tail. */
static int mend_labels(struct tier_copies *copies)
{
	struct tier_store *store = copies->store;
	unsigned int c;

	tier_for_each_copy(&store->label, c) {
		const struct tier_label_copy *copy = &store->label.copy[c];
		int m = choose_member(copies, c, copy->blocks);

		if (is_turn_to_move(copies) &&
		    store->unstamped & BIT(copy->member) && m >= 0 &&
		    !(store->unstamped & BIT(m)))
			return rehouse(copies, c);
	}
	return tier_store_mend_labels(store);
}

/* -EALREADY if there is nothing to do. */
static int take_step(struct tier_copies *copies)
{
	struct tier_store *store = copies->store;
	const struct tier_label *label = &store->label;
	int behind = tier_copy_behind(label);
	unsigned int c;

	if (copies->progress.sequence)
		return do_piece(copies);
	if (behind >= 0)
		return mend_copy(copies, behind);
	tier_for_each_copy(label, c) {
		if (must_leave(label, c))
			return move_copy(copies, c, label->copy[c].blocks);
	}
	tier_for_each_copy(label, c) {
		if (blocks_wanted(copies, c) > label->copy[c].blocks)
			return move_copy(copies, c, blocks_wanted(copies, c));
	}
	return tier_store_bad_labels(store) ? mend_labels(copies) : -EALREADY;
}

static void announce(struct tier_copies *copies)
{
	struct tier_members *members = copies->map->members;
	int c = tier_copy_behind(&copies->store->label);

	if (copies->behind == (c >= 0))
		return;
	copies->behind = c >= 0;
	if (copies->behind &&
	    !copies->store->device[copies->store->label.copy[c].member])
		DMINFO("%s: making a copy of the metadata in place of the missing one",
		       members->name);
	else if (copies->behind)
		DMERR("%s: the copy of the metadata on %pg failed; going on with the other",
		      members->name,
		      members->member[copies->store->label.copy[c].member].bdev);
	else
		DMINFO("%s: both copies of the metadata are current again",
		       members->name);
	tier_notify(&members->notifier);
}

static void announce_labels(struct tier_copies *copies)
{
	struct tier_members *members = copies->map->members;
	unsigned long bad = tier_store_bad_labels(copies->store);
	unsigned long news = bad & ~copies->bad_labels;
	unsigned int m;

	if (bad == copies->bad_labels)
		return;
	copies->bad_labels = bad;
	for_each_set_bit(m, &news, TIER_MAX_MEMBERS)
		DMERR("%s: a label of %pg cannot be written; trying its spare places",
		      members->name, members->member[m].bdev);
	if (!bad)
		DMINFO("%s: all labels are in their places again",
		       members->name);
	tier_notify(&members->notifier);
}

int tier_copies_tend(struct tier_copies *copies, unsigned long *delay)
{
	long wait = copies->next_try - jiffies;
	bool was_behind = copies->behind;
	int r;

	announce(copies);
	announce_labels(copies);
	/* The back-off that a label has earned must not hold up a copy. */
	if (copies->behind && !was_behind)
		copies->failures = 0;
	if (copies->failures && wait > 0) {
		*delay = wait;
		return 0;
	}

	r = take_step(copies);
	switch (r) {
	case 0:
		copies->failures = 0;
		fallthrough;
	case MORE:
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

struct tier_copies *tier_copies_create(struct tier_store *store,
				       struct tier_map *map,
				       struct tier_worker *mover)
{
	struct tier_copies *copies = kzalloc(sizeof(*copies), GFP_KERNEL);

	if (!copies)
		return NULL;
	copies->store = store;
	copies->map = map;
	copies->mover = mover;
	return copies;
}

void tier_copies_destroy(struct tier_copies *copies)
{
	kfree(copies);
}
