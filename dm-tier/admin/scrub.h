/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reads every place of a volume's slots, past lines and RAM. What one place cannot give
 * and another can is handed to a rescue. A lost slot that has been written all over is
 * found to be whole again.
 */
#ifndef DM_TIER_ADMIN_SCRUB_H
#define DM_TIER_ADMIN_SCRUB_H

#include "admin/pool.h"

enum tier_finding {
	TIER_FOUND_UNREADABLE,
	TIER_FOUND_MENDABLE,
	TIER_FINDINGS,
};

struct tier_scrub {
	struct tier_volume *volume;
	vslot_t slot; /* where it has got to */
	vslot_t end;
	u64 read; /* sectors */
	/* Hears of each kind in order. If NULL, only lost slots are read. */
	void (*found)(struct tier_scrub *scrub, enum tier_finding finding,
		      sector_t sector, u64 sectors);
};

/* Needs admin_lock, and so does only a part: some tens of MiB, and at least a slot. */
int tier_scrub(struct tier_scrub *scrub, struct tier_error *error);
/* The pool's rechecker: reads the lost slots of volumes that have written to any. */
void tier_scrub_rewritten(struct work_struct *work);

#endif
