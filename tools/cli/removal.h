/* SPDX-License-Identifier: GPL-2.0 */
/* Drains a member that can be read, and takes it out of its running pool. */
#ifndef TIERCTL_CLI_REMOVAL_H
#define TIERCTL_CLI_REMOVAL_H

#include "live/damage.h"

struct removal {
	struct pool *pool;
	dev_t devno;
	struct device_name name;
	int wait;
	int salvage;

	bool salvaging;
	bool failed; /* the member has */
	u64 used; /* on the member */
	u64 left; /* that, and the dirty lines */
	struct damage damage;
};

/* Sends a message about the member. */
int removal_tell(const struct removal *removal, const char *verb);
/* Shows a drain's progress. Returns 1 if errors have brought it to a stand. */
int removal_wait(struct removal *removal);
/* After such a stand on unreadable ranges: lists them, asks, and gives them up. */
int removal_salvage(struct removal *removal);
/* All of it, from wherever it was left. Needs mapper_lock(). */
int removal_run(struct removal *removal);

#endif
