/* SPDX-License-Identifier: GPL-2.0 */
/* Counts the requests of a volume, and keeps the last few seconds of them. */
#ifndef DM_TIER_IO_METER_H
#define DM_TIER_IO_METER_H

#include <linux/percpu.h>

#include "base/address.h"

#define TIER_METER_SAMPLES 4

/* The second index is 1 for writes. */
struct tier_counts {
	u64 requests[TIER_LEVELS][2];
	u64 sectors[TIER_LEVELS][2];
};

struct tier_reading {
	struct tier_counts counts;
	unsigned long jiffies;
};

struct tier_meter {
	struct tier_counts __percpu *counts;
	unsigned long started;
	struct tier_reading sample[TIER_METER_SAMPLES]; /* the oldest first */
};

static inline void tier_count(struct tier_counts __percpu *counts, u8 level,
			      bool write, u32 sectors)
{
	this_cpu_inc(counts->requests[level][write]);
	this_cpu_add(counts->sectors[level][write], sectors);
}

int tier_meter_init(struct tier_meter *meter);
void tier_meter_exit(struct tier_meter *meter);

/* The caller serialises these two. A sample is kept about once a second. */
void tier_meter_sample(struct tier_meter *meter);
/* What was counted, and for how long: since the oldest sample, or the start. */
void tier_meter_read(const struct tier_meter *meter, bool recent,
		     struct tier_reading *reading);

#endif
