/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The placer that hosts the module's policy, and keeps to the order of calls
 * that policy/policy.h lays down. For the replay.
 */
#ifndef TIERCTL_SIM_PLACE_POLICY_H
#define TIERCTL_SIM_PLACE_POLICY_H

#include "sim/engine.h"

/* Before the replay. Returns 0 or -errno. */
int sim_place_by_policy(struct sim *sim);
/* Of a replay that the policy placed, at its end. */
u64 sim_falsely_hot_bytes(const struct sim *sim);

#endif
