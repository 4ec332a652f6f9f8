// SPDX-License-Identifier: GPL-2.0
/*
 * Moves each slot of the volume to its home: the disk's slot of the same
 * number. The pool stays whole and active, since a move only ever writes to a
 * slot that the last commit left free.
 *
 * Homes are settled in order, a window at a time: one commit evicts whatever
 * else lies there, and the next brings the owners in. A home is vacated once at
 * most, so no permutation takes more than two copies a slot; and the reserve
 * guarantees a free slot outside the settled homes.
 */
#include "handover/gather.h"

#include "handover/bytes.h"
#include "handover/marks.h"
#include "handover/phase.h"
#include "offline/overlay.h"

#define WINDOW_BYTES (256U << 20)

/* An owner is a slot of the volume, or one of these. */
#define FREE U32_MAX
#define TAKEN (U32_MAX - 1) /* by a log, or by a move not yet committed */

struct move {
	vslot_t slot;
	mslot_t to;
};

struct stack {
	mslot_t *item;
	u64 count;
};

struct gather {
	struct handover *h;
	const struct offsets *marks;
	mslot_t *map;
	u32 slots;
	u32 *owner[TIER_MAX_MEMBERS];
	struct stack spare; /* free, and nobody's home */
	struct stack homes; /* free when pushed */
	struct move *moves;
	u32 nr_moves;
	u32 window;
	u64 done;
	u64 total;
};

static u32 *owner_of(const struct gather *g, mslot_t mslot)
{
	return &g->owner[tier_mslot_member(mslot)][tier_mslot_number(mslot)];
}

static mslot_t home_of(const struct gather *g, vslot_t slot)
{
	return tier_mslot(g->h->disk, slot);
}

/* Near the disk's ends, old data might pass for a signature. */
static bool is_left_as_it_is(const struct gather *g, vslot_t slot)
{
	return g->h->keep_trimmed && g->map[slot] == TIER_UNMAPPED &&
	       !test_bit(slot, the_volume(g->h)->lost) &&
	       !has_overlay(the_volume(g->h), slot) &&
	       slots_to_bytes(g->h, slot) >= HEAD_BYTES &&
	       slots_to_bytes(g->h, slot + 1ULL) <= tail_start(g->h);
}

static bool wants_home(const struct gather *g, vslot_t slot)
{
	return can_be_home(g->h, g->marks, slot) &&
	       g->map[slot] != home_of(g, slot) && !is_left_as_it_is(g, slot);
}

static void set_free(struct gather *g, mslot_t mslot)
{
	unsigned int m = tier_mslot_member(mslot);

	*owner_of(g, mslot) = FREE;
	if (m == g->h->disk && tier_mslot_number(mslot) < g->slots)
		g->homes.item[g->homes.count++] = mslot;
	else if (!(g->h->store->label.member[m].flags & TIER_MEMBER_DRAINING))
		g->spare.item[g->spare.count++] = mslot;
}

static void find_owners(struct gather *g)
{
	const struct tier_wlog_span *wlog = &g->h->store->state.wlog.span;
	const struct tier_label *label = &g->h->store->label;
	struct tier_span span;
	unsigned int i;
	vslot_t slot;

	tier_for_each_copy(label, i) {
		span = tier_copy_span(label, &label->copy[i]);
		while (span.first < span.end)
			g->owner[label->copy[i].member][span.first++] = TAKEN;
	}
	for (i = 0; i < wlog->count; i++) {
		for (u32 n = 0; n < wlog->stretch[i].slots; n++)
			*owner_of(g, tier_mslot_add(wlog->stretch[i].mslot,
						    n)) = TAKEN;
	}
	for (slot = 0; slot < g->slots; slot++) {
		if (g->map[slot] != TIER_UNMAPPED)
			*owner_of(g, g->map[slot]) = slot;
		g->total += wants_home(g, slot);
	}
}

/* Spare slots are to be taken in rising order, and homes from the far end. */
static void find_free(struct gather *g)
{
	const struct tier_label *label = &g->h->store->label;
	unsigned int m;
	u64 i;

	tier_for_each_member(label, m) {
		struct tier_span span = tier_member_span(label, m);

		for (; span.first < span.end; span.first++) {
			if (g->owner[m][span.first] == FREE)
				set_free(g, tier_mslot(m, span.first));
		}
	}
	for (i = 0; i < g->spare.count / 2; i++) {
		mslot_t *far = &g->spare.item[g->spare.count - 1 - i];
		mslot_t near = g->spare.item[i];

		g->spare.item[i] = *far;
		*far = near;
	}
}

static int set_up(struct gather *g)
{
	const struct tier_label *label = &g->h->store->label;
	unsigned int m;

	g->window = clamp_t(u32, WINDOW_BYTES >> label->slot_shift, 1,
			    TIER_TXN_RUNS);
	g->moves = tier_calloc(g->window, sizeof(*g->moves));
	g->spare.item = tier_calloc(tier_pool_slots(label), sizeof(mslot_t));
	g->homes.item = tier_calloc(g->slots, sizeof(mslot_t));
	if (!g->moves || !g->spare.item || !g->homes.item)
		return no_memory(g->h);

	for (m = 0; m < TIER_MAX_MEMBERS; m++) {
		u32 n = label->member[m].tier ? tier_member_span(label, m).end :
						0;

		g->owner[m] = tier_calloc(n, sizeof(u32));
		if (!g->owner[m])
			return no_memory(g->h);
		while (n--)
			g->owner[m][n] = FREE;
	}
	find_owners(g);
	find_free(g);
	return 0;
}

static void add_move(struct gather *g, vslot_t slot, mslot_t to)
{
	*owner_of(g, to) = TAKEN;
	g->moves[g->nr_moves++] = (struct move){ slot, to };
}

static u32 run_of_moves(const struct gather *g, u32 first)
{
	const struct move *move = &g->moves[first];
	u32 n = 1;

	while (first + n < g->nr_moves && move[n].slot == move->slot + n &&
	       move[n].to == tier_mslot_add(move->to, n))
		n++;
	return n;
}

static int log_moves(struct gather *g)
{
	struct tier_store *store = g->h->store;
	int r = tier_store_begin(store);
	u32 i, n;

	if (r)
		return r;
	for (i = 0; i < g->nr_moves; i += n) {
		n = run_of_moves(g, i);
		tier_put_run(&store->log, TIER_DEFAULT_VOLUME, g->moves[i].slot,
			     n, g->moves[i].to);
	}
	return tier_store_commit(store);
}

static int run_moves(struct gather *g)
{
	const struct move *move;
	u32 i, n;
	int r = 0;

	if (!g->nr_moves)
		return 0;
	for (i = 0; !r && i < g->nr_moves; i += n) {
		n = run_of_moves(g, i);
		r = copy_slots(g->h, read_volume, g->moves[i].slot, n,
			       g->moves[i].to);
	}
	if (!r)
		r = flush_all(g->h);
	if (!r)
		r = store_failed(g->h, log_moves(g));
	if (r)
		return r;

	for (; g->nr_moves; g->nr_moves--) {
		move = &g->moves[g->nr_moves - 1];
		set_free(g, g->map[move->slot]);
		g->map[move->slot] = move->to;
		*owner_of(g, move->to) = move->slot;
		g->done += move->to == home_of(g, move->slot);
	}
	return 0;
}

/* Where to evict @slot to, leaving the homes up to @last alone. */
static mslot_t find_refuge(struct gather *g, vslot_t slot, vslot_t last)
{
	if (slot > last && wants_home(g, slot) &&
	    *owner_of(g, home_of(g, slot)) == FREE)
		return home_of(g, slot);
	if (g->spare.count)
		return g->spare.item[--g->spare.count];
	while (g->homes.count) {
		mslot_t home = g->homes.item[--g->homes.count];

		if (tier_mslot_number(home) > last &&
		    *owner_of(g, home) == FREE)
			return home;
	}
	return TIER_UNMAPPED;
}

/* Plans the eviction of a home's squatter. False if that must wait. */
static bool evict(struct gather *g, vslot_t home)
{
	struct tier_span span = tier_member_span(&g->h->store->label,
						 g->h->disk);
	mslot_t refuge;
	u32 squatter;

	if (home < span.first || home >= span.end)
		return true;
	squatter = *owner_of(g, home_of(g, home));
	if (squatter == TAKEN)
		return !g->nr_moves;
	if (squatter == FREE ||
	    (squatter == home && can_be_home(g->h, g->marks, home)))
		return true;

	refuge = find_refuge(g, squatter, home);
	if (refuge != TIER_UNMAPPED)
		add_move(g, squatter, refuge);
	return refuge != TIER_UNMAPPED;
}

static int bring_home(struct gather *g, vslot_t slot, vslot_t end)
{
	struct handover *h = g->h;
	u32 gap = 0;

	for (; slot <= end; slot++) {
		bool wanted = slot < end && wants_home(g, slot);
		int r;

		if (wanted && g->map[slot] == TIER_UNMAPPED) {
			gap++;
			continue;
		}
		if (wanted)
			add_move(g, slot, home_of(g, slot));
		if (!gap)
			continue;
		r = zero_bytes(h, the_disk(h), slots_to_bytes(h, slot - gap),
			       slots_to_bytes(h, gap));
		if (r)
			return r;
		g->done += gap;
		gap = 0;
	}
	return run_moves(g);
}

/* Every home is its owner's by now, or free. The edges are written later. */
static int zero_losses(struct gather *g)
{
	struct handover *h = g->h;
	const struct tier_losses *losses = &h->store->state.losses;
	int r = 0;
	u32 i;

	for (i = 0; i < losses->count; i++) {
		const struct tier_range *lost = &losses->range[i];
		u64 at = lost->sector << TIER_SECTOR_SHIFT, next;
		u64 end = at + ((u64)lost->sectors << TIER_SECTOR_SHIFT);

		for (; !r && at < end; at = next) {
			vslot_t slot = at >> h->store->label.slot_shift;

			next = min(end, slots_to_bytes(h, slot + 1ULL));
			if (can_be_home(h, g->marks, slot))
				r = zero_bytes(h, the_disk(h), at, next - at);
		}
	}
	return r;
}

/* What was at home all along, or has no place, has not been through read_volume(). */
static int complete_homes(struct gather *g)
{
	const struct tier_volume_state *volume = the_volume(g->h);
	int r = 0;

	for (vslot_t slot = 0; !r && slot < g->slots; slot++) {
		if (((g->map[slot] && test_bit(slot, volume->lost)) ||
		     has_overlay(volume, slot)) &&
		    can_be_home(g->h, g->marks, slot))
			r = copy_slots(g->h, read_volume, slot, 1,
				       home_of(g, slot));
	}
	return r;
}

static int settle_homes(struct gather *g)
{
	struct handover *h = g->h;
	vslot_t start, end;
	int r = 0;

	for (start = 0; !r && start < g->slots; start = end) {
		end = start;
		while (end < g->slots && end - start < g->window &&
		       evict(g, end))
			end++;
		if (end == start)
			return tier_fail(
				&h->error, -ENOSPC, "The pool is too full",
				"no slot is free for what lies under the signatures of %s; add a member",
				the_disk(h)->name);
		r = run_moves(g);
		if (!r)
			r = bring_home(g, start, end);
		h->ops->progress(h, slots_to_bytes(h, g->done),
				 slots_to_bytes(h, g->total));
	}
	if (!r)
		r = zero_losses(g);
	if (!r)
		r = complete_homes(g);
	return r ? r : flush_device(h, the_disk(h));
}

int gather_volume(struct handover *h, const struct offsets *marks)
{
	struct gather g = {
		.h = h,
		.marks = marks,
		.map = the_volume(h)->map,
		.slots = the_volume(h)->slots,
	};
	unsigned int m;
	int r = set_up(&g);

	if (!r)
		r = settle_homes(&g);
	for (m = 0; m < TIER_MAX_MEMBERS; m++)
		tier_free(g.owner[m]);
	tier_free(g.spare.item);
	tier_free(g.homes.item);
	tier_free(g.moves);
	return r;
}
