/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How protection shares out the space, so that no write ever lacks room.
 *
 * The slowest tier keeps a slot for each one of a protected volume, and the other
 * volumes get the rest of it. Protected volumes have the faster tiers only as far as
 * those others can spare them. Second places that nobody asked for come last.
 *
 * Without the map lock, answers may be out of date.
 */
#ifndef DM_TIER_SPACE_SHARES_H
#define DM_TIER_SPACE_SHARES_H

#include "space/view.h"

/* Chunks that are left free, for moves to pass through. */
#define TIER_MOVERS_SHARE 4

/* Whether any volume is protected. */
bool tier_shares_promised(const struct tier_space *space);
/* Whether the slowest tier is too small for them, as an adopted disk is. */
bool tier_shares_overpromised(struct tier_space *space);
/* Slots of the slowest tier that the others may yet take; negative if they owe. */
s64 tier_shares_allowance(struct tier_space *space);
/* Slots of the faster tiers that protected volumes may yet take, likewise. */
s64 tier_shares_spare_flash(const struct tier_view *view);
/* Slots that may yet become second places unasked, likewise. */
s64 tier_shares_spare_homes(const struct tier_view *view);
/* The slots that working members have for such a volume, once all has given way. */
s64 tier_shares_room(struct tier_space *space, bool protect);

#endif
