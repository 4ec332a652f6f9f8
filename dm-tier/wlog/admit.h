/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Whether data may enter the write log now. As it fills, writers get credit for what goes
 * down, so that its room never runs out at once. All calls but the first two need the map
 * lock.
 */
#ifndef DM_TIER_WLOG_ADMIT_H
#define DM_TIER_WLOG_ADMIT_H

#include "wlog/append.h"

enum tier_admission {
	TIER_ADMITTED, /* the write has its position */
	TIER_DEFERRED, /* the bio will be dispatched again, and has then paid */
	TIER_DECLINED,
};

void tier_admit_init(struct tier_wlog *wlog);
/* Nothing waits. Sleeps. */
void tier_admit_halt(struct tier_wlog *wlog);

/* For a write that is prepared, and has its entry. */
enum tier_admission tier_admit(struct tier_wlog_write *write,
			       struct tier_vmap *volume, struct bio *bio,
			       bool paid);
/* Whether a first write may take so many slots. One that is deferred is to starve. */
enum tier_admission tier_admit_first_write(struct tier_wlog *wlog,
					   const struct tier_vmap *volume,
					   vslot_t slot, u32 count);
/* See policy/absorb.h. */
bool tier_wlog_filling(const struct tier_wlog *wlog);
bool tier_wlog_pressed(const struct tier_wlog *wlog);
u32 tier_wlog_haste(const struct tier_wlog *wlog);

/* For the steward: so many sectors have gone down. Lets all go on that can. */
void tier_admit_progress(struct tier_wlog *wlog, u32 sectors);

#endif
