/* SPDX-License-Identifier: GPL-2.0 */
/* What a space is made from, and what it asks of the module or the simulator. */
#ifndef DM_TIER_SPACE_PLAN_H
#define DM_TIER_SPACE_PLAN_H

#include "base/address.h"

#define TIER_MAX_SET_ASIDE 3

struct tier_space_host {
	spinlock_t *lock; /* the map lock */
	/* The rest may be NULL where members never fail. */
	const unsigned long *failed; /* members; one may join them at any time */
	/* Called with the lock. */
	unsigned long (*ailing)(struct tier_space_host *host);
	/* Since it was last trusted. Called with or without. */
	bool (*has_failed_a_flush)(struct tier_space_host *host,
				   unsigned int member);
};

struct tier_area_plan {
	struct tier_span span; /* of its slots; never includes slot 0 */
	u64 start; /* the sector of its disk at which it begins */
	u32 stripe; /* in sectors; 0 if it has none */
	u8 tier; /* 0 if there is no such member */
	bool takes_discards;
	bool rotates;
	bool adopted; /* its data lies where it always did */
	bool draining;
};

struct tier_space_plan {
	struct tier_space_host *host;
	const struct tier_seconds
		*seconds; /* for a pool's first space; may be NULL */
	unsigned int slot_shift; /* in sectors */
	struct tier_area_plan member[TIER_MAX_MEMBERS];
	/* For the copies of the log. */
	struct {
		struct tier_span span;
		u8 member;
	} set_aside[TIER_MAX_SET_ASIDE];
};

#endif
