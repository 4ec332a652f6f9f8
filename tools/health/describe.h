/* SPDX-License-Identifier: GPL-2.0 */
/* What status, volume list, top and metrics have in common. */
#ifndef TIERCTL_HEALTH_DESCRIBE_H
#define TIERCTL_HEALTH_DESCRIBE_H

#include "health/snapshot.h"
#include "util/json.h"
#include "util/units.h"

#define for_each_tier(pool, t)                  \
	for ((t) = 1; (t) < TIER_LEVELS; (t)++) \
		if (!pool_has_tier(pool, t)) {  \
		} else

/* The tiers, after level 0: RAM, and space that was never written. */
#define for_each_level(pool, t)                       \
	for ((t) = 0; (t) < TIER_LEVELS; (t)++)       \
		if ((t) && !pool_has_tier(pool, t)) { \
		} else

struct pool_list {
	struct pool **pool; /* by name */
	size_t count;
};

/* One pool, or with a NULL @name all that run. Free it even after an error. */
int pool_list_read(struct pool_list *list, const char *name);
void pool_list_free(struct pool_list *list);

u64 volume_used(const struct pool_volume *volume);
/* "-" for 0. */
struct unit_text latency_text(u64 us);
/* From traffic_rate() and traffic_read_share(); "-" if there is none. */
struct unit_text rate_text(double count);
struct unit_text throughput_text(double bytes);
struct unit_text share_text(double share);
struct target_text {
	char text[128];
};

/* Of a volume that has one: "3 ms", or "p99 3 ms, writes 1 ms". */
struct target_text target_text(const struct pool_volume *volume);

unsigned int per_cent(u64 part, u64 whole);

int print_volumes(struct pool *const *pools, size_t count);
#endif
