/* SPDX-License-Identifier: GPL-2.0 */
#ifndef DM_TIER_MESSAGE_H
#define DM_TIER_MESSAGE_H

#include "volume.h"

/* For both targets. Returns 1 if it wrote a result, as dm core expects. */
int tier_message(struct dm_target *ti, struct tier_volume *volume,
		 unsigned int argc, char **argv, char *result,
		 unsigned int maxlen);

#endif
