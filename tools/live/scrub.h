/* SPDX-License-Identifier: GPL-2.0 */
/* Has the kernel read all of a pool's data, a little at a time. */
#ifndef TIERCTL_LIVE_SCRUB_H
#define TIERCTL_LIVE_SCRUB_H

#include "live/bookmark.h"

/* As a rate: no pauses at all. */
#define SCRUB_FLAT_OUT U64_MAX

struct scrub {
	struct pool *pool;
	u64 rate; /* bytes a second; or 0, to give way whenever the pool is in use */
	/* Where to start. Afterwards, its mending ranges are those that stayed so. */
	struct bookmark mark;
	u64 mended_bytes;

	u64 window; /* bytes of a volume to ask for at once */
	u64 requests; /* that the pool had served when last seen */
};

/* Returns 1 if interrupted() has stopped it. The bookmark is saved in any case. */
int scrub_run(struct scrub *scrub);

#endif
