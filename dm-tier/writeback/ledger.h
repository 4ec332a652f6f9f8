/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Lends flash to the write log, grants its leases, and takes both back. Each change is
 * durable before the log may rely on it, and is made only once the log no longer does.
 * Only the steward calls this, without the map lock. All calls sleep.
 */
#ifndef DM_TIER_WRITEBACK_LEDGER_H
#define DM_TIER_WRITEBACK_LEDGER_H

#include "journal/journal.h"
#include "wlog/wlog.h"

struct tier_ledger {
	struct tier_journal *journal;
	struct tier_wlog *wlog;
	bool squeezed; /* others want some of the flash that the log has */
	unsigned int lease_order;
	unsigned long leased_at;
	u64 renewed_before; /* the head, when the leases were last renewed */
	unsigned long renewed_at;
	unsigned long refused_at; /* when flash could last not be had */
	unsigned long hungry_at; /* when the log was last short of room */
	struct tier_range miss[TIER_MAX_MISSES];
};

void tier_ledger_init(struct tier_ledger *l, struct tier_journal *journal,
		      struct tier_wlog *wlog);
/* Brings the log's limit up to date, and gives it what it is about to need. */
void tier_ledger_provide(struct tier_ledger *l);
void tier_ledger_commit(struct tier_ledger *l);
/* Whether the log has flash or leases that it should not have. */
bool tier_ledger_wants_back(struct tier_ledger *l);

/*
 * Commits what has gone down, and if @still_down then says so, moves the tail. At the
 * span's end, the log is sealed and has no line left to go down, and this closes it.
 */
bool tier_ledger_retire(struct tier_ledger *l, u64 tail,
			bool (*still_down)(void *context), void *context);

#endif
