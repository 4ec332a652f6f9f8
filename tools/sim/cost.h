/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a run wore out, and what its pool costs. It only reads the engine. For
 * the replay, once it has ended.
 */
#ifndef TIERCTL_SIM_COST_H
#define TIERCTL_SIM_COST_H

#include "sim/engine.h"

/* Fills in a finished run's wear and cost. @only is as for sim_lay_out(). */
void sim_charge(const struct sim *sim, u32 only, struct sim_run *run);

#endif
