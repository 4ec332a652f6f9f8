/* SPDX-License-Identifier: GPL-2.0 */
/* What the loss of an SSD would cost, and how to change that, in one line. */
#ifndef TIERCTL_HEALTH_RISK_H
#define TIERCTL_HEALTH_RISK_H

#include "live/dormant.h"
#include "live/pool.h"

/* Empty if the pool has one tier, or the module cannot tell. */
struct sentence risk_now(const struct pool *pool);
/* For a new pool. @room is what it can protect, if its volume is larger; or 0. */
void print_risk_ahead(const char *name, bool protect, u64 room);

#endif
