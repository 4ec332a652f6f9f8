/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A pool from one table to the next: opened, resumed, suspended and left. These
 * follow dm core's calls; each sleeps, and takes admin_lock itself.
 */
#ifndef DM_TIER_ADMIN_LIFECYCLE_H
#define DM_TIER_ADMIN_LIFECYCLE_H

#include "admin/lineup.h"

/* What became of the changes that a table asked for. */
struct tier_table_result {
	int code;
	struct tier_error error;
};

/* Assembles or plans a pool, or joins the one that @md runs. Writes nothing. */
struct tier_pool *tier_pool_open(struct mapped_device *md,
				 struct tier_lineup *lineup,
				 struct tier_error *error);
/* The pool that this device runs, with a reference; or NULL. */
struct tier_pool *tier_pool_get(dev_t dev);

/*
 * @lineup is NULL if the table has run the pool before. Only a pool that has
 * never run can fail to resume: by now dm core has given up the old table, and a
 * failure would leave all I/O waiting. Any other pool goes on without the changes
 * that cannot be made, and says so in @outcome.
 */
int tier_pool_resume(struct tier_pool *pool, struct dm_target *ti,
		     struct tier_lineup *lineup,
		     struct tier_table_result *outcome);
/* The same for a named volume, which is to have the table's size if @is_new. */
void tier_volume_resume(struct tier_volume *volume, struct dm_target *ti,
			bool is_new, struct tier_table_result *outcome);
void tier_pool_suspend(struct tier_pool *pool);
/* If the table was the last to run the pool, the pool ends with it. */
void tier_pool_leave(struct tier_pool *pool, struct dm_target *ti);

#endif
