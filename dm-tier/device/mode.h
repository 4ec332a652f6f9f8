/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Whether the pool may write to its members. It changes in one place, which
 * raises an event, and is read in any context with no lock.
 */
#ifndef DM_TIER_DEVICE_MODE_H
#define DM_TIER_DEVICE_MODE_H

#include "device/members.h"

static inline enum tier_access tier_mode(const struct tier_members *members)
{
	return READ_ONCE(members->mode.access);
}

static inline bool tier_writable(const struct tier_members *members)
{
	return tier_mode(members) == TIER_WRITABLE;
}

/* The rest may sleep. @changed runs after each change, before the event. */
void tier_mode_listen(struct tier_members *members,
		      void (*changed)(void *context), void *context);
void tier_mode_set(struct tier_members *members, enum tier_access access);
/* Makes a pool that is degraded merely read-only. */
void tier_mode_go_on(struct tier_members *members);
/* Gives up writing, because @what failed. */
void tier_mode_fail(struct tier_members *members, const char *what, int error);

#endif
