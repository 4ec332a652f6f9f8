// SPDX-License-Identifier: GPL-2.0
#include "sim/histogram.h"

void sim_histogram_merge(struct sim_histogram *into,
			 const struct sim_histogram *from)
{
	if (!from->count)
		return;
	into->count += from->count;
	into->sum += from->sum;
	into->most = max(into->most, from->most);
	for (u32 i = 0; i < SIM_BUCKETS; i++)
		into->buckets[i] += from->buckets[i];
}

static u64 bucket_middle(u32 bucket)
{
	u32 octave = bucket >> SIM_OCTAVE_BITS, shift = octave ? octave - 1 : 0;

	return ((u64)(bucket - (shift << SIM_OCTAVE_BITS)) << shift) +
	       BIT_ULL(shift) / 2;
}

struct sim_latency sim_histogram_summary(const struct sim_histogram *h)
{
	u64 rank = h->count - h->count / 100, seen = 0;
	u32 bucket = 0;

	if (!h->count)
		return (struct sim_latency){};
	while ((seen += h->buckets[bucket]) < rank)
		bucket++;
	return (struct sim_latency){
		.requests = h->count,
		.mean_us = h->sum / (double)h->count / SIM_US,
		.p99_us = (double)min(bucket_middle(bucket), h->most) / SIM_US,
	};
}
