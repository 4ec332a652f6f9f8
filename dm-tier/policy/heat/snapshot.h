/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Carries heat over a restart, or into a tracker of another shape. It walks the
 * zones and the fast tiers' residents, so it takes long and yields, and it
 * changes nothing in the tracker that it reads. Only policy.c calls it.
 */
#ifndef DM_TIER_POLICY_HEAT_SNAPSHOT_H
#define DM_TIER_POLICY_HEAT_SNAPSHOT_H

#include "policy/heat/tracker.h"

/* The heat most worth keeping. Returns how many runs it stored. */
u32 tier_snapshot_save(const struct tier_tracker *t,
		       const struct tier_geometry *geometry,
		       struct tier_heat_run *runs, u32 max);
/* Any value may turn up in the runs. */
void tier_snapshot_restore(struct tier_tracker *t,
			   const struct tier_heat_run *runs, u32 count);
void tier_snapshot_transfer(const struct tier_tracker *t,
			    const struct tier_geometry *geometry,
			    struct tier_tracker *heir);

#endif
