/* SPDX-License-Identifier: GPL-2.0 */
#ifndef DM_TIER_VIEW_H
#define DM_TIER_VIEW_H

struct tier_view {
	struct tier_pool *pool;
};

#endif
