// SPDX-License-Identifier: GPL-2.0
/* Judges what a cut has left by what the volumes had promised. */
#include "format/remains.h"

#include "world.h"

/* One slot of a volume, as promised and as found. */
struct slot {
	struct world *world;
	const struct volume *volume;
	const struct tier_volume_state *found;
	vslot_t number;
	mslot_t place;
	mslot_t second;
};

static _Noreturn void condemn(const struct slot *slot, const char *what)
{
	world_fail(slot->world,
		   "a cut leaves %s, in slot %u of %s (places %#x and %#x, disks %#lx gone)",
		   what, slot->number, slot->volume->name, slot->place,
		   slot->second, slot->world->gone);
}

static void judge_words(const struct slot *slot, const u64 *words,
			const char *which)
{
	const struct medium *medium = &slot->volume->medium;
	u32 i, count = slot->world->slot_sectors, sector = slot->number * count;
	char what[160];

	if (!memcmp(words, medium->durable + sector, count * sizeof(u64)))
		return;
	for (i = 0; i < count; i++, sector++) {
		if (medium_may_hold(medium, sector, words[i]) ||
		    past_rivals(slot->volume, sector, words[i]))
			continue;
		snprintf(what, sizeof(what),
			 "%#llx in sector %u%s, where event %u promised %#llx",
			 words[i], sector, which, medium->durable_since[sector],
			 medium->durable[sector]);
		condemn(slot, what);
	}
}

static bool is_there(const struct slot *slot, mslot_t place)
{
	return place && slot->world->store->device[tier_mslot_member(place)];
}

static bool is_sound(const struct slot *slot, mslot_t place)
{
	const struct tier_label *label = &slot->world->store->label;

	return is_there(slot, place) &&
	       !(label->member[tier_mslot_member(place)].flags &
		 TIER_MEMBER_FAILED);
}

/* A cut may apply a write that failed, though a copy has read the place since. */
static bool agree(const struct slot *slot, const u64 *one, const u64 *other)
{
	const struct medium *medium = &slot->volume->medium;
	u32 i, count = slot->world->slot_sectors, sector = slot->number * count;

	for (i = 0; i < count; i++, sector++) {
		if (one[i] != other[i] &&
		    !medium_has_failed(medium, sector, one[i]) &&
		    !medium_has_failed(medium, sector, other[i]))
			return false;
	}
	return true;
}

/* The first place may be lost at any time, so the second is held to as much. */
static void judge_second(const struct slot *slot, const u64 *first)
{
	struct world *world = slot->world;
	const u64 *words = cut_second(world, slot->found, slot->number);

	if (!words)
		return;
	world->tally.pairs++;
	judge_words(slot, words, " of the second place");
	if (!tier_mslot_before(slot->place, world->store->state.seconds.unsure))
		return;
	world->tally.settled++;
	if (!agree(slot, first, words))
		condemn(slot, "a settled pair that differs");
}

/* Returns whether it is stranded. */
static bool judge_slot(const struct slot *slot)
{
	struct world *world = slot->world;
	const u64 *words = cut_slot(world, slot->found, slot->number);
	bool stranded = cut_strands(world, slot->found, slot->number);

	world->tally.lost += test_bit(slot->number, slot->found->lost);
	world->tally.disbelieved += slot->second &&
				    is_there(slot, slot->place) &&
				    !is_sound(slot, slot->place);
	world->tally.doubted += cut_doubts(world, slot->found, slot->number);
	if (stranded && !cut_doubts(world, slot->found, slot->number) &&
	    (is_sound(slot, slot->place) || is_sound(slot, slot->second)))
		condemn(slot, "stranded what has a sound place");
	if (stranded && world->gone & ~slot->volume->survives)
		return true;
	judge_words(slot, words, stranded ? ", which is stranded" : "");
	judge_second(slot, words);
	return stranded;
}

/* Until the pool has started, the other copy of the log may be a commit apart. */
static bool may_differ(const struct world *world)
{
	return world->opening && world->gone != world->absent;
}

/* Adds the volume's slots to @slots, and returns how many are stranded. */
static u32 judge_volume(struct world *world, const struct volume *volume,
			u64 *slots)
{
	struct slot slot = {
		.world = world,
		.volume = volume,
		.found = cut_volume(world, volume),
	};
	u64 sectors = slot.found ? slot.found->sectors : 0;
	u32 stranded = 0;

	if (!volume->promised && !volume->announced)
		return 0;
	if (sectors != volume->promised && sectors != volume->announced) {
		if (may_differ(world))
			return 0;
		world_fail(world, "a cut leaves %s with %llu sectors, not %u",
			   volume->name, sectors, volume->promised);
	}
	for (; slot.found && slot.number < slot.found->slots; slot.number++) {
		slot.place = slot.found->map[slot.number];
		slot.second = tier_seconds_get(&world->store->state.seconds,
					       slot.place);
		stranded += judge_slot(&slot);
	}
	*slots += slot.number;
	return stranded;
}

static void judge_pool(struct world *world)
{
	const struct tier_store *store = world->store;
	u64 slots = 0, stranded = 0;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(world->volume); i++)
		stranded += judge_volume(world, &world->volume[i], &slots);
	world->tally.stranded += stranded;
	if (store) {
		world->tally.lines += store->state.wlog.lines.lines;
		world->tally.parts += store->state.parts.count;
		world->tally.noted += store->state.wlog.noted !=
				      store->state.wlog.serial;
	}
	if (!store || (slots != store->state.slots && may_differ(world)))
		return;
	if (slots != store->state.slots)
		world_fail(world, "a cut brings back a deleted volume");
	if (stranded != tier_store_stranded(store))
		world_fail(world,
			   "a cut leaves %llu slots unreadable, not %llu",
			   stranded, tier_store_stranded(store));
	if (!world->opening && tier_store_may_go_on(store) != !stranded)
		world_fail(world, "a cut leaves a pool that %s go on unasked",
			   stranded ? "would" : "would not");
}

/* With another member already in trouble, no copy of the log may be current. */
static bool must_come_up(const struct world *world)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(world->volume); i++) {
		if (world->volume[i].survives & world->gone)
			return true;
	}
	return !world->gone ||
	       !(may_differ(world) ||
		 (world->faulty | world->absent) & ~world->gone);
}

bool judge(struct world *world, unsigned long gone)
{
	struct tier_error error;

	if (!cut_load(world, gone, &error)) {
		judge_pool(world);
		return true;
	}
	if (must_come_up(world))
		world_fail(world,
			   "a cut leaves a pool that does not come up (disks %#lx gone): %s",
			   gone, error.detail);
	return false;
}

void judge_all(struct world *world)
{
	unsigned long upper = cut_upper_disks(world);
	bool bereft = false;
	unsigned int i;

	judge(world, 0);
	for_each_set_bit(i, &upper, RECORD_DISKS)
		bereft |= judge(world, BIT(i)) && world->store;
	world->tally.bereft += bereft;
}
