/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Devices in memory with volatile caches, for adoption and release. A machine
 * is cheap to copy, so a power cut is a copy that lost some unflushed sectors.
 */
#ifndef TESTS_HANDOVER_RIG_H
#define TESTS_HANDOVER_RIG_H

#include "rescue/handover.h"

#define MACHINE_DRIVES 3
#define MAX_SIGNATURES 4

struct shape {
	u64 bytes[MACHINE_DRIVES]; /* the disk first; 0 ends the list */
	u64 volume_bytes; /* of a scrambled pool; 0 for all that fits */
	u64 slot_size;
	u8 block_shift;
	u8 unmapped_percent;
	unsigned int nr_signatures;
	u64 signature[MAX_SIGNATURES]; /* byte offsets, in order of rank */
};

/* Each entry is a sector that never changes, or NULL for zeros. */
typedef const u8 *sector_t;

struct drive {
	struct machine *machine;
	sector_t *cached;
	sector_t *durable;
	u64 sectors;
	unsigned int dirty; /* writes that are not durable */
};

struct machine {
	const struct shape *shape;
	struct drive drive[MACHINE_DRIVES];
	unsigned int count;
	sector_t *volume; /* what the user is owed */
	u64 volume_sectors;

	/* Called with each write in the cache, and before each flush. */
	void (*observer)(struct machine *machine);
	unsigned int cuts; /* that led to this copy */
	u64 steps;
	u64 failing_step; /* 0 for none */
	bool refuse; /* the user does not approve */

	struct tier_error error;
	struct scrap *scraps;
};

/* With a plain disk, and junk on the other devices. */
struct machine *machine_with_disk(const struct shape *shape);
/* With an active pool whose slots lie anywhere. */
struct machine *machine_with_pool(const struct shape *shape);
/* As if the process were killed. It must be freed before @machine. */
struct machine *machine_copy(const struct machine *machine);
void machine_cut_power(struct machine *machine);
void machine_free(struct machine *machine);

int machine_adopt(struct machine *machine);
/* These two take only the devices that a scan for labels would find. */
int machine_release(struct machine *machine);
int machine_resume(struct machine *machine);

unsigned int machine_labelled_others(struct machine *machine);
/* NULL unless the kernel would start a pool. */
struct tier_store *machine_load(struct machine *machine);

/* Changes the disk as a mounted file system would, if it could be mounted. */
void machine_use_disk(struct machine *machine);
bool disk_shows_signature(const struct machine *machine);
bool disk_is_volume(const struct machine *machine);
/* It shows no signature, or lacks nothing but the marked sectors. */
void assert_disk_is_honest(const struct machine *machine);
/* False if no pool would start; fails the test if one would, with wrong data. */
bool verify_active_pool(struct machine *machine);

#endif
