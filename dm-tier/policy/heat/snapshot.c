// SPDX-License-Identifier: GPL-2.0
#include "policy/heat/snapshot.h"

struct walk {
	void (*visit)(struct walk *walk, const struct tier_heat_run *run);
	struct tier_heat_run run;
	const struct tier_tracker *tracker;
	const struct tier_geometry *geometry;
	struct tier_tracker *heir;
	struct tier_heat_run *saved;
	u32 count;
	u32 room;
	u32 least; /* doublings of heat below which nothing is saved */
	u32 room_for_least;
	u32 runs[33]; /* by doublings of heat */
};

static void end_run(struct walk *w)
{
	if (w->run.count)
		w->visit(w, &w->run);
	w->run.count = 0;
}

static void add(struct walk *w, u16 volume, vslot_t slot, u32 count)
{
	struct tier_heat_run *run = &w->run;
	u32 heat = tier_tracker_slot_heat(w->tracker, volume, slot);

	if (!heat)
		return;
	if (run->count && run->volume == volume &&
	    run->slot + run->count == slot && run->count + count <= U16_MAX &&
	    fls64(run->heat) == fls64(heat)) {
		run->heat =
			div_u64((u64)run->heat * run->count + (u64)heat * count,
				run->count + count);
		run->count += count;
		return;
	}
	end_run(w);
	*run = (struct tier_heat_run){ slot, heat, count, volume };
}

static void walk_zones(struct walk *w)
{
	const struct tier_zones *zones = &w->tracker->zones;
	u32 shift = tier_tracker_extent_shift(w->tracker), i;

	for (i = 0; i < zones->count; i++) {
		const struct tier_zone *zone = &zones->zone[i];
		u64 bits;

		for (bits = zone->touched; bits; bits &= bits - 1)
			add(w, zone->volume,
			    (zone->number << TIER_ZONE_SHIFT | __ffs64(bits))
				    << shift,
			    BIT(shift));
		if (!(i % 256))
			tier_yield();
	}
}

/* Those that the zones have forgotten. */
static void walk_residents(struct walk *w, u8 tier)
{
	const struct tier_tracker *t = w->tracker;
	u32 shift = tier_tracker_extent_shift(t), index;

	for (index = 0; index < w->geometry->slots[tier]; index++) {
		const struct tier_zone *zone;
		vslot_t slot;
		u16 volume;

		if (!(index % 4096))
			tier_yield();
		if (!tier_view_resident(t->view, tier, index, &volume, &slot))
			continue;
		zone = tier_zones_find(&t->zones, volume, slot >> shift);
		if (!zone || !(zone->touched & tier_zone_bit(slot >> shift)))
			add(w, volume, slot, 1);
	}
}

static void walk(struct walk *w)
{
	u8 slowest = TIER_LEVELS - 1, tier;

	while (slowest && !w->geometry->slots[slowest])
		slowest--;
	walk_zones(w);
	for (tier = 1; tier < slowest; tier++)
		walk_residents(w, tier);
	end_run(w);
}

static void count_run(struct walk *w, const struct tier_heat_run *run)
{
	w->runs[fls64(run->heat)]++;
}

static void save_run(struct walk *w, const struct tier_heat_run *run)
{
	u32 doublings = fls64(run->heat);

	if (doublings < w->least || w->count == w->room)
		return;
	if (doublings == w->least) {
		if (!w->room_for_least)
			return;
		w->room_for_least--;
	}
	w->saved[w->count++] = *run;
}

u32 tier_snapshot_save(const struct tier_tracker *t,
		       const struct tier_geometry *geometry,
		       struct tier_heat_run *runs, u32 max)
{
	struct walk w = {
		.visit = count_run,
		.tracker = t,
		.geometry = geometry,
		.saved = runs,
		.room = max,
		.least = ARRAY_SIZE(w.runs) - 1,
		.room_for_least = max,
	};

	walk(&w);
	while (w.least && w.runs[w.least] < w.room_for_least)
		w.room_for_least -= w.runs[w.least--];
	w.visit = save_run;
	walk(&w);
	return w.count;
}

static void bequeath(struct walk *w, const struct tier_heat_run *run)
{
	u32 shift = w->heir->shape.extent_shift;
	u64 extent, end;

	if (run->volume >= TIER_MAX_VOLUMES || !run->count || !run->heat)
		return;
	end = min_t(u64, (((u64)run->slot + run->count - 1) >> shift) + 1,
		    w->heir->extents[run->volume]);
	for (extent = run->slot >> shift; extent < end; extent++)
		tier_tracker_inherit(w->heir, run->volume, extent, run->heat);
}

/* An extent that is split shares its heat out. */
static void transfer_run(struct walk *w, const struct tier_heat_run *run)
{
	u32 from = tier_tracker_extent_shift(w->tracker),
	    to = w->heir->shape.extent_shift;
	struct tier_heat_run share = *run;

	if (from > to)
		share.heat >>= from - to;
	bequeath(w, &share);
}

void tier_snapshot_restore(struct tier_tracker *t,
			   const struct tier_heat_run *runs, u32 count)
{
	struct walk w = { .heir = t };
	u32 i;

	for (i = 0; i < count; i++) {
		bequeath(&w, &runs[i]);
		tier_yield();
	}
}

void tier_snapshot_transfer(const struct tier_tracker *t,
			    const struct tier_geometry *geometry,
			    struct tier_tracker *heir)
{
	struct walk w = {
		.visit = transfer_run,
		.tracker = t,
		.geometry = geometry,
		.heir = heir,
	};

	walk(&w);
	heir->agings = t->agings;
}
