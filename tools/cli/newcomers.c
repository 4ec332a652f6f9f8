// SPDX-License-Identifier: GPL-2.0
#include "cli/newcomers.h"

#include "block/format-host.h"
#include "block/stack.h"
#include "cli/vacant.h"
#include "live/bookkeeping.h"
#include "live/change.h"

/* Before they are opened, which would find some of these merely busy. */
static int check_paths(struct pool *pool, const struct member_list *list)
{
	bool stray = false;
	int r;

	for (unsigned int i = 0; i < list->count; i++) {
		dev_t devno = device_number(list->path[i]);

		if (!devno)
			return -1;
		if (stack_lies_on(devno, pool->devno)) {
			fail("%s is itself stored in %s", list->path[i],
			     pool->name);
			return way_out(
				"Nothing was written. Give a device that has space of its own.");
		}
		stray |= holds_stray(pool, devno);
	}
	if (!stray)
		return 0;
	/* An interrupted run has left a table that holds it. */
	r = mapper_lock() || pool_refresh(pool) || pool_check_writable(pool) ||
	    change_members(pool, false, "let go of the device");
	mapper_unlock();
	return r ? -1 : 0;
}

int newcomers_open(struct pool *pool, const struct member_list *list,
		   struct roster *roster)
{
	return check_paths(pool, list) ? -1 : member_list_open(list, roster);
}

int newcomers_plan(const struct pool *pool, struct roster *roster,
		   struct tier_label *label)
{
	struct tier_error error;

	if (read_label(pool, label))
		return -1;
	for (unsigned int i = 0; i < roster->count; i++) {
		struct tier_candidate *c = &roster->candidate[i];

		if (tier_enlist(&device_host, label, c, &error))
			return fail_format(&error);
	}
	return 0;
}

int newcomers_add(struct pool *pool, struct roster *roster)
{
	struct tier_label label;

	if (mapper_lock() || pool_refresh(pool) || pool_check_writable(pool) ||
	    newcomers_plan(pool, roster, &label) || roster_wipe(roster, 0))
		return -1;
	if (pool->nr_members + roster->count > TIER_MAX_MEMBERS)
		return fail("a pool has at most %u members", TIER_MAX_MEMBERS);
	for (unsigned int i = 0; i < roster->count; i++)
		pool->member[pool->nr_members++] = (struct pool_member){
			.tier = roster->candidate[i].tier,
			.devno = roster_device(roster, i)->devno,
		};
	roster_close(roster);
	/* It may have failed on being suspended, and then passes over new space. */
	if (change_members(pool, true, "add the new members") ||
	    pool_check_writable(pool))
		return -1;
	pool_record(pool);
	return 0;
}
