/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The part of the store that writes to the members' first MiB. The rules of
 * format/store.h hold here too.
 */
#ifndef DM_TIER_FORMAT_STAMP_H
#define DM_TIER_FORMAT_STAMP_H

#include "format/store-types.h"

/* Takes a probed device for a member. For tier_assemble(), which has checked it. */
void tier_store_seat(struct tier_store *store, unsigned int member,
		     const struct tier_candidate *candidate);

/*
 * Makes store->label durable on these members and on those that hold the log.
 * From then on, an older image of any of them is known to be stale.
 */
int tier_store_stamp(struct tier_store *store, unsigned long members);

/* On all members. If any has failed, the witness has to take it. */
int tier_store_stamp_witnessed(struct tier_store *store);
/* Marks them as failed, for the next such stamp. They are not stamped again. */
void tier_store_leave_behind(struct tier_store *store, unsigned long members);

/* Shuts out readers that lack these features. A transaction may be open. */
int tier_store_require(struct tier_store *store, u64 incompat);

/* Members that fail writes in the usual place of a label. Needs no lock. */
unsigned long tier_store_bad_labels(const struct tier_store *store);
/* Whether there are any, or a copy of the log is behind. Needs no lock. */
bool tier_store_mending(const struct tier_store *store);
/* Tries those places again. -EAGAIN if one still fails. */
int tier_store_mend_labels(struct tier_store *store);

/*
 * Makes a change to the label's notes durable, in a pool that is assembled and
 * need not be loaded.
 */
int tier_store_annotate(struct tier_store *store);

/*
 * Labels a blank device as the member at @index, which store->label already
 * describes. It belongs to the pool from the next stamp on.
 */
int tier_store_claim(struct tier_store *store, unsigned int index,
		     void *device);
/* Drops a member that holds nothing, and erases its labels if they are ours. */
int tier_store_expel(struct tier_store *store, unsigned int index);

#endif
