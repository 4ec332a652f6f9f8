/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A device that is offered to a running pool may never answer. It may even lie
 * on that pool, through a loop device or a network, where no link shows it. So a
 * worker examines it, and is left behind if it takes too long.
 */
#ifndef DM_TIER_ADMIN_NEWCOMER_H
#define DM_TIER_ADMIN_NEWCOMER_H

#include "format/probe.h"

int tier_newcomers_init(void);
void tier_newcomers_exit(void);

/*
 * As tier_disk_probe(). One that is @joining the @suspended pool, if blank, is
 * written to as well: a cache could answer reads and flushes for the pool.
 */
int tier_newcomer_probe(struct tier_candidate *candidate, bool suspended,
			bool joining, struct tier_error *error);

#endif
