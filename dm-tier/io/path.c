// SPDX-License-Identifier: GPL-2.0
#include "io/path.h"
#include "device/flush.h"
#include "format/remains.h"
#include "sync/counter.h"

/* The cache is on only while it hears of every write. */
int tier_path_resize_ram(struct tier_path *path, u64 bytes)
{
	int r;

	if (bytes == path->ram_size)
		return 0;
	if (!path->ram_told) {
		WRITE_ONCE(path->ram_told, true);
		tier_gate_wait(&path->map->writes);
	}
	r = tier_ram_resize(path->ram, bytes);
	if (!r)
		path->ram_size = bytes;

	/* A read that sees it on comes after the writes that went untold. */
	smp_store_release(&path->ram_on, path->ram_size > 0);
	if (!path->ram_on) {
		tier_gate_wait(&path->map->reads);
		WRITE_ONCE(path->ram_told, false);
	}
	return r;
}

void tier_path_renew_ram(struct tier_path *path)
{
	int failures = tier_failure_count(path->members);
	u64 bytes = path->ram_size;

	if (!tier_path_ram_is_suspect(path) || tier_path_resize_ram(path, 0))
		return;
	WRITE_ONCE(path->ram_failures, failures);
	if (tier_path_resize_ram(path, bytes))
		DMWARN("%s: no memory for the RAM level; going on without",
		       path->members->name);
}

u64 tier_path_requests(struct tier_path *path, u8 level, bool write)
{
	return tier_cpu_sum(&path->served->counts.requests[level][write]);
}

u64 tier_path_read_sectors(struct tier_path *path, u8 level)
{
	return tier_cpu_sum(&path->served->counts.sectors[level][0]);
}

int tier_inlet_open(struct tier_inlet *inlet, struct tier_path *path,
		    struct tier_vmap *volume)
{
	inlet->path = path;
	inlet->volume = volume;
	inlet->losses_told = tier_flush_losses(path->members);
	inlet->covered_losses_told = tier_flush_covered_losses(path->members);
	inlet->ram = tier_ram_part_create(path->ram);
	if (!inlet->ram)
		return -ENOMEM;
	return tier_meter_init(&inlet->meter);
}

void tier_inlet_close(struct tier_inlet *inlet)
{
	tier_ram_part_destroy(inlet->ram);
	tier_meter_exit(&inlet->meter);
}

struct tier_path *
tier_path_create(struct tier_journal *journal, struct tier_line_cache *lines,
		 struct tier_wlog *wlog, struct tier_feed *feed,
		 struct tier_worker *mover, struct tier_backlog *backlog)
{
	struct tier_path *path = kzalloc(sizeof(*path), GFP_KERNEL);

	if (!path)
		return NULL;
	path->members = journal->map->members;
	path->map = journal->map;
	path->journal = journal;
	path->lines = lines;
	path->wlog = wlog;
	path->feed = feed;
	path->mover = mover;
	path->backlog = backlog;
	path->served = alloc_percpu(struct tier_served);
	path->ram = tier_ram_create(path->members->name);
	path->order = tier_order_create(backlog, path->members->slot_shift);
	path->poison = (void *)__get_free_page(GFP_KERNEL);
	if (path->served && path->ram && path->order && path->poison &&
	    !tier_guests_init(&path->guests, backlog)) {
		tier_poison_fill(&journal->store->label, path->poison,
				 PAGE_SIZE);
		return path;
	}
	tier_path_destroy(path);
	return NULL;
}

void tier_path_destroy(struct tier_path *path)
{
	if (!path)
		return;
	tier_guests_destroy(&path->guests);
	tier_ram_destroy(path->ram);
	tier_order_destroy(path->order);
	free_page((unsigned long)path->poison);
	free_percpu(path->served);
	kfree(path);
}
