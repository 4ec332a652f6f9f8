/* SPDX-License-Identifier: GPL-2.0 */
/* Lets the next start find the homes, and know which pairs are equal. */
#ifndef DM_TIER_JOURNAL_HOMES_H
#define DM_TIER_JOURNAL_HOMES_H

#include "journal/journal.h"

/* With the store lock. Nothing moves, and the pool will never have I/O again. */
void tier_journal_save_homes(struct tier_journal *journal);

#endif
