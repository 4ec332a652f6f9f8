/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Members that have failed, and are left behind. Such a member gets no new data, and
 * is believed only for slots that have no second place.
 *
 * It fails at once, in memory; the labels follow, and until they have, nothing may be
 * promised that relies on it. No second member may fail while a pair still has a
 * place on the first, or it would be unknown which of the two to believe. All calls
 * run in any context.
 */
#ifndef DM_TIER_DEVICE_FAILURE_H
#define DM_TIER_DEVICE_FAILURE_H

#include "device/members.h"

static inline unsigned long
tier_members_failed(const struct tier_members *members)
{
	return READ_ONCE(members->failures.failed);
}

/* What was read from a member is good only if this has not changed meanwhile. */
static inline int tier_failure_count(const struct tier_members *members)
{
	/* Pairs with tier_member_fail(). */
	return smp_load_acquire(&members->failures.count);
}

static inline bool tier_on_failed(const struct tier_members *members,
				  mslot_t mslot)
{
	return unlikely(tier_mslot_on(mslot, tier_members_failed(members)));
}

static inline unsigned long
tier_failures_recorded(const struct tier_members *members)
{
	return READ_ONCE(members->failures.recorded);
}

/* Those that were missing from the start are recorded before any write. */
static inline bool tier_failures_pending(const struct tier_members *members)
{
	return tier_members_failed(members) & ~tier_failures_recorded(members) &
	       ~members->failures.from_start;
}

/* Fails it if it is fallible, and then none is. Returns whether it is failed. */
bool tier_member_fail(struct tier_members *members, unsigned int m);
/* Has no effect if the failed members are no longer @failed. */
void tier_failures_allow(struct tier_members *members, unsigned long fallible,
			 unsigned long failed);
/* The labels now show these. */
void tier_failures_set_recorded(struct tier_members *members,
				unsigned long recorded);
/* For a member that has left, or is trusted again. */
void tier_failure_forget(struct tier_members *members, unsigned int m);

#endif
