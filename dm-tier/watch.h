/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Looks at the pool once a second, for what no completion will report: a member
 * that has gone or does not answer, and the passing of time. It does no I/O and
 * waits for none, so it goes on while a member hangs.
 */
#ifndef DM_TIER_WATCH_H
#define DM_TIER_WATCH_H

#include "pool.h"

struct tier_watch *tier_watch_create(struct tier_pool *pool);
void tier_watch_destroy(struct tier_watch *watch);
/* Has it look now. Any context; @watch may be NULL. */
void tier_watch_poke(struct tier_watch *watch);

#endif
