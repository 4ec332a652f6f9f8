/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Puts the parts of journal/ together, and starts and stops them. It writes only
 * between tier_journal_start() and tier_journal_stop(). For the administration;
 * all calls sleep, and take the store lock themselves.
 */
#ifndef DM_TIER_JOURNAL_OPEN_H
#define DM_TIER_JOURNAL_OPEN_H

#include "device/disk.h"
#include "journal/journal.h"

/* It borrows @store, whose host is a struct tier_disk, and employs @worker. */
struct tier_journal *tier_journal_create(struct tier_store *store,
					 bool formatted, struct tier_map *map,
					 struct tier_worker *worker,
					 struct tier_worker *mover);
/* Its worker has been halted. */
void tier_journal_destroy(struct tier_journal *journal);

/* Formats or activates the pool if that is yet to be done. */
int tier_journal_start(struct tier_journal *journal);
/* Nothing is moving, and no I/O is in flight. Leaves all durable. */
void tier_journal_stop(struct tier_journal *journal);
/* While napping, it commits only when I/O needs it to. */
void tier_journal_nap(struct tier_journal *journal, bool nap);

/* Whether the members hold the pool. Only a start changes it. */
static inline bool tier_journal_formatted(const struct tier_journal *journal)
{
	return journal->formatted;
}

#endif
