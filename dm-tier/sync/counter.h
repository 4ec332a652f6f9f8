/* SPDX-License-Identifier: GPL-2.0 */
/* Counters that each CPU raises for itself. */
#ifndef DM_TIER_SYNC_COUNTER_H
#define DM_TIER_SYNC_COUNTER_H

#include <linux/percpu.h>

static inline u64 tier_cpu_sum(const u64 __percpu *counter)
{
	u64 sum = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		sum += READ_ONCE(*per_cpu_ptr(counter, cpu));
	return sum;
}

#endif
