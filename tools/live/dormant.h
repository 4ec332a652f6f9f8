/* SPDX-License-Identifier: GPL-2.0 */
/* Which idle pool a word on the command line means, and what would start it. */
#ifndef TIERCTL_LIVE_DORMANT_H
#define TIERCTL_LIVE_DORMANT_H

#include "live/idle.h"

/*
 * Calls @fn for each idle pool that @name, or NULL, may mean: by its name, UUID,
 * volume or member. Stops at a result that is not 0, and returns it.
 */
int dormant_each(const char *name,
		 int (*fn)(const struct idle_pool *pool, void *context),
		 void *context);

/* As idle_state_name(), or "suspended" if a half-started device holds it. */
const char *dormant_state(const struct idle_pool *pool);
/* Whether this host is meant to run it. */
bool dormant_is_expected(const struct idle_pool *pool);

struct sentence {
	char text[768];
};

/* "/dev/sdb (serial S3Z9, member UUID)", with as much as was recorded. */
struct sentence last_seen(const struct tier_label_member *member);
/* Why it does not run, and what to do. */
struct sentence dormant_advice(const struct idle_pool *pool);

/* If @name means an idle pool, says why that does not run, and returns true. */
bool dormant_report(const char *name);
/* Says that @name means no pool at all, and returns -1. */
int report_no_pool(const char *name);
int report_none_running(void);

#endif
