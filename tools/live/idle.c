// SPDX-License-Identifier: GPL-2.0
#include "live/idle.h"

#include <unistd.h>

#include "live/pool.h"
#include "offline/host.h"
#include "offline/record.h"
#include "offline/scan.h"

struct idle_census {
	struct idle_pools *found;
	struct scan scan;
};

const char *idle_state_name(enum idle_state state)
{
	static const char *const names[] = {
		[IDLE_STOPPED] = "stopped",
		[IDLE_INCOMPLETE] = "incomplete",
		[IDLE_ABSENT] = "absent",
		[IDLE_FOREIGN] = "foreign",
	};

	return names[state];
}

static bool is_listed(const struct idle_pools *found,
		      const struct tier_label *label)
{
	for (size_t i = 0; i < found->count; i++) {
		if (!memcmp(found->pool[i].label.pool_uuid, label->pool_uuid,
			    TIER_UUID_SIZE))
			return true;
	}
	return false;
}

static int add(struct idle_census *census, const struct tier_label *label,
	       enum idle_state state)
{
	struct idle_pools *found = census->found;
	struct idle_pool *pool;
	unsigned int m;

	if (is_listed(found, label) || scan_is_given_up(&census->scan, label) ||
	    pool_find(uuid_text(label->pool_uuid).text))
		return 0;
	pool = reallocarray(found->pool, found->count + 1, sizeof(*pool));
	if (!pool)
		return fail_memory();
	found->pool = pool;
	pool += found->count++;
	*pool = (struct idle_pool){ .label = *label, .state = state };
	tier_for_each_member(label, m)
		pool->member[m] = scan_member(&census->scan, label, m);
	return 0;
}

static int add_absent(const struct tier_label *label, void *census)
{
	return add(census, label, IDLE_ABSENT);
}

static enum idle_state state_of(const struct scan *scan,
				const struct tier_label *label)
{
	if (host_is_foreign(label))
		return IDLE_FOREIGN;
	return scan_lacking(scan, label) ? IDLE_INCOMPLETE : IDLE_STOPPED;
}

int idle_pools_find(struct idle_pools *found)
{
	struct idle_census census = { .found = found };
	const struct tier_label *label = NULL;
	int r;

	*found = (struct idle_pools){};
	if (geteuid())
		return 0;
	r = scan_quickly(&census.scan);
	while (!r && (label = scan_next(&census.scan, label)))
		r = add(&census, label, state_of(&census.scan, label));
	if (!r)
		r = record_each(add_absent, &census);
	scan_free(&census.scan);
	return r;
}
