/* SPDX-License-Identifier: GPL-2.0 */
/* Whether a pool can do without some of its members. */
#ifndef TIERCTL_LIVE_VACANCY_H
#define TIERCTL_LIVE_VACANCY_H

#include "live/pool.h"

/* In bytes; all zero if it can. */
struct shortfall {
	u64 room; /* that the rest would have, */
	u64 needed; /* and what must fit there */
	bool protection; /* those are of the protected volumes */
	bool metadata; /* no member would have room for that */
};

static inline bool falls_short(const struct shortfall *shortfall)
{
	return shortfall->needed || shortfall->metadata;
}

/* @leaving has a bit for each member by its place in the label. */
struct shortfall shortfall_without(const struct pool *pool,
				   const struct tier_label *label,
				   unsigned long leaving);
/* @change completes "..., POOL would hold": "without /dev/sdb". */
void report_shortfall(const struct pool *pool, const char *change,
		      const struct shortfall *shortfall);

#endif
