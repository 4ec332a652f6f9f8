/* SPDX-License-Identifier: GPL-2.0 */
/* What assembling means for a pool that runs already. */
#ifndef TIERCTL_LIVE_RUNNING_H
#define TIERCTL_LIVE_RUNNING_H

#include "live/activate.h"
#include "offline/scan.h"

struct assembly {
	const char *name; /* NULL for the label's */
	unsigned int flags; /* pool_start()'s */
	int incremental;
	int quiet;
	int import;
	int last_resort;
};

/*
 * Starts the volumes that have no device, or says why the pool is not as it was
 * asked for. @spare has its devices that it does not use.
 */
int running_complete(const struct assembly *assembly, dev_t devno,
		     const struct scan *spare);
/* Says how a pool that has just been started runs. */
void running_announce(const struct assembly *assembly, const char *name);

#endif
