/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the bios of a pool, and those of each volume, need on their way. The
 * administration sets these up, and all its calls sleep.
 */
#ifndef DM_TIER_IO_PATH_H
#define DM_TIER_IO_PATH_H

#include "device/failure.h"
#include "device/flush.h"
#include "io/append.h"
#include "io/guests.h"
#include "io/meter.h"
#include "io/order.h"
#include "placement/mover.h"
#include "policy/absorb.h"
#include "wlog/wlog.h"

/* For each CPU. */
struct tier_served {
	struct tier_counts counts;
	unsigned int untimed;
	u32 choices; /* between two places */
};

struct tier_path {
	struct tier_members *members;
	struct tier_map *map;
	struct tier_journal *journal;
	struct tier_line_cache *lines;
	struct tier_feed *feed;
	struct tier_wlog *wlog;
	struct tier_worker *mover;
	struct tier_backlog *backlog;
	struct tier_order *order;
	void *poison; /* a page of it */
	struct tier_served __percpu *served;
	bool ram_told; /* of every write; set first, and cleared last */
	bool ram_on;
	int ram_failures; /* of members, before all that it holds was read */
	struct tier_guests guests;

	struct tier_ram *ram;
	u64 ram_size;
	struct tier_writer own_writer; /* which nobody asks */
	struct tier_inlet *inlet[TIER_MAX_VOLUMES];
};

/* Where the bios of one volume come in. */
struct tier_inlet {
	struct tier_path *path;
	struct tier_vmap *volume;
	const struct tier_share *share;
	struct tier_ram_part *ram;
	const struct tier_settings *settings;
	struct tier_meter meter;

	struct tier_appenders appenders ____cacheline_aligned;
	struct tier_writer writer;
	struct tier_write_streams streams;
	/* By failing a flush. */
	int losses_told;
	int covered_losses_told;
	bool rewritten; /* a lost slot has been written to */
};

struct tier_path *
tier_path_create(struct tier_journal *journal, struct tier_line_cache *lines,
		 struct tier_wlog *wlog, struct tier_feed *feed,
		 struct tier_worker *mover, struct tier_backlog *backlog);
void tier_path_destroy(struct tier_path *path);
/* Turns the RAM level on or off as it must. The caller serialises calls. */
int tier_path_resize_ram(struct tier_path *path, u64 bytes);
/* Likewise: empties it if it is suspect. */
void tier_path_renew_ram(struct tier_path *path);

/* It may hold what a member gave just before it failed, and is passed by. */
static inline bool tier_path_ram_is_suspect(const struct tier_path *path)
{
	return READ_ONCE(path->ram_failures) !=
	       tier_failure_count(path->members);
}

/* What all volumes have asked of a level. */
u64 tier_path_requests(struct tier_path *path, u8 level, bool write);
u64 tier_path_read_sectors(struct tier_path *path, u8 level);

/* Close it even if this fails. It gets its share and its settings before its first bio. */
int tier_inlet_open(struct tier_inlet *inlet, struct tier_path *path,
		    struct tier_vmap *volume);
void tier_inlet_close(struct tier_inlet *inlet);

#endif
