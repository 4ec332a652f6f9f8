/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How far a member's drain has got: it is done when the member holds neither data
 * nor a copy of the log. With no store lock, an answer can be out of date.
 */
#ifndef DM_TIER_JOURNAL_DRAIN_H
#define DM_TIER_JOURNAL_DRAIN_H

#include "format/label.h"
#include "map/map.h"

enum tier_member_state {
	TIER_STATE_ACTIVE,
	TIER_STATE_DRAINING,
	TIER_STATE_DRAINED,
	TIER_STATE_FAILED,
	TIER_STATE_MISSING,
};

/* Whether or not it is there. */
bool tier_member_drained(struct tier_map *map, const struct tier_label *label,
			 unsigned int m);
enum tier_member_state tier_member_state(struct tier_map *map,
					 const struct tier_label *label,
					 unsigned int m);
unsigned long tier_members_in(struct tier_map *map,
			      const struct tier_label *label,
			      enum tier_member_state state);

#endif
