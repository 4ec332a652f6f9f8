/* SPDX-License-Identifier: GPL-2.0 */
/* Warns of what a command was told to do, where that cannot work as meant. */
#ifndef TIERCTL_HEALTH_DOUBTS_H
#define TIERCTL_HEALTH_DOUBTS_H

#include "health/findings.h"
#include "health/snapshot.h"

/* Settings and shapes that are allowed, but cannot do what they are for. */
void find_doubts(const struct snapshot *snapshot, const struct findings *to);

/* Looks at a running pool afresh. @volume and @about are struct findings'. */
void warn_of_doubts(const struct pool *pool, const char *volume, u64 about);
/* Of a pool that is about to be made: its devices, and then the rest. */
void warn_of_order(const struct roster *roster);
void warn_of_plan(const struct tier_store *store);

#endif
