/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Makes a space from the members and the maps. Both calls sleep, and need maps
 * that hold still instead of the map lock.
 */
#ifndef DM_TIER_SPACE_OPEN_H
#define DM_TIER_SPACE_OPEN_H

#include "space/plan.h"
#include "space/view.h"

/* It takes over the homes and pairs of the view's present space, if there is one. */
struct tier_space *tier_space_create(const struct tier_space_plan *plan,
				     struct tier_view *view);
void tier_space_destroy(struct tier_space *space);

#endif
