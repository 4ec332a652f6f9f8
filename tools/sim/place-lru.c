// SPDX-License-Identifier: GPL-2.0
#include "sim/place-lru.h"

#include "sim/lru.h"

/* Evicts this far ahead, so that a promotion seldom waits for a commit. */
#define SLACK_SHARE 64
/* Misses are not promoted while so many earlier ones wait. */
#define BACKLOG 1024

struct cache {
	struct sim_lru *order; /* where extents belong */
	struct sim_lru *queues; /* those that are yet to be taken there */
	u32 room[SIM_LEVELS]; /* extents */
	u32 extent_shift;
};

static void send_to(struct cache *c, u64 key, u32 tier)
{
	if (sim_lru_find(c->queues, key) != tier)
		sim_lru_use(c->queues, key, tier);
}

static u32 backlog(const struct cache *c)
{
	u32 length = 0;

	for (u32 tier = 1; tier < SIM_LEVELS; tier++)
		length += sim_lru_length(c->queues, tier);
	return length;
}

static void touch(struct cache *c, u64 key, u32 slowest)
{
	if (backlog(c) >= BACKLOG && sim_lru_find(c->order, key) != 1)
		return;
	if (sim_lru_use(c->order, key, 1) == 1)
		return;
	send_to(c, key, 1);
	for (u32 tier = 1; tier < slowest; tier++) {
		if (sim_lru_length(c->order, tier) <= c->room[tier])
			return;
		key = sim_lru_oldest(c->order, tier);
		if (tier + 1 < slowest)
			sim_lru_use(c->order, key, tier + 1);
		else
			sim_lru_remove(c->order, key);
		send_to(c, key, tier + 1);
	}
}

static void record(struct sim *sim, const struct tier_event *events, u32 count)
{
	struct cache *c = sim->placer_data;
	u32 shift = c->extent_shift - TIER_SECTOR_SHIFT;

	for (const struct tier_event *e = events; e < events + count; e++) {
		u64 last = (e->sector + e->sectors - 1) >> shift;

		if (e->flags & TIER_EVENT_DONE || !e->level)
			continue;
		for (u64 extent = e->sector >> shift; extent <= last; extent++)
			touch(c, sim_lru_key(e->volume, extent),
			      sim->pool.slowest);
	}
}

/* Slots from @move's first, up to @end, that can go as one move. */
static u32 run_length(struct sim_pool *pool, const struct tier_move *move,
		      u64 end)
{
	u32 chunk = max(1U, 1U << TIER_CHUNK_SHIFT >> pool->slot_shift);
	u32 most = min(chunk - move->slot % chunk,
		       tier_view_free(&pool->view, move->to));
	u32 count = 0;

	for (; count < most && move->slot + count < end; count++) {
		struct tier_place place = tier_view_locate(&pool->view,
							   move->volume,
							   move->slot + count);

		if (place.tier != move->from || place.flags & TIER_SLOT_BUSY)
			break;
	}
	return count;
}

/* False if some of the extent has to wait. */
static bool move_extent(struct sim *sim, u64 key, u8 tier)
{
	const struct cache *c = sim->placer_data;
	struct sim_pool *pool = &sim->pool;
	u32 shift = c->extent_shift - pool->slot_shift;
	struct tier_move move = { .slot = (vslot_t)key << shift,
				  .volume = (u16)(key >>
						  SIM_KEY_VOLUME_SHIFT) };
	u64 end = move.slot + BIT_ULL(shift);

	for (; move.slot < end; move.slot += move.count) {
		struct tier_place place =
			tier_view_locate(&pool->view, move.volume, move.slot);

		if (place.flags & TIER_SLOT_BUSY ||
		    sim_mover_jobs(sim->mover) >= TIER_MAX_MOVES)
			return false;
		move.count = 1;
		if (!place.tier || place.tier == tier)
			continue;
		move.from = place.tier;
		move.to = tier;
		/* Two full tiers that wait for each other would wait for ever. */
		if (tier > place.tier && !tier_view_free(&pool->view, tier) &&
		    !sim_mover_jobs(sim->mover))
			move.to = (u8)pool->slowest;
		move.count = run_length(pool, &move, end);
		if (!move.count)
			return false;
		sim_mover_start(sim->mover, &move);
	}
	return true;
}

static u64 work(struct sim *sim)
{
	struct cache *c = sim->placer_data;

	for (u32 tier = sim->pool.slowest; tier; tier--) {
		while (sim_lru_length(c->queues, tier)) {
			u64 key = sim_lru_oldest(c->queues, tier);

			if (!move_extent(sim, key, (u8)tier))
				break;
			sim_lru_remove(c->queues, key);
		}
	}
	return U64_MAX;
}

static void destroy(struct sim *sim)
{
	struct cache *c = sim->placer_data;

	sim_lru_destroy(c->order);
	sim_lru_destroy(c->queues);
	free(c);
}

/* Data that starts on a fast tier must be on the lists, to be evicted. */
static void adopt_residents(struct cache *c, struct sim_pool *pool, u8 tier)
{
	u32 shift = c->extent_shift - pool->slot_shift;
	vslot_t slot;
	u16 volume;

	for (u32 i = 0;
	     tier_view_resident(&pool->view, tier, i, &volume, &slot); i++)
		if (sim_lru_length(c->order, tier) < c->room[tier])
			sim_lru_use(c->order,
				    sim_lru_key(volume, slot >> shift), tier);
}

int sim_place_by_lru(struct sim *sim)
{
	static const struct sim_placer placer = { .record = record,
						  .work = work,
						  .destroy = destroy };
	struct cache *c;
	u32 keys = 1;

	if (sim->pool.slowest == 1)
		return 0;
	c = calloc(1, sizeof(*c));
	if (!c)
		return -ENOMEM;
	sim->placer = &placer;
	sim->placer_data = c;
	c->extent_shift = sim_extent_shift(sim->setup);
	for (u32 tier = 1; tier < sim->pool.slowest; tier++) {
		u32 extents = (u32)(sim->setup->level[tier].bytes >>
				    c->extent_shift);

		c->room[tier] = extents - extents / SLACK_SHARE;
		keys += extents;
	}
	c->order = sim_lru_create(keys, SIM_LEVELS);
	c->queues = sim_lru_create(BACKLOG + SIM_LEVELS, SIM_LEVELS);
	if (!c->order || !c->queues)
		return -ENOMEM;
	for (u32 tier = 1; tier < sim->pool.slowest; tier++)
		adopt_residents(c, &sim->pool, (u8)tier);
	return 0;
}
