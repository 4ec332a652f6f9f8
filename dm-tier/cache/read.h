/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Serves reads from the RAM level, and fills it. A miss is read into the cache's
 * own pages and copied out: the caller's pages may change while in flight, or
 * even appear twice in one bio.
 */
#ifndef DM_TIER_CACHE_READ_H
#define DM_TIER_CACHE_READ_H

#include "cache/ram.h"

enum tier_ram_result {
	TIER_RAM_HIT, /* the bio holds the data; the caller ends it */
	TIER_RAM_TAKEN, /* the cache reads for the bio, and will end it */
	TIER_RAM_PASS, /* the caller submits it */
};

/*
 * @bio is already aimed at a member, and @sector is where it starts in the
 * volume. Never waits for memory, but is called where bios may be submitted.
 * What a miss brings is cached only if it is fit to @keep.
 */
enum tier_ram_result tier_ram_read(struct tier_ram_part *part, struct bio *bio,
				   sector_t sector, struct tier_ram_epoch epoch,
				   bool keep);

#endif
