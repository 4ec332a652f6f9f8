/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A device that is offered to a running pool may never answer. It may even lie
 * on that pool, through a loop device or a network, where no link shows it. So a
 * worker examines it, and is left behind if it takes too long.
 */
#ifndef DM_TIER_NEWCOMER_H
#define DM_TIER_NEWCOMER_H

#include "pool.h"

int tier_newcomers_init(void);
void tier_newcomers_exit(void);

/*
 * As tier_disk_probe(). While the pool is @suspended, a blank device is flushed
 * too: one that lies on the pool can read from a cache, but cannot do that.
 */
int tier_newcomer_probe(struct tier_candidate *candidate, bool suspended,
			struct tier_error *error);

#endif
