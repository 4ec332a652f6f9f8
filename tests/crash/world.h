/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The members and the volumes at one point of a recording. Notes tell of
 * administration, each before its step begins:
 *
 *   slot SECTORS                the pool's slot size
 *   disk NUMBER TIER SECTORS    a new disk, about to join the pool
 *   leave NUMBER                a member is about to be removed
 *   volume NUMBER NAME SECTORS  about to be made or grown; with 0, deleted
 *   faults                      requests may fail from here on
 *   done                        all that was announced is now promised
 *   start                       what the disks hold now is the volumes' past;
 *                               cuts begin
 */
#ifndef TESTS_CRASH_WORLD_H
#define TESTS_CRASH_WORLD_H

#include "format/assemble.h"

#include "medium.h"

enum membership {
	OUTSIDE,
	JOINING,
	INSIDE,
	LEAVING,
};

struct disk {
	struct medium medium;
	enum membership membership;
	u8 tier;
	u64 *remains; /* after the last cut */
};

struct volume {
	struct medium medium;
	char name[NOTE_BYTES];
	/* Sizes, where 0 means that it does not exist. A cut may leave either. */
	u32 promised;
	u32 announced;
};

struct world {
	const struct recording *recording;
	struct disk disk[RECORD_DISKS];
	struct volume volume[RECORD_DEVICES - RECORD_DISKS];
	u32 slot_sectors;
	u32 now; /* events before this one have happened */
	bool started;
	bool faulty;

	struct tier_host host;
	struct tier_store *store; /* of the last cut; NULL if all was blank */
};

/* Says what went wrong and when, and exits with status 1. */
__printf(2, 3) _Noreturn void world_fail(const struct world *world,
					 const char *format, ...);

/* Lets the next event happen, and checks what it returned if it is a read. */
void world_step(struct world *world);

/* Fills in each disk's remains, and loads the pool from them. */
void cut_power(struct world *world, u64 seed);
/* NULL if the slot is unmapped. */
const u64 *cut_slot(const struct world *world,
		    const struct tier_volume_state *volume, vslot_t slot);
/* Fails unless the loaded pool keeps every promise. */
void cut_judge(const struct world *world);

#endif
