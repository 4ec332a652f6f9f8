// SPDX-License-Identifier: GPL-2.0
#include "placement/evacuate.h"
#include "base/clock.h"
#include "device/failure.h"
#include "map/damage.h"
#include "map/stock.h"
#include "placement/relay.h"
#include "space/alloc.h"
#include "space/shares.h"

#define SLOTS_A_STEP 65536
#define PASS_GAP (HZ / 10)
#define MAX_BACKOFF_SHIFT 10
/* Members are even enough within this share of the fuller, or these slots. */
#define EVEN_SHARE 16
#define EVEN_SLOTS 64

void tier_evacuation_init(struct tier_evacuation *e, struct tier_map *map,
			  struct tier_moves *moves,
			  const struct tier_state *state)
{
	*e = (struct tier_evacuation){ .map = map,
				       .moves = moves,
				       .state = state };
}

void tier_evacuation_restart(struct tier_evacuation *e)
{
	tier_forget_unreadable(e->map->damage);
	e->volume = 0;
	e->slot = 0;
	e->evening_due = true;
	e->bad_passes = 0;
	e->resting = false;
}

static bool uneven(struct tier_space *space, unsigned int from, unsigned int to)
{
	struct tier_usage fuller = tier_member_usage(space, from);
	struct tier_usage emptier = tier_member_usage(space, to);
	u32 slack = max_t(u32, fuller.mapped / EVEN_SHARE, EVEN_SLOTS);

	return emptier.available &&
	       fuller.mapped + fuller.seconds >
		       emptier.slots - emptier.available + slack;
}

/* A bit for each member that holds more than another of its tier. */
static unsigned long overloaded(struct tier_map *map)
{
	const struct tier_member *member = map->members->member;
	unsigned long members = 0;
	unsigned int from, to;

	for (from = 0; from < TIER_MAX_MEMBERS; from++) {
		for (to = 0; to < TIER_MAX_MEMBERS; to++) {
			if (member[from].bdev && member[to].bdev &&
			    !(tier_members_failed(map->members) &
			      (BIT(from) | BIT(to))) &&
			    member[from].tier == member[to].tier &&
			    uneven(tier_map_space(map), from, to))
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

/* For a slot in the room that the slowest tier owes to protected volumes. */
static u8 tier_to_yield_to(struct tier_space *space,
			   const struct tier_vmap *volume, u8 from)
{
	u8 tier;

	if (from != tier_space_slowest(space) || volume->protect ||
	    tier_shares_allowance(space) >= 0)
		return 0;
	for (tier = from - 1; tier && !tier_tier_usage(space, tier).available;
	     tier--)
		;
	return tier;
}

static bool is_frozen(const struct tier_evacuation *e)
{
	const struct tier_settings *settings =
		&e->state->volume[e->volume]->settings;

	return settings->value[TIER_SET_PLACEMENT] == TIER_PLACE_FROZEN;
}

static u32 run_length(struct tier_map *map, const struct tier_vmap *volume,
		      vslot_t slot, mslot_t mslot)
{
	u32 most = tier_chunk_rest(volume, slot, tier_map_chunk(map));
	u32 count = tier_slot_run(volume, slot, mslot, most);
	struct tier_range range =
		tier_range_of(volume, tier_slot_start(map->members, slot),
			      tier_slot_start(map->members, count));

	/* So that a bad block holds back no slot but its own. */
	return tier_is_unreadable(map->damage, range) ? 1 : count;
}

/* Whether the slot at the cursor should move; fills in how. */
static bool plan_move(const struct tier_evacuation *e, unsigned long fuller,
		      struct tier_move *move, unsigned long *avoid)
{
	const struct tier_vmap *volume = e->map->view.volume[e->volume];
	struct tier_space *space = tier_map_space(e->map);
	mslot_t mslot = tier_slot_place(volume, e->slot);
	unsigned int to, from = tier_mslot_member(mslot);

	if (mslot == TIER_UNMAPPED || tier_slot_busy(volume, e->slot) ||
	    !tier_member_of(e->map->members, mslot)->bdev)
		return false;
	move->from = tier_space_tier(space, mslot);

	if (tier_space_fenced(space, mslot)) {
		move->to = tier_with_room(space, move->from);
		*avoid = 0;
	} else if (fuller & BIT(from) && !is_frozen(e)) {
		to = tier_space_stripe(space, volume, e->slot, move->from);
		move->to = uneven(space, from, to) ? move->from : 0;
		*avoid = TIER_ALL_MEMBERS & ~BIT(to);
	} else {
		move->to = tier_to_yield_to(space, volume, move->from);
		*avoid = 0;
	}
	if (!move->to)
		return false;
	move->volume = e->volume;
	move->slot = e->slot;
	move->count = run_length(e->map, volume, e->slot, mslot);
	return true;
}

/* Returns whether it reached the end of the last volume. */
static bool scan(struct tier_evacuation *e, struct tier_policy *policy,
		 unsigned long fuller)
{
	u32 budget = SLOTS_A_STEP;

	while (e->volume < TIER_MAX_VOLUMES) {
		const struct tier_vmap *volume = e->map->view.volume[e->volume];
		struct tier_move move;
		unsigned long avoid;

		if (!budget--)
			return false;
		if (!volume || e->slot >= volume->slots) {
			e->volume++;
			e->slot = 0;
		} else if (!plan_move(e, fuller, &move, &avoid)) {
			e->slot++;
		} else if (tier_policy_admit(policy, &move)) {
			tier_relay_order(e->moves, policy, move, avoid,
					 TIER_EVACUATION);
			e->slot += move.count;
		} else {
			return false;
		}
	}
	return true;
}

/* What cannot be read is tried again, but ever more rarely. */
static unsigned long end_pass(struct tier_evacuation *e)
{
	u64 failed = tier_moves_totals(e->moves).failed;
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

unsigned long tier_evacuate(struct tier_evacuation *e,
			    struct tier_policy *policy)
{
	const u64 *setting = e->state->settings.value;
	bool fenced = tier_pool_usage(tier_map_space(e->map)).fenced;
	long rest = e->next_pass - jiffies;
	unsigned long fuller = 0;

	if (e->evening_due && !fenced && setting[TIER_SET_MIGRATE] &&
	    !tier_window_wait(setting[TIER_SET_MIGRATE_WINDOW],
			      tier_time_of_day())) {
		fuller = overloaded(e->map);
		e->evening_due = fuller;
	}
	if (!fenced && !fuller &&
	    tier_shares_allowance(tier_map_space(e->map)) >= 0)
		return MAX_JIFFY_OFFSET;

	if (fenced)
		tier_stock_shed_fenced(e->map);
	if (e->resting && rest > 0)
		return rest;
	e->resting = false;
	if (!scan(e, policy, fuller))
		return 1;
	if (fuller)
		e->evening_due = false;
	return end_pass(e);
}
