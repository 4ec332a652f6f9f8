// SPDX-License-Identifier: GPL-2.0
#include "sim/fill.h"

#include "sim/lru.h"

struct block {
	u64 filled_at;
	bool dirty;
};

struct sim_fill {
	struct sim_lru *order;
	struct block *blocks;
	u32 capacity;
	u32 shift;
	u64 filled_bytes[SIM_LEVELS];
};

/* Bytes in a row on one tier, which go out as one transfer. */
struct run {
	u64 position, bytes;
	u32 tier;
	bool write;
	bool awaited; /* by the request */
};

/* The transfers that one request is gathering. */
struct service {
	struct sim *sim;
	struct sim_request *r;
	struct run own; /* its data, on flash */
	struct run fill;
	struct run victim_read, victim_write;
};

static void send(struct service *s, struct run *run)
{
	struct sim *sim = s->sim;

	if (!run->bytes)
		return;
	if (run->awaited)
		sim_device_io(sim, s->r, run->tier, run->position, run->bytes,
			      run->write);
	else
		sim_array_submit(&sim->pool.tiers[run->tier].array,
				 sim->agenda.now, run->position, run->bytes,
				 run->write);
	run->bytes = 0;
}

static void extend(struct service *s, struct run *run, u32 tier, u64 position,
		   u64 bytes)
{
	if (run->tier != tier || run->position + run->bytes != position)
		send(s, run);
	if (!run->bytes) {
		run->tier = tier;
		run->position = position;
	}
	run->bytes += bytes;
}

/* The fast tiers lie end to end. Returns the tier. */
static u32 extend_on_flash(struct service *s, struct run *run, u32 index,
			   u64 within, u64 bytes)
{
	const struct sim_tier *level = s->sim->setup->level;
	u32 shift = s->sim->fill->shift, tier = 1;
	u64 at = index;

	for (; at >= level[tier].bytes >> shift; tier++)
		at -= level[tier].bytes >> shift;
	extend(s, run, tier, (at << shift) + within, bytes);
	return tier;
}

static u64 position_on_disk(const struct sim *sim, u64 key)
{
	u32 volume = key >> SIM_KEY_VOLUME_SHIFT;
	u64 block = key - sim_lru_key(volume, 0);

	return (sim->pool.volumes[volume].map.base << sim->pool.slot_shift) +
	       (block << sim->fill->shift);
}

static void evict(struct service *s)
{
	struct sim *sim = s->sim;
	struct sim_fill *fill = sim->fill;
	u64 key = sim_lru_oldest(fill->order, 0), bytes = BIT_ULL(fill->shift);
	u32 index = sim_lru_index(fill->order, key);

	if (fill->blocks[index].dirty) {
		extend_on_flash(s, &s->victim_read, index, 0, bytes);
		extend(s, &s->victim_write, sim->pool.slowest,
		       position_on_disk(sim, key), bytes);
		sim_stats_copy(sim->stats, sim->agenda.now, bytes, false);
	}
	sim_lru_remove(fill->order, key);
}

/* The part of a block that the request covers; @within is where it starts. */
static u64 covered(const struct service *s, u64 key, u64 *within)
{
	const struct trace_request *io = &s->r->io;
	u32 shift = s->sim->fill->shift;
	u64 start = (key - sim_lru_key(io->volume, 0)) << shift;
	u64 from = max_t(u64, start, io->offset);

	*within = from - start;
	return min_t(u64, start + BIT_ULL(shift), io->offset + io->bytes) -
	       from;
}

static bool is_held(const struct service *s, u64 key)
{
	return sim_lru_find(s->sim->fill->order, key) != SIM_LRU_ABSENT;
}

static bool is_overwritten(const struct service *s, u64 key)
{
	u64 within;

	return s->own.write && covered(s, key, &within) >> s->sim->fill->shift;
}

static void count_level(struct service *s, u32 tier)
{
	s->r->level = (u8)max_t(u32, s->r->level, tier);
}

/* Reads from disk the blocks in a row that are missing. Returns how many. */
static u64 fetch(struct service *s, u64 first, u64 end)
{
	struct sim *sim = s->sim;
	u64 count = 0;

	while (first + count < end && !is_held(s, first + count) &&
	       !is_overwritten(s, first + count))
		count++;
	if (!count)
		return 0;
	sim_device_io(sim, s->r, sim->pool.slowest,
		      position_on_disk(sim, first), count << sim->fill->shift,
		      false);
	count_level(s, sim->pool.slowest);
	return count;
}

static void use(struct service *s, u64 key, bool fetched)
{
	struct sim *sim = s->sim;
	struct sim_fill *fill = sim->fill;
	u64 within, bytes = covered(s, key, &within);
	bool held = is_held(s, key);
	struct block *block;
	u32 index;

	if (!held && sim_lru_length(fill->order, 0) == fill->capacity)
		evict(s);
	sim_lru_use(fill->order, key, 0);
	index = sim_lru_index(fill->order, key);
	block = &fill->blocks[index];
	if (!held)
		*block = (struct block){ .filled_at = fetched ? s->r->done_at :
								0 };
	block->dirty |= s->own.write;

	if (fetched) {
		bytes = BIT_ULL(fill->shift);
		fill->filled_bytes[extend_on_flash(s, &s->fill, index, 0,
						   bytes)] += bytes;
		sim_stats_copy(sim->stats, sim->agenda.now, bytes, true);
	} else {
		count_level(s,
			    extend_on_flash(s, &s->own, index, within, bytes));
		s->r->done_at = max(s->r->done_at, block->filled_at);
	}
}

/* A read need not wait for room, nor for its fill; a write has nowhere else to be. */
void sim_fill_serve(struct sim *sim, struct sim_request *r)
{
	bool write = r->io.op == TRACE_WRITE;
	u32 shift = sim->fill->shift;
	u64 key = sim_lru_key(r->io.volume, r->io.offset >> shift);
	u64 end = sim_lru_key(r->io.volume,
			      DIV_ROUND_UP(r->io.offset + r->io.bytes,
					   BIT_ULL(shift)));
	u64 fetched_end = 0;
	struct service s = {
		.sim = sim,
		.r = r,
		.own = { .write = write, .awaited = true },
		.fill = { .write = true, .awaited = write },
		.victim_read = { .awaited = write },
		.victim_write = { .write = true, .awaited = write },
	};

	for (; key < end; key++) {
		if (key >= fetched_end)
			fetched_end = key + fetch(&s, key, end);
		use(&s, key, key < fetched_end);
	}
	send(&s, &s.own);
	send(&s, &s.victim_read);
	send(&s, &s.victim_write);
	send(&s, &s.fill);
	sim->parts[r->level]++;
}

u64 sim_fill_written_bytes(const struct sim_fill *fill, u32 tier)
{
	return fill->filled_bytes[tier];
}

u64 sim_fill_blocks(const struct sim_setup *setup, const struct sim_workload *w,
		    u32 shift)
{
	u64 blocks = 0;

	for (u32 tier = 1; tier < setup->slowest; tier++)
		blocks += setup->level[tier].bytes >> shift;
	return min(blocks, w->footprint >> shift);
}

int sim_fill_start(struct sim *sim, u32 shift)
{
	const struct sim_setup *setup = sim->setup;
	struct sim_fill *fill = calloc(1, sizeof(*fill));

	if (!fill)
		return -ENOMEM;
	sim->fill = fill;
	fill->shift = shift;
	fill->capacity = (u32)sim_fill_blocks(setup, sim->workload, shift);
	fill->order = sim_lru_create(fill->capacity, 1);
	fill->blocks = tier_calloc(fill->capacity, sizeof(*fill->blocks));
	if (!fill->order || !fill->blocks)
		return -ENOMEM;

	for (u32 level = 0; level < setup->slowest; level++) {
		const struct sim_tier *tier = &setup->level[level];

		if (tier->devices &&
		    sim_array_init(&sim->pool.tiers[level].array, &tier->kind,
				   tier->devices, tier->bytes))
			return -ENOMEM;
	}
	return 0;
}

void sim_fill_destroy(struct sim_fill *fill)
{
	if (!fill)
		return;
	sim_lru_destroy(fill->order);
	free(fill->blocks);
	free(fill);
}
