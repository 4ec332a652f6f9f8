/* SPDX-License-Identifier: GPL-2.0 */
/* The read-only files of sysfs. */
#ifndef DM_TIER_DM_FIGURES_H
#define DM_TIER_DM_FIGURES_H

#include <linux/sysfs.h>

#include "admin/pool.h"

struct tier_file {
	struct attribute attr;
	/* One or the other. */
	u64 (*number)(struct tier_volume *volume, unsigned int arg);
	int (*text)(struct tier_volume *volume, unsigned int arg, char *page);
	unsigned int arg; /* a level, or a setting's id */
	bool per_volume;
};

/* Ends with one that has no name. */
extern const struct tier_file tier_figures[];

#endif
