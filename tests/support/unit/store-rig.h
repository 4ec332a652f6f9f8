/* SPDX-License-Identifier: GPL-2.0 */
/* A store on members in memory, which can fail, rot and lose power. */
#ifndef TESTS_STORE_RIG_H
#define TESTS_STORE_RIG_H

#include "format/assemble.h"

#define RIG_DISKS 6
/* Only the start of a disk is backed, so that it may be of any size. */
#define RIG_BLOCKS 4096
#define RIG_MIB (1ULL << 20)

struct rig_range {
	u64 start;
	u64 end;
};

#define RIG_NOWHERE ((struct rig_range){ 0, 0 })
#define RIG_EVERYWHERE ((struct rig_range){ 0, RIG_BLOCKS })

struct rig_disk {
	u8 *block[RIG_BLOCKS]; /* NULL reads as zeros */
	u64 bytes; /* 0 if there is no such disk */
	u8 tier;
	bool absent;
	bool read_only;
	struct rig_range bad_reads;
	struct rig_range bad_writes; /* they fail, having written any part */
};

struct rig {
	struct tier_host host;
	struct rig_disk disk[RIG_DISKS];
	struct tier_store *store;
	struct tier_error error;
	u64 blocks_written;
	u64 failed_reads;
	/* The batch of writes that the power cuts short; 0 for none. */
	u32 fuse;
	bool dark;
};

void rig_seed(u64 seed);
/* Below @limit. */
u32 rig_random(u32 limit);
/* More of them in a soak. */
u32 rig_trials(u32 quick);

struct rig *rig_create(void);
void rig_destroy(struct rig *rig);
struct rig_disk *rig_add_disk(struct rig *rig, u8 tier, u64 bytes);
void rig_remove_disk(struct rig_disk *disk);
/* @to is zeroed or a disk. */
void rig_copy_disk(struct rig_disk *to, const struct rig_disk *from);
u8 *rig_block(struct rig_disk *disk, u64 block);
void rig_flip_bit(struct rig_disk *disk, u64 block);

struct tier_candidate rig_probe(struct rig *rig, struct rig_disk *disk);
/* Plans a pool of 64K slots on all disks. */
int rig_plan(struct rig *rig);
/* Formats what was planned, with a default volume. */
int rig_format(struct rig *rig, u32 slots);
/* Restores power, and loads a new store from the disks in a random order. */
int rig_load(struct rig *rig, unsigned int flags);

/* These do all the pieces. */
int rig_mend(struct rig *rig, unsigned int copy);
int rig_move_copy(struct rig *rig, unsigned int copy,
		  const struct tier_label_copy *to);

struct rig_disk *rig_copy_holder(const struct rig *rig, unsigned int copy);
u8 *rig_log_block(struct rig *rig, unsigned int copy, u64 sequence);
u64 rig_log_place(const struct rig *rig, unsigned int copy, u64 sequence);

static inline u64 rig_sectors(u64 slots)
{
	return slots << (TIER_MIN_SLOT_SHIFT - TIER_SECTOR_SHIFT);
}

#endif
