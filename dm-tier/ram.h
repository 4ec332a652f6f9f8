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
 * The caller has seen to it that every write that ends while the size is above
 * zero calls tier_ram_write_end(). A size of zero empties the cache, and keeps
 * reads in flight from filling it.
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
 * Taken before a read looks at the map. A write may end between that look and
 * tier_ram_read(), and leave the bio aimed at data that must not be kept.
 */
struct tier_ram_epoch {
	unsigned long writes;
};

struct tier_ram_epoch tier_ram_epoch(struct tier_ram_part *part);

/*
 * @bio is already aimed at a member, and @sector is where it starts in the
 * volume. Never waits for memory, but is called where bios may be submitted.
 * What a miss brings is cached only if it is fit to @keep.
 */
enum tier_ram_result tier_ram_read(struct tier_ram_part *part, struct bio *bio,
				   sector_t sector, struct tier_ram_epoch epoch,
				   bool keep);

/*
 * Around all that changes data, whether or not it succeeds: discards too. The
 * end comes after any change to the map and before the bio's own end, and may
 * run in an interrupt. Neither sleeps.
 */
void tier_ram_write_begin(struct tier_ram_part *part, sector_t sector,
			  unsigned int sectors);
void tier_ram_write_end(struct tier_ram_part *part, sector_t sector,
			unsigned int sectors);

#endif
