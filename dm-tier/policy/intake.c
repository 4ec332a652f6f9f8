// SPDX-License-Identifier: GPL-2.0
#include "policy/intake.h"

/* After so many hits in a row, one stretch of them in every few is counted. */
#define CRUISE_HITS 8192
#define CRUISE_STRETCH 512
#define CRUISE_SHARE 8

/* Whether new data may have landed where an order does not want it. */
static bool against_orders(const struct tier_intake *in,
			   const struct tier_event *event)
{
	enum tier_placement placement =
		in->setup->volume[event->volume].placement;
	u32 shift = in->setup->geometry.slot_shift - TIER_SECTOR_SHIFT;
	u8 head = tier_pins_tier(in->pins, event->volume,
				 event->sector >> shift);
	u8 tail = tier_pins_tier(in->pins, event->volume,
				 (event->sector + event->sectors - 1) >> shift);

	return (head && head != event->level) ||
	       (tail && tail != event->level) ||
	       (placement == TIER_PLACE_LOWEST &&
		event->level != in->setup->slowest) ||
	       (placement == TIER_PLACE_HIGHEST &&
		event->level != in->setup->fastest);
}

/*
 * While nothing is missed, there is nothing to decide, and a sample ranks the
 * residents as well as all hits would. Stretches keep streams recognisable.
 */
static bool skips_hit(struct tier_intake *in)
{
	if (++in->hits == CRUISE_HITS + CRUISE_SHARE * CRUISE_STRETCH)
		in->hits = CRUISE_HITS;
	return in->hits >= CRUISE_HITS + CRUISE_STRETCH &&
	       in->tracker->rules.recency && in->tracker->rules.age_by_traffic;
}

/* No event will tell of these slots' first writes, which are about to come. */
static void see_slots_ahead(struct tier_intake *in,
			    const struct tier_event *event)
{
	u32 chunk = tier_setup_chunk_slots(in->setup);
	u32 shift = in->setup->geometry.slot_shift - TIER_SECTOR_SHIFT;
	u32 extent_shift = tier_tracker_extent_shift(in->tracker);
	vslot_t slot = event->sector >> shift;

	while (++slot % chunk &&
	       slot < in->setup->volume[event->volume].slots) {
		u8 pinned = tier_pins_tier(in->pins, event->volume, slot);

		if (pinned && pinned != event->level)
			tier_orders_unsettle(in->orders);
		tier_tracker_welcome(in->tracker, event->volume,
				     slot >> extent_shift);
	}
}

static void see_arrival(struct tier_intake *in, const struct tier_event *event)
{
	const struct tier_volume_setup *v = &in->setup->volume[event->volume];
	bool write = event->flags & TIER_EVENT_WRITE;
	bool first = event->flags & TIER_EVENT_UNMAPPED;
	struct tier_event hit;

	if (unlikely(first)) {
		if (!write)
			return;
		if (against_orders(in, event))
			tier_orders_unsettle(in->orders);
		if (event->flags & TIER_EVENT_AHEAD)
			see_slots_ahead(in, event);
	}
	tier_round_note_traffic(in->round);
	in->arrivals++;
	tier_spill_see(in->spill, event);
	/* Only promote_after counts the accesses that lines have served. */
	if (event->flags & TIER_EVENT_LINE) {
		if (!in->tracker->rules.promote_heat) {
			tier_tracker_pass(in->tracker);
			return;
		}
		hit = *event;
		hit.level = in->setup->slowest;
		event = &hit;
	}
	/* Loading a volume that is held low says nothing about its use. */
	if (write && v->placement == TIER_PLACE_LOWEST)
		return;
	/* Its slot is where it should be, so it is no miss. */
	if (event->flags & TIER_EVENT_SPILLED) {
		hit = *event;
		hit.level = in->setup->fastest;
		event = &hit;
	}
	if (first || event->level != in->setup->fastest)
		in->hits = 0;
	else if (skips_hit(in))
		return;
	tier_tracker_see(in->tracker, event,
			 in->mandate->migrating && !first &&
				 tier_setup_follows_heat(in->setup,
							 event->volume));
}

/* A read that has awaited a fill has been to two tiers. */
static bool times_its_tier(const struct tier_intake *in,
			   const struct tier_event *done)
{
	if (done->flags & TIER_EVENT_WHOLE)
		return false;
	if (done->flags & TIER_EVENT_SPILLED)
		return true;
	if (done->flags & TIER_EVENT_LINE)
		return done->level == in->setup->fastest;
	return done->level && !(done->flags & TIER_EVENT_UNMAPPED);
}

/* Spilled reads may queue by design, which says nothing of what a miss costs. */
static void see_completion(struct tier_intake *in,
			   const struct tier_event *done)
{
	tier_spill_see(in->spill, done);
	if (!(done->flags & TIER_EVENT_SPILLED))
		tier_speed_sample(in->speed, done,
				  tier_pace_disturbs(in->pace));
}

void tier_intake_record(struct tier_intake *in, const struct tier_event *events,
			u32 count)
{
	const struct tier_event *event;

	for (event = events; event < events + count; event++) {
		if (unlikely(event->volume >= TIER_MAX_VOLUMES ||
			     event->level >= TIER_LEVELS ||
			     !in->setup->volume[event->volume].slots))
			continue;
		if (event->flags & TIER_EVENT_DONE) {
			if (times_its_tier(in, event))
				see_completion(in, event);
		} else if (event->level || event->flags & TIER_EVENT_UNMAPPED) {
			see_arrival(in, event);
		}
	}
}
