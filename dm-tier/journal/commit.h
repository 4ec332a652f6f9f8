/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Makes the map durable. A commit takes all first writes, discards and copied
 * moves so far, flushes the members that they point at, and only then logs them.
 * So the map on disk never names data that a power cut could take away.
 */
#ifndef DM_TIER_JOURNAL_COMMIT_H
#define DM_TIER_JOURNAL_COMMIT_H

#include "device/disk.h"
#include "journal/journal.h"

/* Who changes the map only after its commit. Each call has the store lock. */
struct tier_commit_client {
	/*
	 * With the map lock: closes its batch, and returns the members to flush. It adds to
	 * @sources those whose flushes in flight it has to know the outcome of.
	 */
	unsigned long (*seal)(struct tier_commit_client *client,
			      unsigned long *sources);
	/* After those flushes. Returns whether it logged anything. */
	bool (*log)(struct tier_commit_client *client, struct tier_log *log);
	/* Unless @committed, the pool has stopped taking writes. */
	void (*conclude)(struct tier_commit_client *client, bool committed);
};

struct tier_committer *tier_committer_create(struct tier_journal *journal,
					     struct tier_disk *disk);
void tier_committer_destroy(struct tier_committer *c);
/* Before the first commit. */
void tier_commit_enrol(struct tier_journal *journal,
		       struct tier_commit_client *client);

/* Needs the store lock, and makes the pool read-only if it fails. */
int tier_commit(struct tier_journal *journal);
/* Needs it too. Puts the wear last noted in the state; returns whether it is new. */
bool tier_commit_take_wear(struct tier_journal *journal);

/* The rest run in any context. */
void tier_commit_now(struct tier_journal *journal);
/* As soon as keeps commits to a small share of the members' time. */
void tier_commit_after_rest(struct tier_journal *journal);
/* Ends the bio once all changes so far are durable, and writes to the members @owed. */
void tier_commit_wait(struct tier_journal *journal, struct bio *bio,
		      unsigned long owed);
/* What the policy has spent of @day's budget. It goes along with the next commit. */
void tier_commit_note_wear(struct tier_journal *journal, u32 day, u64 bytes);
u64 tier_commit_count(const struct tier_journal *journal);

#endif
