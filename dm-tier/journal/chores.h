/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the store needs between commits: sweeping the log, saving heat, stamping
 * the labels and mending copies. Each goes a piece at a time, since a flush may be
 * waiting, and an idle pool writes nothing. All calls but the first three need the
 * store lock, and make the pool read-only if a write fails.
 */
#ifndef DM_TIER_JOURNAL_CHORES_H
#define DM_TIER_JOURNAL_CHORES_H

#include "journal/journal.h"

struct tier_heat_source {
	/* Returns how many runs it stored. Has the store lock, and may sleep. */
	u32 (*gather)(struct tier_heat_source *source,
		      struct tier_heat_run *runs, u32 most);
};

struct tier_chores *tier_chores_create(struct tier_journal *journal);
void tier_chores_destroy(struct tier_chores *chores);
/* Before the journal first starts. */
void tier_chores_enrol(struct tier_journal *journal,
		       struct tier_heat_source *source);

/* The journal has started, and the labels are fresh. */
void tier_chores_begin(struct tier_journal *journal);
/* Does one piece, and has the worker come back for the next. */
void tier_chores_step(struct tier_journal *journal);
/* For a journal that is stopping: these two do it all at once. */
void tier_chores_save_heat(struct tier_journal *journal);
void tier_chores_stamp(struct tier_journal *journal, unsigned long which);

/* Before the members or the space change under a copy that is to move. */
void tier_chores_replan(struct tier_journal *journal);
/* Moves and mends the copies of the log, as far as can be done at once. */
void tier_chores_tend_copies(struct tier_journal *journal);

#endif
