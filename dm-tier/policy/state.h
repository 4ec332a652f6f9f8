/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: Inside the policy
 *
 * The tracker turns requests into wishes. So do rounds, from heat, and orders,
 * from pins and placements. The planner takes each wish as an errand, finds it
 * room or a victim, asks the judge whether that pays, and hands out the moves
 * as the pace allows. Only those files include this one.
 */
#ifndef DM_TIER_POLICY_STATE_H
#define DM_TIER_POLICY_STATE_H

#include "policy/heat/tracker.h"
#include "policy/plan/pace.h"
#include "policy/plan/speed.h"
#include "policy/policy.h"
#include "policy/targets/targets.h"

/* Slots looked at between two ticks; what is left over waits for the next. */
#define TIER_EFFORT 16384

#define TIER_SHORTLIST 16
#define TIER_APPROVALS 128
#define TIER_PROMOTIONS 64

/* The least worthy residents that sampling has found, the very least last. */
struct tier_shortlist {
	struct tier_suspect {
		vslot_t slot; /* the first of its extent that may be left */
		u32 rank;
		u16 volume;
	} suspect[TIER_SHORTLIST];
	u32 count;
};

struct tier_victim {
	struct tier_move move;
	struct tier_worth worth;
	bool clean;
};

struct tier_volume_state {
	u32 slots; /* 0 if there is no such volume */
	u32 arriving[TIER_LEVELS]; /* slots */
	u32 leaving[TIER_LEVELS];
	enum tier_placement placement;
	struct tier_shortlist reserved[TIER_LEVELS - 1];
};

struct tier_level_state {
	struct tier_shortlist open; /* of volumes that hold more than owed */
	struct tier_victim survivor; /* the last that a wish lost to */
	u32 refusals; /* left to be made on its strength alone */
	u32 hand; /* the index that is sampled next */
	u32 stride;
	u32 barren; /* samples since one was fit to go */
	u32 leaving; /* slots */
	u32 promised; /* to approved moves */
	u32 headroom;
	u32 threshold; /* the least heat that belongs here */
	u8 below; /* the next slower tier, or 0 */
	bool stuck; /* headroom cannot be had until something changes */
};

/* A range of slots on its way through the planner. */
struct tier_errand {
	struct tier_extent_wish wish;
	vslot_t slot;
	vslot_t end;
	u32 earned; /* slots that it has evicted and not yet used */
	u8 to; /* 0 for the fastest that it can win */
	bool incomplete; /* some slots had to stay */
};

struct tier_approval {
	struct tier_move move;
	u8 urgency;
	u8 reason;
};

enum tier_round_phase {
	TIER_ROUND_IDLE,
	TIER_ROUND_SURVEY,
	TIER_ROUND_MOVING,
};

struct tier_round {
	enum tier_round_phase phase;
	struct tier_ranking plan;
	struct tier_errand errand;
	u64 due_ns;
	u64 count;
	u64 overdue;
	u64 census[TIER_GRADES]; /* slots */
	u32 cursor;
	u32 surveyed; /* extents */
	u32 started; /* the pace's count when the plan was made */
	u32 quiet; /* rounds in a row with no traffic */
	bool traffic; /* since the last one began */
	bool wanted; /* the next is asked for */
	bool asked; /* this one was */
	bool stale; /* the next must look at all zones, traffic or not */
	bool thorough; /* this one does */
};

struct tier_orders {
	const struct tier_pin *pins;
	u32 pin_count;
	struct tier_pin promotion[TIER_PROMOTIONS];
	u32 promotions;
	struct tier_errand errand;
	struct tier_turn turn;
	u32 next_pin;
	u32 next_volume;
	u32 retries;
	u64 retry_ns;
	vslot_t filler_slot;
	u16 filler_volume;
	bool unsettled; /* something may be where it must not be */
};

enum tier_spill_phase {
	TIER_SPILL_OFF,
	TIER_SPILL_SHEDDING,
	TIER_SPILL_MEASURING,
	TIER_SPILL_HOLDING,
};

/* Requests a second. */
struct tier_rates {
	u64 fast;
	u64 slow;
};

struct tier_spill {
	enum tier_spill_phase phase;
	u32 share;
	u32 step; /* the last that widened it */
	u32 copies; /* that this step may still make */
	u32 cursor;
	u32 calm; /* epochs in a row that invited a try */
	u32 strained; /* epochs in a row that asked for less */
	u32 skipped; /* epochs in a row that showed nothing */
	u32 failures;
	u32 requests; /* in this epoch */
	u32 slow_requests;
	struct tier_rates before; /* the last step */
	u64 slow_peak; /* requests a second, in any epoch */
	u64 epoch_ns;
	u64 retry_ns;
	bool capped; /* more would bring nothing */
	bool disturbed; /* by many copies, in this epoch */
};

struct tier_policy {
	struct tier_view *view;
	struct tier_geometry geometry;
	struct tier_settings settings;
	struct tier_tracker *tracker;
	struct tier_targets *targets;
	struct tier_speed speed;
	struct tier_pace pace;
	struct tier_round round;
	struct tier_orders orders;
	struct tier_spill spill;
	struct tier_errand zone_errand;
	struct tier_errand miss_errand;
	struct tier_approval approval[TIER_APPROVALS]; /* waiting for room */
	u32 approved;
	u32 issued;
	struct tier_turn host_turn;
	struct tier_turn headroom_turn;
	struct tier_ranking preview_hot;
	struct tier_ranking preview_cold;
	u64 reviewed_ns;
	u64 weeded_ns;
	u64 unsettled_ns; /* when the workload was last seen to change */
	u64 ration_ns; /* when a steady one may have its next promotion */
	u32 hits; /* in a row */
	s32 effort;
	u32 held_high; /* volumes with placement=highest */
	u8 fastest;
	u8 slowest;
	bool migrating; /* migrate=1, and within the window */
	bool arrivals; /* since the last tick */
	struct tier_level_state level[TIER_LEVELS];
	struct tier_volume_state volume[TIER_MAX_VOLUMES];
};

static inline u32 tier_extent_shift(const struct tier_policy *p)
{
	return p->tracker->shape.extent_shift;
}

static inline bool tier_follows_heat(const struct tier_policy *p, u16 volume)
{
	return p->volume[volume].slots &&
	       p->volume[volume].placement != TIER_PLACE_LOWEST &&
	       p->volume[volume].placement != TIER_PLACE_FROZEN;
}

static inline bool tier_errand_active(const struct tier_errand *errand)
{
	return errand->slot < errand->end;
}

/* room.c: who may have how much of a tier */
void tier_room_review(struct tier_policy *p);
/* Slots that nobody has been promised and that are free now. */
u32 tier_room_now(const struct tier_policy *p, u8 tier);
/* The same once moves have ended, less the headroom; negative if short. */
s64 tier_room_soon(const struct tier_policy *p, u8 tier);
bool tier_room_contested(const struct tier_policy *p);
bool tier_room_owed(const struct tier_policy *p, u16 volume, u8 tier);
/* Slots that others may take from a volume. */
u32 tier_room_borrowed(const struct tier_policy *p, u16 volume, u8 tier);

/* victims.c: what should leave a fast tier */
void tier_victims_init(struct tier_policy *p);
void tier_victims_forget(struct tier_policy *p);
void tier_victims_sample(struct tier_policy *p, u8 tier, u32 samples);
/* The best on a list, of at most @most slots; it stays listed until it moves. */
bool tier_victims_peek(struct tier_policy *p, struct tier_shortlist *list,
		       u8 tier, u32 most, struct tier_victim *victim);
/* Chooses the tier that it goes to. False if none has room. */
bool tier_victims_refuge(const struct tier_policy *p,
			 struct tier_victim *victim);
/* Whether sampling has been all round the tier in vain. */
bool tier_victims_exhausted(const struct tier_policy *p, u8 tier);
/* Its tier, if a move could take the slot now; otherwise 0. */
u8 tier_movable(struct tier_policy *p, u16 volume, vslot_t slot, bool *clean);

/* judge.c: whether a move pays */
bool tier_judge_fill(const struct tier_policy *p,
		     const struct tier_extent_wish *wish, u8 from, u8 to);
bool tier_judge_swap(const struct tier_policy *p,
		     const struct tier_extent_wish *wish,
		     const struct tier_victim *victim);
void tier_judge_promoted(struct tier_policy *p, const struct tier_move *move);
enum tier_urgency tier_judge_urgency(const struct tier_policy *p,
				     const struct tier_extent_wish *wish);

/* round.c */
/* Returns the nanoseconds until it wants to run again. */
u64 tier_round_tick(struct tier_policy *p);
void tier_round_finish(struct tier_policy *p);
void tier_round_cancel(struct tier_policy *p);
/* Offers the zone's @extents that could move up; counts them in any @census. */
void tier_round_survey_zone(struct tier_policy *p, const struct tier_zone *zone,
			    u64 extents, struct tier_ranking *ranking,
			    u64 *census);

/* orders.c: pins, promote and placement */
u64 tier_orders_tick(struct tier_policy *p);
void tier_orders_restart(struct tier_policy *p);
bool tier_orders_misplaced(const struct tier_policy *p, u16 volume);
/* Makes the errand active, if there is anything left to do. */
bool tier_orders_next(struct tier_policy *p);
/* Anything on the slowest tier that may go, to make room there. */
bool tier_orders_filler(struct tier_policy *p, struct tier_move *move);
/* The tier that a slot is pinned on, or 0. */
u8 tier_orders_pinned(const struct tier_policy *p, u16 volume, vslot_t slot);

/* spill.c: load that is better left off a saturated tier */
void tier_spill_tick(struct tier_policy *p);
void tier_spill_stop(struct tier_policy *p);
bool tier_spill_holds(const struct tier_policy *p, u16 volume, vslot_t slot);
bool tier_spill_shedding(const struct tier_policy *p);
bool tier_spill_next(struct tier_policy *p, struct tier_move *move);

/* planner.c */
void tier_planner_cancel(struct tier_policy *p);
bool tier_planner_has_work(const struct tier_policy *p);

/* snapshot.c */
void tier_snapshot_transfer(struct tier_policy *p, struct tier_tracker *to);

#endif
