// SPDX-License-Identifier: GPL-2.0
#include "sim/ram.h"

#include "sim/lru.h"

#define PAGE_SHIFT 12
/* As in the module. */
#define LONGEST_KEPT_READ SIM_MIB

struct sim_ram {
	struct sim_lru *pages;
	u32 capacity, assigned;
	u32 quota[];
};

struct sim_ram *sim_ram_create(u64 bytes, u32 volumes)
{
	struct sim_ram *ram = calloc(1, sizeof(*ram) + volumes * sizeof(u32));

	if (!ram)
		return NULL;
	ram->capacity = (u32)(min(bytes, SIM_MAX_RAM_BYTES) >> PAGE_SHIFT);
	ram->pages = sim_lru_create(ram->capacity + 1, volumes);
	if (!ram->pages) {
		free(ram);
		return NULL;
	}
	for (u32 i = 0; i < volumes; i++)
		sim_ram_resize(ram, i, bytes / volumes);
	return ram;
}

void sim_ram_destroy(struct sim_ram *ram)
{
	if (ram)
		sim_lru_destroy(ram->pages);
	free(ram);
}

static void trim(struct sim_ram *ram, u32 volume)
{
	while (sim_lru_length(ram->pages, volume) > ram->quota[volume])
		sim_lru_remove(ram->pages, sim_lru_oldest(ram->pages, volume));
}

void sim_ram_resize(struct sim_ram *ram, u32 volume, u64 bytes)
{
	ram->assigned -= ram->quota[volume];
	ram->quota[volume] = (u32)min_t(u64, bytes >> PAGE_SHIFT,
					ram->capacity - ram->assigned);
	ram->assigned += ram->quota[volume];
	trim(ram, volume);
}

static u64 first_page(const struct trace_request *r)
{
	return sim_lru_key(r->volume, r->offset >> PAGE_SHIFT);
}

static u64 end_page(const struct trace_request *r)
{
	return sim_lru_key(r->volume,
			   DIV_ROUND_UP(r->offset + r->bytes, BIT(PAGE_SHIFT)));
}

bool sim_ram_lookup(struct sim_ram *ram, const struct trace_request *r)
{
	if (r->op != TRACE_READ)
		return false;
	for (u64 page = first_page(r); page < end_page(r); page++)
		if (sim_lru_find(ram->pages, page) == SIM_LRU_ABSENT)
			return false;
	return true;
}

void sim_ram_complete(struct sim_ram *ram, const struct trace_request *r)
{
	if (r->op == TRACE_READ && r->bytes > LONGEST_KEPT_READ)
		return;
	for (u64 page = first_page(r); page < end_page(r); page++) {
		if (r->op != TRACE_READ) {
			sim_lru_remove(ram->pages, page);
			continue;
		}
		sim_lru_use(ram->pages, page, r->volume);
		trim(ram, r->volume);
	}
}
