// SPDX-License-Identifier: GPL-2.0
#include "evacuate.h"
#include "damage.h"
#include "homes.h"
#include "move.h"
#include "mover.h"

#define SLOTS_A_STEP 65536
#define SHEDS_A_STEP 16
#define PASS_GAP (HZ / 10)
#define MAX_BACKOFF_SHIFT 10
/* Members are even enough within this share of the fuller, or these slots. */
#define EVEN_SHARE 16
#define EVEN_SLOTS 64

void tier_evacuation_restart(struct tier_evacuation *e, struct tier_pool *pool)
{
	unsigned int m;

	for (m = 0; m < TIER_MAX_MEMBERS; m++) {
		if (!(pool->store->label.member[m].flags &
		      TIER_MEMBER_DRAINING))
			clear_bit(TIER_SALVAGING, &pool->member[m].flags);
	}
	spin_lock_irq(&pool->lock);
	tier_forget_unreadable(pool->damage);
	spin_unlock_irq(&pool->lock);
	*e = (struct tier_evacuation){
		.evening_due = true,
		.failed_moves = e->failed_moves,
	};
}

static bool uneven(struct tier_space *space, unsigned int from, unsigned int to)
{
	struct tier_usage fuller = tier_member_usage(space, from);
	struct tier_usage emptier = tier_member_usage(space, to);
	u32 slack = max_t(u32, fuller.mapped / EVEN_SHARE, EVEN_SLOTS);

	return emptier.available &&
	       fuller.mapped > emptier.slots - emptier.available + slack;
}

/* A bit for each member that holds more than another of its tier. */
static unsigned long overloaded(struct tier_pool *pool)
{
	unsigned long members = 0;
	unsigned int from, to;

	for (from = 0; from < TIER_MAX_MEMBERS; from++) {
		for (to = 0; to < TIER_MAX_MEMBERS; to++) {
			if (pool->member[from].bdev && pool->member[to].bdev &&
			    pool->member[from].tier == pool->member[to].tier &&
			    uneven(pool->space, from, to))
				members |= BIT(from);
		}
	}
	return members;
}

static u8 tier_with_room(struct tier_space *space, u8 from)
{
	unsigned int step;

	for (step = 0; step < TIER_LEVELS - 1; step++) {
		u8 tier = tier_fallback(from, step);

		if (tier_tier_usage(space, tier).available)
			return tier;
	}
	return 0;
}

/* Whether the slot at the cursor should move; fills in how. */
static bool plan_move(struct tier_volume *volume, vslot_t slot,
		      unsigned long fuller, struct tier_move *move,
		      unsigned long *avoid)
{
	struct tier_pool *pool = volume->pool;
	mslot_t mslot = tier_slot_place(volume, slot);
	u32 chunk = 1U << tier_chunk_shift(pool);
	unsigned int to, from = tier_mslot_member(mslot);

	if (mslot == TIER_UNMAPPED || tier_slot_busy(volume, slot))
		return false;
	move->from = pool->member[from].tier;

	if (tier_space_fenced(pool->space, mslot)) {
		move->to = tier_with_room(pool->space, move->from);
		*avoid = 0;
	} else if (fuller & BIT(from) &&
		   volume->state->settings.value[TIER_SET_PLACEMENT] !=
			   TIER_PLACE_FROZEN) {
		to = tier_space_stripe(pool->space, volume, slot, move->from);
		move->to = uneven(pool->space, from, to) ? move->from : 0;
		*avoid = TIER_ALL_MEMBERS & ~BIT(to);
	} else {
		return false;
	}
	move->volume = volume->id;
	move->slot = slot;
	move->count = tier_slot_run(volume, slot, mslot,
				    min(volume->slots - slot,
					chunk - (slot & (chunk - 1))));
	/* So that a bad block holds back no slot but its own. */
	spin_lock_irq(&pool->lock);
	if (tier_is_unreadable(volume, tier_slot_start(pool, slot),
			       tier_slot_start(pool, move->count)))
		move->count = 1;
	spin_unlock_irq(&pool->lock);
	return move->to;
}

/* Returns whether it reached the end of the last volume. */
static bool scan(struct tier_evacuation *e, struct tier_pool *pool,
		 struct tier_policy *policy, unsigned long fuller)
{
	u32 budget = SLOTS_A_STEP;

	while (e->volume < TIER_MAX_VOLUMES) {
		struct tier_volume *volume = pool->volume[e->volume];
		struct tier_move move;
		unsigned long avoid;

		if (!budget--)
			return false;
		if (!volume || e->slot >= volume->slots) {
			e->volume++;
			e->slot = 0;
		} else if (!plan_move(volume, e->slot, fuller, &move, &avoid)) {
			e->slot++;
		} else if (tier_policy_admit(policy, &move)) {
			tier_moves_start(pool->moves, policy, move, avoid,
					 true);
			e->slot += move.count;
		} else {
			return false;
		}
	}
	return true;
}

static void shed_homes(struct tier_pool *pool)
{
	unsigned int i;

	for (i = 0; i < SHEDS_A_STEP * TIER_MAX_MEMBERS; i++) {
		spin_lock_irq(&pool->lock);
		tier_homes_shed_fenced(pool->space, i % TIER_MAX_MEMBERS);
		spin_unlock_irq(&pool->lock);
	}
}

/* What cannot be read is tried again, but ever more rarely. */
static unsigned long end_pass(struct tier_evacuation *e, struct tier_pool *pool)
{
	u64 failed = tier_moves_totals(pool->moves).failed;
	unsigned long gap;

	e->bad_passes = failed == e->failed_moves ? 0 : e->bad_passes + 1;
	e->failed_moves = failed;
	e->volume = 0;
	e->resting = true;
	gap = PASS_GAP << min_t(unsigned int, e->bad_passes, MAX_BACKOFF_SHIFT);
	/* Moves that fail after their pass has ended count against the next. */
	e->next_pass = jiffies + gap;
	return gap;
}

unsigned long tier_evacuate(struct tier_evacuation *e, struct tier_pool *pool,
			    struct tier_policy *policy, u32 day_seconds)
{
	const u64 *setting = pool->store->state.settings.value;
	bool fenced = tier_pool_usage(pool->space).fenced;
	long rest = e->next_pass - jiffies;
	unsigned long fuller = 0;

	if (e->evening_due && !fenced && setting[TIER_SET_MIGRATE] &&
	    !tier_window_wait(setting[TIER_SET_MIGRATE_WINDOW], day_seconds)) {
		fuller = overloaded(pool);
		e->evening_due = fuller;
	}
	if (!fenced && !fuller)
		return MAX_JIFFY_OFFSET;

	if (fenced)
		shed_homes(pool);
	if (e->resting && rest > 0)
		return rest;
	e->resting = false;
	if (!scan(e, pool, policy, fuller))
		return 1;
	if (fuller)
		e->evening_due = false;
	return end_pass(e, pool);
}

int tier_salvage(struct tier_pool *pool, unsigned int m,
		 struct tier_error *error)
{
	struct tier_member *member = &pool->member[m];
	int r = tier_pool_check_writable(pool, error);

	if (r)
		return r;
	if (!(pool->store->label.member[m].flags & TIER_MEMBER_DRAINING))
		return tier_fail(error, -EINVAL, "Member is not being drained",
				 "drain %pg first", member->bdev);
	if (!disk_live(member->bdev->bd_disk))
		return tier_fail(error, -ENODEV, "Member is gone",
				 "attach %pg again, and restart the pool",
				 member->bdev);
	tier_mover_pause(pool->mover);
	set_bit(TIER_SALVAGING, &member->flags);
	tier_mover_resume(pool->mover);
	return 0;
}
