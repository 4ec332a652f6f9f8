/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Devices in memory with volatile caches, for adoption and release. A machine
 * is cheap to copy, so a power cut is a copy that lost some unflushed sectors.
 */
#ifndef TESTS_HANDOVER_MACHINE_H
#define TESTS_HANDOVER_MACHINE_H

#include "handover/handover.h"

#define MACHINE_DRIVES 3
#define MAX_SIGNATURES 4

#define SECTOR 512U
#define STOCK_SECTORS 65536U
#define SIGNED \
	(STOCK_SECTORS - MAX_SIGNATURES) /* the first that is a signature */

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
	u64 bad_sector; /* cannot be read; 0 for none */
	unsigned int dirty; /* writes that are not durable */
};

struct machine {
	const struct shape *shape;
	struct drive drive[MACHINE_DRIVES];
	unsigned int count;
	sector_t *volume; /* what the user is owed */
	u64 volume_sectors;
	u64 log_sector; /* where a write log starts on the second drive */

	/* Called with each write in the cache, and before each flush. */
	void (*observer)(struct machine *machine);
	unsigned int cuts; /* that led to this copy */
	u64 steps;
	u64 failing_step; /* 0 for none */
	bool refuse; /* the user does not approve */
	bool force;

	struct tier_error error;
	struct scrap *scraps;
};

sector_t stock_sector(u32 index);
sector_t any_sector(void);
/* A copy of @from, or with NULL, random sectors. */
sector_t *new_table(const sector_t *from, u64 sectors);

extern struct tier_host drive_host;
int drive_read(void *device, void *data, u64 offset, size_t bytes);
int drive_write(void *device, const void *data, u64 offset, size_t bytes);
int drive_zero(void *device, u64 offset, u64 bytes);
int drive_flush(void *device);
void drive_persist(struct drive *drive, u64 sector, u64 count);

u32 block_sectors(const struct machine *machine);
struct machine *machine_with_junk(const struct shape *shape);
/* As if the process were killed. It must be freed before @machine. */
struct machine *machine_copy(const struct machine *machine);
void machine_cut_power(struct machine *machine);
void machine_free(struct machine *machine);

#endif
