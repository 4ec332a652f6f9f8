/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What has been written of slots that are partial. The rest of such a slot reads as
 * zeros, whatever its place holds. The caller locks.
 */
#ifndef DM_TIER_FORMAT_PARTS_H
#define DM_TIER_FORMAT_PARTS_H

#include "base/tree.h"

/* A grain is a block, or larger where a slot would have more. */
#define TIER_MAX_GRAINS 1024U
/* The room in a sweep of a part with one run, as that of so many slots. */
#define TIER_PART_WEIGHT 4

struct tier_part {
	struct tier_node node;
	u16 runs;
	u16 written; /* grains */
	unsigned long bits[];
};

struct tier_parts {
	struct rb_root root;
	u64 weight;
	u32 count;
	u16 grains; /* of a slot */
	u8 grain_shift; /* in sectors */
};

/* @slot_shift is in bytes. */
void tier_parts_shape(struct tier_parts *parts, unsigned int slot_shift);
size_t tier_part_bytes(const struct tier_parts *parts);
/* The most that one part can weigh. */
u32 tier_part_most_weight(const struct tier_parts *parts);

/* The first from @key on, or NULL. */
struct tier_part *tier_part_from(const struct tier_parts *parts, u64 key);
struct tier_part *tier_part_find(const struct tier_parts *parts, u16 volume,
				 vslot_t slot);

/*
 * @partial has a bit for each slot of the part's volume, which these keep. The first
 * takes a zeroed part from tier_zalloc().
 */
void tier_part_add(struct tier_parts *parts, struct tier_part *part, u16 volume,
		   vslot_t slot, unsigned long *partial);
/* A part that becomes whole is freed. */
void tier_part_mark(struct tier_parts *parts, struct tier_part *part, u32 grain,
		    u32 grains, bool written, unsigned long *partial);
/* Looks at the table only for slots whose bit is set. */
void tier_parts_drop(struct tier_parts *parts, u16 volume, vslot_t slot,
		     u32 count, unsigned long *partial);

/*
 * How many of the @most sectors from @offset in the slot on are alike, and which they
 * are. @part is NULL for a whole slot.
 */
u32 tier_part_run(const struct tier_parts *parts, const struct tier_part *part,
		  u32 offset, u32 most, bool *written);

#endif
