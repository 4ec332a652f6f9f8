/* SPDX-License-Identifier: GPL-2.0 */
/* Puts the parts of device/ together, for the administration. */
#ifndef DM_TIER_DEVICE_OPEN_H
#define DM_TIER_DEVICE_OPEN_H

#include "device/members.h"
#include "format/store.h"
#include "sync/backlog.h"

/* Read-only, or degraded if the store lacks a member. These two sleep. */
struct tier_members *tier_members_create(const char *name,
					 const struct tier_store *store,
					 struct tier_worker *stamper,
					 struct tier_backlog *backlog);
void tier_members_destroy(struct tier_members *members);

/* Takes the members' devices from the store. The pool has no I/O. */
void tier_members_seat(struct tier_members *members,
		       const struct tier_store *store);
/* Forgets all about a member that holds nothing. Any context. */
void tier_members_forget(struct tier_members *members, unsigned int m);
/* Lets go of all devices, for good. The pool has no I/O. Sleeps. */
void tier_members_detach(struct tier_members *members);

#endif
