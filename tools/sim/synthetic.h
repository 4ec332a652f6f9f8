/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Made-up streams of requests. What one gives follows from its pattern, its
 * salt and the times at which it is asked. For the workload, and the options
 * that describe one.
 */
#ifndef TIERCTL_SIM_SYNTHETIC_H
#define TIERCTL_SIM_SYNTHETIC_H

#include "sim/base.h"
#include "trace/trace.h"

#define SIM_MAX_DEPTH 1024

enum sim_order {
	SIM_RANDOM,
	SIM_SEQUENTIAL,
	SIM_ZIPF,
	SIM_FILES
};

struct sim_pattern {
	u64 volume;
	u64 volume_size; /* at least */
	u64 offset, size; /* of its first region */
	u64 regions, shift_ns; /* it goes round adjacent regions */
	u64 block;
	u64 order;
	double theta;
	u64 writes; /* per cent */
	u64 depth;
	u64 every_ns; /* between requests; 0 to keep @depth in flight */
	u64 start_ns, stop_ns;
	u64 requests; /* stops after so many, unless 0 */
	u64 target_ns;
	u64 seed;
};

/* What draws from @count ranks have in common. */
struct sim_zipf {
	u64 count;
	double power, low, high;
	double sure; /* a draw this close below its rank needs no test */
};

struct sim_generator {
	struct sim_zipf zipf;
	const struct sim_pattern *pattern;
	u64 random;
	u64 made;
};

/* Prints what is wrong and returns -1, or returns 0. */
int sim_pattern_parse(const char *text, struct sim_pattern *pattern);

/* Streams of one pattern differ by @salt. */
void sim_generator_init(struct sim_generator *g,
			const struct sim_pattern *pattern, u64 salt);
/* The request that follows, given the time. False at the end. */
bool sim_generator_next(struct sim_generator *g, u64 now,
			struct trace_request *request);

#endif
