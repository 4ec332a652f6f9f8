/* SPDX-License-Identifier: GPL-2.0 */
/* The inside of map/changes.h. Only changes.c, notes.c and reap.c include this. */
#ifndef DM_TIER_MAP_RING_H
#define DM_TIER_MAP_RING_H

#include "format/records.h"
#include "map/map.h"
#include "sync/worker.h"

#define RING_SIZE 8192

#define UNPROVEN_BITS 32768
enum change_kind {
	MAP,
	FILL, /* of part of a slot that is mapped */
	MEND,
	VOID, /* the first or the last of those, lost before its commit */
	DISCARD,
	LOSE,
	UNPAIR,
} __packed;

struct change {
	vslot_t slot;
	u32 count;
	/* Gained by the first three kinds, and let go by the last three. */
	struct tier_target place;
	struct tier_target second;
	u16 volume;
	enum change_kind kind;
	bool whole;
	u16 grain; /* and how many, if only part of one slot is written */
	u16 grains;
	bool proven; /* its data has been flushed, for a note or a sweep */
	bool noted;
};

enum reap_stage {
	REAP_IDLE,
	REAP_GATES,
	REAP_DISCARDS
};

struct tier_changes {
	struct tier_map *map;
	struct tier_worker *committer;

	/* Positions in the ring, each at or behind the one before. */
	unsigned long head;
	unsigned long sealed;
	unsigned long committed;
	unsigned long reaping;
	unsigned long reaped;
	/* A note may be made of all before it, as they are. */
	unsigned long frozen;
	u64 serial; /* of the last that is committed */
	u32 reserved;

	/* The reaper's own. */
	enum reap_stage stage;
	struct tier_tickets tickets;
	atomic_t discards;
	struct tier_listener reaper;
	wait_queue_head_t settled;

	/* By hashed chunk; one for the open batch, and one for the sealed. */
	unsigned long unproven[2][BITS_TO_LONGS(UNPROVEN_BITS)];
	bool open;

	struct change ring[RING_SIZE];
};

static inline struct change *change_at(struct tier_changes *changes,
				       unsigned long i)
{
	return &changes->ring[i % RING_SIZE];
}

static inline bool is_write(const struct change *change)
{
	return change->kind <= MEND;
}

static inline bool is_unproven(const struct change *change)
{
	return is_write(change) && !change->proven;
}

/* Whether its data may have been lost, by members that have failed or are @on_record so. */
bool tier_change_in_doubt(struct tier_members *members,
			  const struct change *change, bool on_record);
/* Those that have to be flushed before it is logged. */
unsigned long tier_change_members(const struct change *change);
void tier_change_log(const struct change *change, struct tier_log *log);

#endif
