/* SPDX-License-Identifier: GPL-2.0 */
#ifndef TIERCTL_SIM_COST_H
#define TIERCTL_SIM_COST_H

#include "sim/engine.h"

/* Fills in a finished run's wear and cost. @only is as for sim_pool_init(). */
void sim_charge(const struct sim *sim, u32 only, struct sim_run *run);

#endif
