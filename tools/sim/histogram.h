/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Latencies, with an exact mean, and percentiles to within 2%. One that is all
 * zeros is empty. For the statistics.
 */
#ifndef TIERCTL_SIM_HISTOGRAM_H
#define TIERCTL_SIM_HISTOGRAM_H

#include "sim/base.h"

#define SIM_OCTAVE_BITS 5
#define SIM_LONGEST_BITS \
	44 /* about five hours; longer shares the last bucket */
#define SIM_BUCKETS \
	((SIM_LONGEST_BITS - SIM_OCTAVE_BITS + 1) << SIM_OCTAVE_BITS)

struct sim_histogram {
	u64 count, most;
	double sum;
	u64 buckets[SIM_BUCKETS];
};

static inline void sim_histogram_add(struct sim_histogram *h, u64 ns)
{
	u64 held = min(ns, BIT_ULL(SIM_LONGEST_BITS) - 1);
	u64 shift = ilog2(held | BIT(SIM_OCTAVE_BITS)) - SIM_OCTAVE_BITS;

	h->buckets[(shift << SIM_OCTAVE_BITS) + (held >> shift)]++;
	h->count++;
	h->sum += (double)(s64)ns;
	h->most = max(h->most, ns);
}

void sim_histogram_merge(struct sim_histogram *into,
			 const struct sim_histogram *from);
struct sim_latency sim_histogram_summary(const struct sim_histogram *h);

#endif
