/* SPDX-License-Identifier: GPL-2.0 */
/* Puts a refusal in the kernel's log, in the same words wherever it arose. */
#ifndef DM_TIER_DM_COMPLAIN_H
#define DM_TIER_DM_COMPLAIN_H

#include "admin/lifecycle.h"

/* Logs why something was refused, and returns @code. */
static inline int tier_complain(struct mapped_device *md,
				const struct tier_error *error, int code)
{
	if (code < 0)
		DMERR("%s: %s: %s", dm_device_name(md), error->cause,
		      error->detail);
	return code;
}

/* The same for a table that runs though its changes were not all made. */
static inline void tier_regret(struct mapped_device *md,
			       const struct tier_table_result *outcome)
{
	DMERR("%s: %s: %s; going on without that change", dm_device_name(md),
	      outcome->error.cause, outcome->error.detail);
}

/* The same for a table that is not loaded. */
static inline int tier_refuse(struct dm_target *ti,
			      const struct tier_error *error, int code)
{
	ti->error = (char *)error->cause;
	return tier_complain(dm_table_get_md(ti->table), error, code);
}

#endif
