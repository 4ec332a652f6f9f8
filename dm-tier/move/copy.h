/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Copies a move's slots, a step at a time. Unlike kcopyd, it knows which member
 * it is waiting for. Off a member that is being emptied, a step that cannot be
 * read is narrowed down to the block at fault, which is then reported or, if the
 * administrator has said so, given up.
 *
 * A rescue reads a slot's good copy, and writes there only what that cannot give, so
 * each block needs to be readable in one place. If the slot is to stay, the rest is
 * written to its place.
 */
#ifndef DM_TIER_MOVE_COPY_H
#define DM_TIER_MOVE_COPY_H

#include <linux/llist.h>

#include "map/map.h"
#include "space/route.h"

enum tier_copy_result {
	TIER_COPY_GOES_ON,
	TIER_COPY_UNREADABLE,
	TIER_COPY_UNWRITABLE,
	TIER_COPY_UNSOUND, /* what it read may have been out of date */
};

/* What the worker does next for a step. */
enum tier_copy_stage {
	TIER_COPY_PROVE,
	TIER_COPY_READ,
	TIER_COPY_WRITE,
	TIER_COPY_END,
};

/* Under the map lock, but for a step's own state. */
struct tier_copy {
	struct tier_copier *copier;
	const struct tier_route *route;
	/* Called with that lock. */
	void (*stepped)(struct tier_copy *copy, enum tier_copy_result result);
	/* The counts of the route's two members, at the start. */
	int from_flushes_failed;
	int to_flushes_failed;
	bool rescue;

	/* Sectors. Writes below the first go to both; between the two, wait. */
	u32 done;
	u32 end;

	u8 narrowing; /* halvings of a step */
	bool abandoned; /* writes no longer keep clear of it */
	bool filling; /* the step is a bad block, and is being left out */
	bool proving; /* the step tries the home first */
	bool wrote;

	/* The step's own. */
	struct llist_node node;
	struct list_head link; /* while it waits for pages */
	struct list_head pages;
	bool borrowed; /* they are the copier's reserve */
	mslot_t written; /* the place that it wrote to */
	enum tier_copy_stage stage;
	blk_status_t status;
};

struct tier_copier *tier_copier_create(struct tier_map *map);
void tier_copier_destroy(struct tier_copier *copier);

/* Lets it give up what it cannot read from a member. No step is reading it. */
void tier_copier_salvage(struct tier_copier *copier, unsigned int m, bool on);
bool tier_copier_salvages(const struct tier_copier *copier, unsigned int m);

/* The rest need the map lock. A write to these sectors has been let through. */
void tier_copy_note_write(struct tier_copy *copy, u32 start, u32 end);
/* Sets the next step, past what is unwritten. It is empty if nothing is left. */
void tier_copy_plan_step(struct tier_copy *copy);
/* No write to the step's sectors is in flight. */
void tier_copy_step(struct tier_copy *copy);

#endif
