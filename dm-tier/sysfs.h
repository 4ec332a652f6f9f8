/* SPDX-License-Identifier: GPL-2.0 */
/* /sys/block/dm-N/tier/. Call none of this under the pool's locks. */
#ifndef DM_TIER_SYSFS_H
#define DM_TIER_SYSFS_H

#include "volume.h"

void tier_sysfs_init(void);
/* Takes the directory over from the table before. Failure is only logged. */
void tier_sysfs_add(struct dm_target *ti, struct tier_volume *volume);
/* Removes it, if it is still this table's. */
void tier_sysfs_remove(struct dm_target *ti);

#endif
