/* SPDX-License-Identifier: GPL-2.0 */
/* Members join, grow, are drained and leave. */
#ifndef DM_TIER_MEMBERS_H
#define DM_TIER_MEMBERS_H

#include "pool.h"

/* What a table asks of the pool. */
struct tier_lineup {
	struct tier_candidate *candidate;
	unsigned int count;
	struct tier_settings options;
	sector_t sectors;
	bool writable;
};

static inline bool tier_lineup_allows(const struct tier_lineup *lineup,
				      enum tier_setting_id id)
{
	return lineup->options.value[id];
}

enum tier_member_state {
	TIER_STATE_ACTIVE,
	TIER_STATE_DRAINING,
	TIER_STATE_DRAINED,
	TIER_STATE_MISSING,
};

/* These two need the pool's lock or the store lock. */
enum tier_member_state tier_member_state(struct tier_pool *pool,
					 unsigned int member);
unsigned long tier_members_in(struct tier_pool *pool,
			      enum tier_member_state state);

/* Takes the members from the store. */
void tier_members_open(struct tier_pool *pool);

/* The member that is this device, or -ENOENT. */
int tier_member_seat(const struct tier_pool *pool, const void *device);
/*
 * Reads those of the table's devices that are no members, and writes to none
 * unless the table is @resuming. Call with no lock.
 */
int tier_members_probe(struct tier_pool *pool, struct tier_lineup *lineup,
		       bool resuming, struct tier_error *error);

/* The rest need admin_lock, and the first two a lineup that was probed. */
/* Whether the table could take over the pool, with its size. Writes nothing. */
int tier_members_check(struct tier_pool *pool, struct tier_lineup *lineup,
		       struct tier_error *error);
/* Adds and grows members. The pool has no I/O, and nothing is moving. */
int tier_members_apply(struct tier_pool *pool, struct tier_lineup *lineup,
		       struct tier_error *error);

/* The member that is this device, or an error. */
int tier_member_find(struct tier_pool *pool, const char *path,
		     struct tier_error *error);
int tier_member_drain(struct tier_pool *pool, unsigned int member, bool drain,
		      struct tier_error *error);
int tier_member_remove(struct tier_pool *pool, unsigned int member,
		       struct tier_error *error);

/* Takes a path or major:minor. */
int tier_lookup_dev(const char *path, dev_t *dev, struct tier_error *error);

#endif
