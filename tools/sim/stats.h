/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Sums up a replay, in memory that does not depend on its length. The parts of
 * the replay feed it, in order of time.
 */
#ifndef TIERCTL_SIM_STATS_H
#define TIERCTL_SIM_STATS_H

#include "sim/workload.h"

struct sim_stats;

/* @interval_ns is that of q and of the timeline; 0 chooses. */
struct sim_stats *sim_stats_create(const struct sim_workload *w, u32 slowest,
				   u64 interval_ns);
void sim_stats_destroy(struct sim_stats *stats);

/* @now never falls between calls. */
void sim_stats_request(struct sim_stats *stats, u64 now,
		       const struct trace_request *request, u64 latency_ns,
		       u32 level);
void sim_stats_copy(struct sim_stats *stats, u64 now, u64 bytes, bool promoted);

/* Fills in all that follows from the above. Returns 0 or -ENOMEM. */
int sim_stats_finish(struct sim_stats *stats, u64 now, struct sim_run *run);

void sim_heat_rows(const struct sim_workload *w,
		   struct sim_heat_row rows[SIM_HEAT_ROWS]);

#endif
