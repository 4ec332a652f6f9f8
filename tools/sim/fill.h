/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A baseline: a write-back cache of blocks on the fast tiers, in front of a
 * slowest tier that holds everything. The request that misses fills it, and the
 * least recently used block makes room. Its index costs no I/O. For the replay
 * and its I/O path.
 */
#ifndef TIERCTL_SIM_FILL_H
#define TIERCTL_SIM_FILL_H

#include "sim/engine.h"

/* It keeps about 50 bytes for each. */
#define SIM_FILL_MAX_BLOCKS (1U << 24)

/* How many blocks of 1 << @shift bytes it could come to hold. */
u64 sim_fill_blocks(const struct sim_setup *setup, const struct sim_workload *w,
		    u32 shift);

/* Gives the pool its devices above the slowest tier. Returns 0 or -ENOMEM. */
int sim_fill_start(struct sim *sim, u32 shift);
void sim_fill_destroy(struct sim_fill *fill);

/* A read or a write. Sets when it is done, and its level. */
void sim_fill_serve(struct sim *sim, struct sim_request *r);
u64 sim_fill_written_bytes(const struct sim_fill *fill, u32 tier);

#endif
