/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The RAM level: a write-through read cache, with an LRU partition for each
 * volume. It knows nothing of the map: a move changes no volume's contents.
 */
#ifndef DM_TIER_RAM_H
#define DM_TIER_RAM_H

#include <linux/bio.h>

struct tier_ram;
struct tier_ram_part;

struct tier_ram_stats {
	u64 bytes;
	u64 hits;
	u64 misses;
};

/* These may sleep. A partition outlives its bios, and the cache its parts. */
struct tier_ram *tier_ram_create(const char *name);
void tier_ram_destroy(struct tier_ram *ram);
struct tier_ram_part *tier_ram_part_create(struct tier_ram *ram);
void tier_ram_part_destroy(struct tier_ram_part *part);

/*
 * The caller has seen to it that, while the size is above zero, every write
 * in flight is between tier_ram_write_begin() and tier_ram_write_end(). A size
 * of zero empties the cache, and keeps reads in flight from filling it.
 */
int tier_ram_resize(struct tier_ram *ram, u64 bytes);
void tier_ram_part_resize(struct tier_ram_part *part, u64 bytes);
void tier_ram_part_stats(struct tier_ram_part *part,
			 struct tier_ram_stats *stats);

enum tier_ram_result {
	TIER_RAM_HIT, /* the bio holds the data; the caller ends it */
	TIER_RAM_TAKEN, /* the cache reads for the bio, and will end it */
	TIER_RAM_PASS, /* the caller submits it */
};

/*
 * The rest never sleep. @bio is already aimed at a member, and @sector is
 * where it starts in the volume. tier_ram_write_end() may run in an interrupt.
 */
enum tier_ram_result tier_ram_read(struct tier_ram_part *part, struct bio *bio,
				   sector_t sector);
/* Around all that changes data, whether or not it succeeds: discards too. */
void tier_ram_write_begin(struct tier_ram_part *part, sector_t sector,
			  unsigned int sectors);
void tier_ram_write_end(struct tier_ram_part *part, sector_t sector,
			unsigned int sectors);

#endif
