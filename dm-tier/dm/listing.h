/* SPDX-License-Identifier: GPL-2.0 */
/* The messages that only report. They run under listing_lock, and wait for no member. */
#ifndef DM_TIER_DM_LISTING_H
#define DM_TIER_DM_LISTING_H

#include "dm/call.h"

/* Ends with one that has no name. */
extern const struct tier_message tier_listings[];

#endif
