/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: The committer
 *
 * One worker writes the metadata. A commit takes all first writes, discards and
 * copied moves so far, flushes the members that they point at, and only then
 * logs them. Afterwards the worker does the store's chores: sweeping, stamping,
 * mending, and saving heat.
 *
 * It writes only between tier_commit_start() and tier_commit_stop().
 */
#ifndef DM_TIER_COMMIT_H
#define DM_TIER_COMMIT_H

#include "pool.h"

/* An image of a member that is older than this is known to be stale. */
#define TIER_STAMP_PERIOD (5 * HZ)

struct tier_committer *tier_committer_create(struct tier_pool *pool);
void tier_committer_destroy(struct tier_committer *c);

/* These three run in any context; the last without the pool's lock. */
void tier_commit_within(struct tier_committer *c, unsigned long delay);
/* As soon as keeps commits to a small share of the members' time. */
void tier_commit_soon(struct tier_committer *c);
/* Ends the bio once all that completed before it is durable. */
void tier_commit_wait(struct tier_committer *c, struct bio *bio);

/* Formats or activates the pool if that is yet to be done. */
int tier_commit_start(struct tier_committer *c);
/* Nothing is moving, and no I/O is in flight. Leaves all durable. */
void tier_commit_stop(struct tier_committer *c);
/* While napping, it commits only when I/O needs it to. */
void tier_commit_nap(struct tier_committer *c, bool nap);

/* The store lock. */
void tier_commit_lock(struct tier_committer *c);
void tier_commit_unlock(struct tier_committer *c);

/* The rest need it, and make the pool read-only if they fail. */
int tier_commit_changes(struct tier_committer *c);
/* Volumes, settings and pins; put off while the committer is stopped. */
int tier_commit_config(struct tier_committer *c);
/* Takes and returns the result of a tier_store_*() call that writes. */
int tier_commit_result(struct tier_committer *c, int result);
/* Before the members or the space change under a copy that is to move. */
void tier_commit_replan(struct tier_committer *c);
/* Moves and mends the copies of the log, as far as can be done at once. */
void tier_commit_tend(struct tier_committer *c);

/* Puts such a failure into words for the administrator. */
static inline int tier_commit_explain(int result, struct tier_error *error)
{
	if (result)
		tier_fail(error, result, "Cannot write the metadata",
			  "the pool is now read-only");
	return result;
}

u64 tier_commit_count(const struct tier_committer *c);

#endif
