/* SPDX-License-Identifier: GPL-2.0 */
#ifndef DM_TIER_TARGET_H
#define DM_TIER_TARGET_H

#include "pool.h"

#define TIER_TARGET_VERSION \
	{                   \
		1, 0, 0     \
	}

extern struct target_type tier_target;
extern struct target_type tier_volume_target;

/* Logs why something was refused, and returns @code. */
static inline int tier_complain(struct mapped_device *md,
				const struct tier_error *error, int code)
{
	if (code < 0)
		DMERR("%s: %s: %s", dm_device_name(md), error->cause,
		      error->detail);
	return code;
}

/* The same for a table. */
static inline int tier_refuse(struct dm_target *ti,
			      const struct tier_error *error, int code)
{
	ti->error = (char *)error->cause;
	return tier_complain(dm_table_get_md(ti->table), error, code);
}

#endif
