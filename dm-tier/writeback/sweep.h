/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Goes round and round the dirty lines, and has the tail follow the oldest that has yet
 * to go down. Each visit thus finds all that a whole lap has written near a line. Only the
 * steward calls this, without the map lock. All calls sleep.
 */
#ifndef DM_TIER_WRITEBACK_SWEEP_H
#define DM_TIER_WRITEBACK_SWEEP_H

#include "writeback/destage.h"
#include "writeback/ledger.h"

enum tier_sweep_pace {
	TIER_SWEEP_NONE,
	TIER_SWEEP_GENTLE, /* in short bursts, with rests that haste shortens */
	TIER_SWEEP_FULL,
	TIER_SWEEP_EMPTY, /* and then it closes the log */
};

struct tier_sweeper {
	struct tier_wlog *wlog;
	struct tier_destager *destager;
	struct tier_ledger *ledger;

	u64 cursor;
	u64 down; /* sectors, ever */
	u64 reviewed_down; /* and when the tail was last looked at */
	unsigned long reviewed_at;
	unsigned long members; /* that clean lines went to, as of then */
	unsigned long rest_until;
	u64 burst_at; /* in ns: when this one began, or else the last one ended */
	u64 burst_took; /* the last one */
	u32 burst; /* jobs that it has started */
	u32 burst_size;
	u32 failures; /* in a row */
	u8 bad_laps; /* likewise */
	bool lap_failed;
};

void tier_sweeper_init(struct tier_sweeper *s, struct tier_destager *destager,
		       struct tier_ledger *ledger);
/* Ends its rest. */
void tier_sweeper_rouse(struct tier_sweeper *s);
void tier_sweeper_hear(struct tier_sweeper *s, struct tier_destage_news news);
/* Has the steward woken for whatever it leaves. */
void tier_sweep(struct tier_sweeper *s, enum tier_sweep_pace pace, u32 haste);

#endif
