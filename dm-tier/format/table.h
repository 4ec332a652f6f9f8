/* SPDX-License-Identifier: GPL-2.0 */
/* The arguments of a `tier` table line. */
#ifndef DM_TIER_FORMAT_TABLE_H
#define DM_TIER_FORMAT_TABLE_H

#include "base/settings.h"
#include "format/host.h"

struct tier_table {
	unsigned int nr_members;
	u8 tier[TIER_MAX_MEMBERS];
	const char *path[TIER_MAX_MEMBERS]; /* point into the arguments */
	struct tier_settings options; /* only the chosen values are set */
};

int tier_table_parse(struct tier_table *table, unsigned int argc, char **argv,
		     struct tier_error *error);

/* Returns the setting's id, or -EINVAL. */
int tier_option_parse(const char *key, const char *text, u64 *value,
		      struct tier_error *error);

/* Plain decimal digits. Returns 0 or -EINVAL. */
int tier_parse_number(const char *text, u64 *value);

#endif
