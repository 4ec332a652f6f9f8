// SPDX-License-Identifier: GPL-2.0
#include "device/mode.h"

void tier_mode_listen(struct tier_members *members,
		      void (*changed)(void *context), void *context)
{
	members->mode.changed = changed;
	members->mode.context = context;
}

void tier_mode_set(struct tier_members *members, enum tier_access access)
{
	struct tier_mode *mode = &members->mode;
	enum tier_access old;

	do {
		old = tier_mode(members);
		if (access == old || (old >= TIER_DEGRADED && access < old))
			return;
	} while (cmpxchg(&mode->access, old, access) != old);
	mode->changed(mode->context);
	tier_notify(&members->notifier);
}

void tier_mode_go_on(struct tier_members *members)
{
	cmpxchg(&members->mode.access, TIER_DEGRADED, TIER_READ_ONLY);
}

void tier_mode_fail(struct tier_members *members, const char *what, int error)
{
	if (tier_mode(members) < TIER_FAILED)
		DMERR("%s: %s failed (error %d); the pool is now read-only",
		      members->name, what, error);
	tier_mode_set(members, TIER_FAILED);
}
