/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The pool with which a replay starts: its volumes are on the slowest tier, as
 * far as they fit. For whoever sets up a replay, with a resolved setup.
 */
#ifndef TIERCTL_SIM_LAYOUT_H
#define TIERCTL_SIM_LAYOUT_H

#include "sim/pool.h"
#include "sim/setup.h"

/* With @only, that tier alone holds everything. Destroy it even on -ENOMEM. */
int sim_lay_out(struct sim_pool *pool, const struct sim_setup *setup,
		const struct sim_workload *w, u32 only);

#endif
