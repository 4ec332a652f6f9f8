/* SPDX-License-Identifier: GPL-2.0 */
/* The members that a table names, set against those of the running pool. */
#ifndef DM_TIER_ADMIN_LINEUP_H
#define DM_TIER_ADMIN_LINEUP_H

#include "admin/pool.h"
#include "format/assemble.h"

/* What a table asks of the pool. */
struct tier_lineup {
	struct tier_candidate *candidate;
	unsigned int count;
	struct tier_settings options;
	sector_t sectors;
	bool writable;
	bool goes_on; /* it makes a degraded pool writable */
};

static inline bool tier_lineup_allows(const struct tier_lineup *lineup,
				      enum tier_setting_id id)
{
	return lineup->options.value[id];
}

/* Finds out whether it goes on. May take long; call with no lock. */
void tier_lineup_weigh(struct tier_pool *pool, struct tier_lineup *lineup);
/*
 * Reads those of the table's devices that are no members, and writes to none
 * unless the table is @resuming. Call with no lock.
 */
int tier_lineup_probe(struct tier_pool *pool, struct tier_lineup *lineup,
		      bool resuming, struct tier_error *error);

/* The rest need admin_lock and a lineup that was probed. */
/* Whether the table could take over the pool, with its size. Writes nothing. */
int tier_lineup_check(struct tier_pool *pool, struct tier_lineup *lineup,
		      struct tier_error *error);
/* Adds and grows members. The pool has no I/O, and nothing is moving. */
int tier_lineup_apply(struct tier_pool *pool, struct tier_lineup *lineup,
		      struct tier_error *error);

#endif
