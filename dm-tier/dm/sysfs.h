/* SPDX-License-Identifier: GPL-2.0 */
/* /sys/block/dm-N/tier/. Call none of this under the pool's locks. */
#ifndef DM_TIER_DM_SYSFS_H
#define DM_TIER_DM_SYSFS_H

#include "admin/lifecycle.h"

void tier_sysfs_init(void);
/*
 * Takes the directory over from the table before, and shows a named volume as
 * lying on its pool. Failure is only logged.
 */
void tier_sysfs_add(struct dm_target *ti, struct tier_volume *volume,
		    const struct tier_table_result *outcome);
/* Removes it, if it is still this table's. */
void tier_sysfs_remove(struct dm_target *ti);

#endif
