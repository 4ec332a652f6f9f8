/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Takes out members that are missing or have failed. Each step says what is wrong,
 * and all can be repeated after an interruption.
 */
#ifndef TIERCTL_CLI_CASUALTIES_H
#define TIERCTL_CLI_CASUALTIES_H

#include "live/pool.h"

/* Starts zeroed. */
struct casualties {
	struct pool *pool;
	struct tier_label label;
	unsigned long members; /* by their places in the label */
	unsigned long readable; /* those of them that still answer */
	unsigned long witness; /* that of them which is; see tier_witness() */
	bool started; /* the pool was, for this command alone */
	int keep_stale; /* what is in doubt is to read as older data */
	u64 forfeit; /* bytes that the user has agreed to lose */
	u64 stale; /* and to have as older data */
};

/*
 * Opens the pool, with mapper_lock(). One that is stopped and lacks a member, or
 * that a dead member has brought to a halt, is first started read-only.
 */
int casualties_open(struct casualties *dead, const char *name);
/* Stops it again if it was started here, and has not gone on. */
void casualties_close(struct casualties *dead);

/* Missing, failed, or not even able to show its label. */
bool member_is_dead(const struct pool_member *member);
/* Fills in the label and the members: all that are dead, or @only. */
int casualties_find(struct casualties *dead, const struct pool_member *only);
/* Lists what is sure to be lost and asks; then makes the pool writable. */
int casualties_consent(struct casualties *dead);
/* Moves what they can still give, asks about the rest, and takes them out. */
int casualties_remove(struct casualties *dead);
/* Reloads the pool if its table holds a device that is no member. */
int casualties_let_go(struct casualties *dead);

#endif
