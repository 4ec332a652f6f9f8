/* SPDX-License-Identifier: GPL-2.0 */
/* Makes the write log of a loaded or planned pool. Both calls sleep. */
#ifndef DM_TIER_WLOG_OPEN_H
#define DM_TIER_WLOG_OPEN_H

#include "wlog/wlog.h"

struct tier_wlog *tier_wlog_create(struct tier_map *map,
				   struct tier_wlog_state *found,
				   struct tier_worker *steward,
				   struct tier_backlog *backlog);
void tier_wlog_destroy(struct tier_wlog *wlog);

#endif
