// SPDX-License-Identifier: GPL-2.0
#include "sim/place-static.h"

/* Stands for a made-up stream, whose true requests depend on its speed. */
#define SAMPLES 1000000

struct extent {
	float requests;
	u32 volume;
	u32 number;
};

struct census {
	float *requests; /* for each extent */
	u64 first[TIER_MAX_VOLUMES]; /* of those, each volume's */
	u32 shift;
};

static u64 extents_of(const struct sim *sim, u32 volume, u32 shift)
{
	return DIV_ROUND_UP(sim_space_bytes(&sim->workload->spaces[volume]),
			    BIT_ULL(shift));
}

static int count_source(struct sim *sim, u32 index, struct census *census)
{
	const struct sim_source *source = &sim->workload->sources[index];
	const struct sim_pattern *p = &source->pattern;
	u64 step = 0, now = p->start_ns;
	struct sim_reader reader;
	struct trace_request r;
	float weight = 1;
	int more = sim_reader_open(&reader, sim->workload, index);

	if (more)
		return more;
	if (!source->trace && !source->timed && !p->requests) {
		step = DIV_ROUND_UP(p->stop_ns - p->start_ns, SAMPLES);
		weight = (float)(sim_ratio(step, SIM_MS) * source->depth);
	}
	for (; (more = sim_reader_next(&reader, now, &r)) > 0; now += step) {
		u64 first = r.offset >> census->shift;
		u64 last = (r.offset + r.bytes - 1) >> census->shift;

		for (u64 i = first; r.op != TRACE_DISCARD && i <= last; i++)
			census->requests[census->first[r.volume] + i] +=
				weight / (float)(last - first + 1);
	}
	sim_reader_close(&reader);
	return more;
}

static int hottest_first(const void *a, const void *b)
{
	const struct extent *x = a, *y = b;

	if (x->requests != y->requests)
		return x->requests > y->requests ? -1 : 1;
	if (x->volume != y->volume)
		return x->volume < y->volume ? -1 : 1;
	return x->number < y->number ? -1 : 1;
}

static int by_address(const void *a, const void *b)
{
	struct extent x = *(const struct extent *)a;
	struct extent y = *(const struct extent *)b;

	x.requests = y.requests;
	return hottest_first(&x, &y);
}

static void place_extent(struct sim_pool *pool, const struct extent *e,
			 u32 shift, u8 tier)
{
	const struct tier_vmap *map = &pool->volumes[e->volume].map;
	u64 first = (u64)e->number << shift;
	u64 end = min_t(u64, first + BIT_ULL(shift), map->slots);

	for (vslot_t slot = (vslot_t)first; slot < end; slot++) {
		u8 from = tier_view_locate(&pool->view, map->id, slot).tier;

		if (!from || from == pool->slowest)
			sim_pool_place(pool, map->id, slot, 1, tier);
	}
}

static int place(struct sim *sim, const struct census *census)
{
	struct sim_pool *pool = &sim->pool;
	u32 shift = census->shift - pool->slot_shift;
	struct extent *all = calloc(sim->setup->touched_slots, sizeof(*all));
	size_t count = 0, placed = 0;

	if (!all)
		return -ENOMEM;
	for (u32 v = 0; v < pool->nr_volumes; v++) {
		const float *requests = census->requests + census->first[v];
		u64 extents = extents_of(sim, v, census->shift);

		for (u32 i = 0; i < extents; i++)
			if (requests[i] > 0)
				all[count++] = (struct extent){ requests[i], v,
								i };
	}
	qsort(all, count, sizeof(*all), hottest_first);

	for (u32 tier = 1; tier < pool->slowest; tier++) {
		size_t share = min_t(size_t, count - placed,
				     tier_view_free(&pool->view, tier) >>
					     shift);

		qsort(all + placed, share, sizeof(*all), by_address);
		while (share--)
			place_extent(pool, &all[placed++], shift, tier);
	}
	free(all);
	return 0;
}

int sim_place_in_hindsight(struct sim *sim)
{
	struct census census = { .shift = sim_extent_shift(sim->setup) };
	u64 extents = 0;
	int err = 0;

	for (u32 v = 0; v < sim->pool.nr_volumes; v++) {
		sim->pool.volumes[v].first_tier = (u8)sim->pool.slowest;
		census.first[v] = extents;
		extents += extents_of(sim, v, census.shift);
	}
	census.requests = tier_calloc(extents, sizeof(*census.requests));
	if (!census.requests)
		return -ENOMEM;
	for (u32 i = 0; i < sim->workload->nr_sources && !err; i++)
		err = count_source(sim, i, &census);
	if (!err)
		err = place(sim, &census);
	free(census.requests);
	return err;
}
