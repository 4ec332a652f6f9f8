// SPDX-License-Identifier: GPL-2.0
/* The policy's life cycle, and where events and ticks enter it. */
#include "policy/state.h"

#define MIN_PLAN 256
#define MAX_PLAN 16384
#define PREVIEW_EXTENTS 8192

/* Access times and headroom change slowly. */
#define REVIEW_NS (20 * TIER_MS)
/* A miss that has waited this long no longer says what is needed now. */
#define WEED_NS TIER_SECOND
/* How soon the planner is called again while it has work. */
#define POLL_NS (2 * TIER_MS)
#define BUSY_POLL_NS (20 * TIER_MS)

/* After so many hits in a row, one stretch of them in every few is counted. */
#define CRUISE_HITS 8192
#define CRUISE_STRETCH 512
#define CRUISE_SHARE 8

static u32 plan_size(const struct tier_geometry *geometry)
{
	u64 fast = geometry->slots[1];

	if (geometry->slots[3])
		fast += geometry->slots[2];
	return clamp_t(u64, fast, MIN_PLAN, MAX_PLAN);
}

static u64 own_memory(const struct tier_geometry *geometry)
{
	return sizeof(struct tier_policy) +
	       (plan_size(geometry) + 2 * PREVIEW_EXTENTS) *
		       sizeof(struct tier_extent_wish);
}

static u64 pool_slots(const struct tier_geometry *geometry)
{
	return (u64)geometry->slots[1] + geometry->slots[2] +
	       geometry->slots[3];
}

u64 tier_policy_memory(const struct tier_geometry *geometry,
		       const struct tier_settings *settings)
{
	struct tier_tracker_shape shape;

	tier_tracker_shape(&shape, geometry, settings);
	return own_memory(geometry) +
	       tier_tracker_memory(&shape, pool_slots(geometry));
}

static void review(struct tier_policy *p)
{
	u32 tier;

	p->reviewed_ns = p->pace.now_ns;
	tier_room_review(p);
	tier_speed_update(&p->speed, &p->geometry, &p->settings);
	p->pace.gentle = p->speed.alike && p->settings.value[TIER_SET_PAYBACK];
	for (tier = 1; tier < TIER_LEVELS; tier++)
		p->tracker->rules.move_time[tier] =
			min(p->speed.access_ns[tier], TIER_SECOND) >> 10;
}

static void apply(struct tier_policy *p, const struct tier_settings *settings)
{
	struct tier_tracker_rules *rules = &p->tracker->rules;
	const u64 *value = settings->value;
	u64 after = value[TIER_SET_PROMOTE_AFTER];

	p->settings = *settings;
	if (p->pace.rate != value[TIER_SET_MIGRATE_RATE])
		p->pace.ready_ns = 0;
	p->pace.rate = value[TIER_SET_MIGRATE_RATE];
	p->pace.budget = value[TIER_SET_MIGRATE_BUDGET];
	/* The next tick looks at the window. */
	p->migrating = value[TIER_SET_MIGRATE] &&
		       value[TIER_SET_MIGRATE_WINDOW] == TIER_WINDOW_ALWAYS;
	rules->fastest = p->fastest;
	rules->promote_heat = after == TIER_AUTO ? 0 : after * TIER_HEAT_UNIT;
	rules->age_by_traffic = value[TIER_SET_AGING] == TIER_AGING_ADAPTIVE;
	rules->scan_filter = value[TIER_SET_SCAN_FILTER];
	rules->burst_filter = value[TIER_SET_BURST_FILTER] &&
			      after == TIER_AUTO;
	rules->neighbourhood = value[TIER_SET_NEIGHBOURHOOD] &&
			       after == TIER_AUTO;
	rules->recency = value[TIER_SET_RECENCY];
	tier_planner_cancel(p);
	review(p);
}

static void link_tiers(struct tier_policy *p)
{
	u8 tier;

	for (tier = TIER_LEVELS - 1; tier; tier--) {
		if (!p->geometry.slots[tier])
			continue;
		p->level[tier].below = p->fastest;
		p->fastest = tier;
		if (!p->slowest)
			p->slowest = tier;
	}
	p->pace.slowest = p->slowest;
	p->pace.slot_shift = p->geometry.slot_shift;
}

struct tier_policy *tier_policy_create(struct tier_view *view,
				       const struct tier_geometry *geometry,
				       const struct tier_settings *settings)
{
	struct tier_policy *p = tier_calloc(1, sizeof(*p));
	struct tier_tracker_shape shape;

	if (!p)
		return NULL;
	p->view = view;
	p->geometry = *geometry;
	link_tiers(p);
	tier_victims_init(p);
	tier_tracker_shape(&shape, geometry, settings);
	p->tracker = tier_tracker_create(&shape, view);
	p->targets = tier_targets_create(view, geometry, settings);
	if (!p->tracker || !p->targets ||
	    tier_ranking_init(&p->round.plan, plan_size(geometry)) ||
	    tier_ranking_init(&p->preview_hot, PREVIEW_EXTENTS) ||
	    tier_ranking_init(&p->preview_cold, PREVIEW_EXTENTS)) {
		tier_policy_destroy(p);
		return NULL;
	}
	p->round.due_ns = U64_MAX;
	apply(p, settings);
	return p;
}

void tier_policy_destroy(struct tier_policy *p)
{
	if (!p)
		return;
	tier_ranking_exit(&p->preview_cold);
	tier_ranking_exit(&p->preview_hot);
	tier_ranking_exit(&p->round.plan);
	if (p->targets)
		tier_targets_destroy(p->targets);
	tier_tracker_destroy(p->tracker);
	tier_free(p);
}

static struct tier_tracker *new_tracker(struct tier_policy *p,
					const struct tier_tracker_shape *shape)
{
	struct tier_tracker *t = tier_tracker_create(shape, p->view);
	u32 volume;

	for (volume = 0; t && volume < TIER_MAX_VOLUMES; volume++) {
		if (tier_tracker_set_volume(t, volume,
					    p->volume[volume].slots)) {
			tier_tracker_destroy(t);
			return NULL;
		}
	}
	return t;
}

static bool same_shape(const struct tier_tracker_shape *a,
		       const struct tier_tracker_shape *b)
{
	return a->fast_extents == b->fast_extents &&
	       a->slot_shift == b->slot_shift &&
	       a->extent_shift == b->extent_shift &&
	       a->heat.counters == b->heat.counters &&
	       a->heat.hashes == b->heat.hashes &&
	       a->heat.counter_bytes == b->heat.counter_bytes &&
	       a->heat.conservative == b->heat.conservative;
}

/* What was not worth a move before may be now. */
static void reconsider(struct tier_policy *p)
{
	p->round.quiet = 0;
	p->round.stale |= p->tracker->clock || p->tracker->past;
}

int tier_policy_configure(struct tier_policy *p,
			  const struct tier_settings *settings)
{
	struct tier_tracker *tracker = NULL;
	struct tier_tracker_shape shape;
	int err;

	tier_tracker_shape(&shape, &p->geometry, settings);
	if (!same_shape(&shape, &p->tracker->shape)) {
		tracker = new_tracker(p, &shape);
		if (!tracker)
			return -ENOMEM;
	}
	err = tier_targets_configure(p->targets, settings);
	if (err) {
		tier_tracker_destroy(tracker);
		return err;
	}
	if (tracker) {
		tier_snapshot_transfer(p, tracker);
		tier_tracker_destroy(p->tracker);
		p->tracker = tracker;
	}
	apply(p, settings);
	reconsider(p);
	return 0;
}

static void set_placement(struct tier_policy *p, u16 volume,
			  enum tier_placement placement)
{
	struct tier_volume_state *v = &p->volume[volume];

	p->held_high -= v->placement == TIER_PLACE_HIGHEST;
	p->held_high += placement == TIER_PLACE_HIGHEST;
	v->placement = placement;
	tier_planner_cancel(p);
}

int tier_policy_set_volume(struct tier_policy *p, u16 volume, u32 slots,
			   const struct tier_settings *settings)
{
	struct tier_volume_state *v = &p->volume[volume];
	int err = tier_tracker_set_volume(p->tracker, volume, slots);

	if (!err)
		err = tier_targets_set_volume(p->targets, volume, slots,
					      settings);
	if (err) {
		/* Going back to fewer slots allocates nothing. */
		tier_tracker_set_volume(p->tracker, volume, v->slots);
		return err;
	}
	v->slots = slots;
	p->orders.errand.end =
		min(p->orders.errand.end,
		    p->volume[p->orders.errand.wish.volume].slots);
	set_placement(p, volume, settings->value[TIER_SET_PLACEMENT]);
	reconsider(p);
	return 0;
}

void tier_policy_remove_volume(struct tier_policy *p, u16 volume)
{
	struct tier_orders *o = &p->orders;
	u32 i;

	set_placement(p, volume, TIER_PLACE_AUTO);
	memset(&p->volume[volume], 0, sizeof(p->volume[volume]));
	if (o->errand.wish.volume == volume)
		o->errand.end = 0;
	for (i = 0; i < o->promotions; i++)
		if (o->promotion[i].volume == volume)
			o->promotion[i].count = 0;
	tier_tracker_remove_volume(p->tracker, volume);
	tier_targets_remove_volume(p->targets, volume);
	reconsider(p);
}

/* Whether new data may have landed where an order does not want it. */
static bool against_orders(const struct tier_policy *p,
			   const struct tier_event *event)
{
	enum tier_placement placement = p->volume[event->volume].placement;
	u32 shift = p->geometry.slot_shift - TIER_SECTOR_SHIFT;
	u8 head = tier_orders_pinned(p, event->volume, event->sector >> shift);
	u8 tail = tier_orders_pinned(p, event->volume,
				     (event->sector + event->sectors - 1) >>
					     shift);

	return (head && head != event->level) ||
	       (tail && tail != event->level) ||
	       (placement == TIER_PLACE_LOWEST && event->level != p->slowest) ||
	       (placement == TIER_PLACE_HIGHEST && event->level != p->fastest);
}

/*
 * While nothing is missed, there is nothing to decide, and a sample ranks the
 * residents as well as all hits would. Stretches keep streams recognisable.
 */
static bool skips_hit(struct tier_policy *p)
{
	if (++p->hits == CRUISE_HITS + CRUISE_SHARE * CRUISE_STRETCH)
		p->hits = CRUISE_HITS;
	return p->hits >= CRUISE_HITS + CRUISE_STRETCH &&
	       p->tracker->rules.recency && p->tracker->rules.age_by_traffic;
}

static bool is_spilled(const struct tier_policy *p,
		       const struct tier_event *event)
{
	u32 shift = p->geometry.slot_shift - TIER_SECTOR_SHIFT;

	return p->spill.share && event->level == p->level[p->fastest].below &&
	       tier_spill_holds(p, event->volume, event->sector >> shift);
}

/* No event will tell of these slots' first writes, which are about to come. */
static void see_slots_ahead(struct tier_policy *p,
			    const struct tier_event *event)
{
	u32 chunk = BIT(tier_move_shift(p->geometry.slot_shift));
	u32 shift = p->geometry.slot_shift - TIER_SECTOR_SHIFT;
	vslot_t slot = event->sector >> shift;

	while (++slot % chunk && slot < p->volume[event->volume].slots) {
		u8 pinned = tier_orders_pinned(p, event->volume, slot);

		p->orders.unsettled |= pinned && pinned != event->level;
		tier_tracker_welcome(p->tracker, event->volume,
				     slot >> tier_extent_shift(p));
	}
}

static void see_arrival(struct tier_policy *p, const struct tier_event *event)
{
	const struct tier_volume_state *v = &p->volume[event->volume];
	bool write = event->flags & TIER_EVENT_WRITE;
	bool first = event->flags & TIER_EVENT_UNMAPPED;
	struct tier_event hit;

	if (unlikely(first)) {
		if (!write)
			return;
		p->orders.unsettled |= against_orders(p, event);
		if (event->flags & TIER_EVENT_AHEAD)
			see_slots_ahead(p, event);
	}
	p->round.traffic = true;
	p->arrivals = true;
	p->spill.requests++;
	p->spill.slow_requests += event->level != p->fastest;
	/* Loading a volume that is held low says nothing about its use. */
	if (write && v->placement == TIER_PLACE_LOWEST)
		return;
	/* It is where it should be, so it is no miss. */
	if (event->level != p->fastest && is_spilled(p, event)) {
		hit = *event;
		hit.level = p->fastest;
		event = &hit;
	}
	if (first || event->level != p->fastest)
		p->hits = 0;
	else if (skips_hit(p))
		return;
	tier_tracker_see(p->tracker, event,
			 p->migrating && !first &&
				 tier_follows_heat(p, event->volume));
}

void tier_policy_record(struct tier_policy *p, const struct tier_event *events,
			u32 count)
{
	const struct tier_event *event;

	if (!count)
		return;
	tier_targets_record(p->targets, events, count);
	for (event = events; event < events + count; event++) {
		if (unlikely(event->volume >= TIER_MAX_VOLUMES ||
			     event->level >= TIER_LEVELS ||
			     !p->volume[event->volume].slots))
			continue;
		if (event->flags & TIER_EVENT_DONE) {
			if (event->level &&
			    !(event->flags & TIER_EVENT_UNMAPPED))
				tier_speed_sample(&p->speed, event,
						  tier_pace_disturbs(&p->pace));
		} else if (event->level || event->flags & TIER_EVENT_UNMAPPED) {
			see_arrival(p, event);
		}
	}
}

static u64 tick_targets(struct tier_policy *p)
{
	struct tier_supply supply = {};
	u8 tier;

	for (tier = p->fastest; tier; tier = p->level[tier].below) {
		u32 capacity = tier_view_capacity(p->view, tier);

		supply.slots[tier] = capacity -
				     min(capacity, p->level[tier].headroom);
		supply.access_ns[tier] = p->speed.access_ns[tier];
	}
	return tier_targets_tick(p->targets, p->pace.now_ns, &supply);
}

static u64 tick_window(struct tier_policy *p, u32 day_seconds)
{
	u64 window = p->settings.value[TIER_SET_MIGRATE_WINDOW];
	u32 wait;

	if (window == TIER_WINDOW_ALWAYS ||
	    !p->settings.value[TIER_SET_MIGRATE])
		return U64_MAX;
	wait = tier_window_wait(window, day_seconds);
	if (p->migrating != !wait) {
		p->migrating = !wait;
		tier_planner_cancel(p);
		reconsider(p);
	}
	return wait ? wait * TIER_SECOND : U64_MAX;
}

static bool has_wishes(const struct tier_policy *p)
{
	return !tier_queue_empty(&p->tracker->misses) ||
	       !tier_queue_empty(&p->tracker->warm_zones) ||
	       tier_errand_active(&p->miss_errand) ||
	       tier_errand_active(&p->zone_errand) ||
	       p->round.phase == TIER_ROUND_MOVING || tier_spill_shedding(p);
}

u64 tier_policy_tick(struct tier_policy *p, u64 now_ns, u32 day_seconds)
{
	u64 delay, poll = p->pace.unfinished ? BUSY_POLL_NS : POLL_NS;
	bool spent = !tier_pace_affordable(&p->pace);

	p->effort = TIER_EFFORT;
	tier_pace_advance(&p->pace, now_ns, day_seconds);
	if (spent && tier_pace_affordable(&p->pace))
		reconsider(p);
	p->tracker->rules.time = now_ns >> 10;
	if (p->arrivals)
		p->pace.foreground_ns = now_ns;
	p->arrivals = false;
	if (!p->tracker->steady.settled)
		p->unsettled_ns = now_ns;
	if (now_ns - p->reviewed_ns >= REVIEW_NS || p->round.wanted)
		review(p);

	if (now_ns - p->weeded_ns >= WEED_NS) {
		tier_queue_weed(&p->tracker->misses);
		p->weeded_ns = now_ns;
	}
	tier_spill_tick(p);
	delay = tick_window(p, day_seconds);
	delay = min(delay, tick_targets(p));
	delay = min(delay, tier_round_tick(p));
	delay = min(delay, tier_orders_tick(p));
	if (has_wishes(p) || tier_planner_has_work(p))
		delay = min(delay, max(tier_pace_wait(&p->pace), poll));
	return delay;
}

void tier_policy_restore_spent(struct tier_policy *p, u64 bytes)
{
	/* It comes from disk, and must leave room for what is added. */
	p->pace.spent = min_t(u64, bytes, U64_MAX / 2);
}

u32 tier_policy_heat(struct tier_policy *p, u16 volume, vslot_t slot)
{
	if (volume >= TIER_MAX_VOLUMES)
		return 0;
	return tier_tracker_heat(p->tracker, volume,
				 slot >> tier_extent_shift(p));
}

void tier_policy_report(const struct tier_policy *p,
			struct tier_policy_report *report)
{
	u32 tier;

	*report = (struct tier_policy_report){
		.rounds = p->round.count,
		.overdue_rounds = p->round.overdue,
		.agings = p->tracker->agings,
		.memory = tier_policy_memory(&p->geometry, &p->settings) +
			  tier_targets_memory(p->targets),
		.filter_counters = p->tracker->shape.heat.counters,
		.headroom = (u64)p->level[p->fastest].headroom
			    << p->geometry.slot_shift,
		.budget_spent = p->pace.spent,
		.revision = tier_targets_revision(p->targets),
	};
	for (tier = 1; tier < TIER_LEVELS; tier++) {
		report->threshold[tier] = p->level[tier].threshold;
		report->access_ns[tier] = p->speed.access_ns[tier];
		if (p->speed.timing[tier].of_reads)
			report->measured_ns[tier] =
				p->speed.timing[tier].mean_ns;
	}
}

void tier_policy_report_volume(const struct tier_policy *p, u16 volume,
			       struct tier_volume_report *report)
{
	tier_targets_report(p->targets, volume, report);
}
