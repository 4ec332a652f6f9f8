/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Puts failed members on record, and says when the next may fail. Both calls need the
 * store lock, and a journal that may write.
 */
#ifndef DM_TIER_JOURNAL_FAILURES_H
#define DM_TIER_JOURNAL_FAILURES_H

#include "journal/journal.h"

/* A transaction may be open. Makes the pool read-only if it fails. */
int tier_failures_record(struct tier_journal *journal);
/* Between commits, and when the label has changed. Has the worker come back. */
void tier_failures_review(struct tier_journal *journal);

#endif
