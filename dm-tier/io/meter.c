// SPDX-License-Identifier: GPL-2.0
#include <linux/jiffies.h>

#include "io/meter.h"
#include "sync/counter.h"

int tier_meter_init(struct tier_meter *meter)
{
	unsigned int i;

	meter->started = jiffies;
	for (i = 0; i < TIER_METER_SAMPLES; i++)
		meter->sample[i].jiffies = meter->started;
	meter->counts = alloc_percpu(struct tier_counts);
	return meter->counts ? 0 : -ENOMEM;
}

void tier_meter_exit(struct tier_meter *meter)
{
	free_percpu(meter->counts);
}

/* What has been counted, less @since. */
static void add_up(const struct tier_meter *meter,
		   const struct tier_counts *since, struct tier_counts *sum)
{
	unsigned int l, w;

	for (l = 0; l < TIER_LEVELS; l++) {
		for (w = 0; w < 2; w++) {
			sum->requests[l][w] =
				tier_cpu_sum(&meter->counts->requests[l][w]) -
				since->requests[l][w];
			sum->sectors[l][w] =
				tier_cpu_sum(&meter->counts->sectors[l][w]) -
				since->sectors[l][w];
		}
	}
}

static const struct tier_counts nothing;

void tier_meter_sample(struct tier_meter *meter)
{
	struct tier_reading *newest = &meter->sample[TIER_METER_SAMPLES - 1];

	if (time_before(jiffies, newest->jiffies + HZ * 3 / 4))
		return;
	memmove(meter->sample, meter->sample + 1,
		sizeof(meter->sample) - sizeof(*newest));
	add_up(meter, &nothing, &newest->counts);
	newest->jiffies = jiffies;
}

void tier_meter_read(const struct tier_meter *meter, bool recent,
		     struct tier_reading *reading)
{
	const struct tier_reading *oldest = meter->sample;

	add_up(meter, recent ? &oldest->counts : &nothing, &reading->counts);
	reading->jiffies = jiffies -
			   (recent ? oldest->jiffies : meter->started);
}
