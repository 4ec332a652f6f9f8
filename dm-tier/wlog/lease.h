/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Leases. The write log speaks only for slots that the metadata shows as leased, since
 * nothing on the disk would otherwise tell of what was lost with flash. A write that finds
 * none goes the plain way, and leaves a miss for the steward. Calls need the map lock.
 */
#ifndef DM_TIER_WLOG_LEASE_H
#define DM_TIER_WLOG_LEASE_H

#include "wlog/wlog.h"

/* Whether the slots are leased. If so they stay so until the tail has passed the head. */
bool tier_lease_use(struct tier_wlog *wlog, const struct tier_vmap *volume,
		    vslot_t slot, u32 count);
/* @again if its request has had one already. */
void tier_lease_miss(struct tier_wlog *wlog, const struct tier_vmap *volume,
		     vslot_t slot, u32 count, bool again);

/* The rest are the steward's. Takes the recent misses, if there are at @least so many. */
u32 tier_lease_take_misses(struct tier_wlog *wlog, u32 least,
			   struct tier_range *misses);
/* Cuts the leases down to what was used since the last call, by way of @scratch. */
void tier_lease_renew(struct tier_wlog *wlog, struct tier_losses *scratch);
/* The slots that a volume has leased. */
u32 tier_lease_slots(const struct tier_wlog *wlog, u16 volume);

#endif
