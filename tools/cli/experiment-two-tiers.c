// SPDX-License-Identifier: GPL-2.0
/* Five machines' files on two tiers, against the slow devices alone. */
#include <math.h>

#include "cli/experiments.h"
#include "cli/trial.h"
#include "report/sheet.h"

/* The published latency and access time add up; its MB are decimal. */
#define FAST "paper-fast:latency=2ms,bandwidth=300000000,max_request=1G"
#define SLOW "paper-slow:latency=15ms,bandwidth=120000000,max_request=1G"
/* Each read from the slow tier promotes, and 100 MB are kept free. */
#define SETTINGS "headroom=100000000 promote_after=1 scan_filter=0"

#define FILES "order=files,size=960M,theta=1,every=20s,stop=8h,volume="
#define MACHINE(n)                 \
	FILES #n ",start=" #n "s", \
		FILES #n ",start=1" #n "s,offset=960M,writes=100"

static const struct sim_preset machines = {
	.name = "five machines",
	.tiers = { "paper-fast:64000000000", "paper-slow:500000000000" },
	.streams = { MACHINE(0), MACHINE(1), MACHINE(2), MACHINE(3),
		     MACHINE(4) },
};

static void add_time(struct sim_sheet *sheet, const char *key, u64 requests,
		     double us)
{
	sim_sheet_number(sheet, key, requests ? us / 1000 : NAN, 1, " ms");
}

/* What the published parameters give for a whole file on an idle device. */
static double device_us(const struct sim_kind *kind, u64 bytes)
{
	return sim_ratio(kind->read_ns + kind->seek_ns, SIM_US) +
	       1e6 * sim_ratio(bytes, kind->bandwidth);
}

static void add_rows(struct sim_sheet *sheet, const struct sim_setup *setup,
		     const struct sim_run *tiered, const struct sim_run *slow)
{
	for (u32 i = 0; i < SIM_SIZE_CLASSES; i++) {
		const struct sim_size_class *two = &tiered->by_size[i];
		const struct sim_size_class *one = &slow->by_size[i];
		u64 bytes = 512ULL << i;

		if (!two->reads && !two->writes)
			continue;
		sim_sheet_row(sheet);
		sim_sheet_number(sheet, "file_kib", sim_ratio(bytes, SIM_KIB),
				 bytes < SIM_KIB, " KiB");
		add_time(sheet, "read_two_tiers_ms", two->reads, two->read_us);
		add_time(sheet, "read_one_tier_ms", one->reads, one->read_us);
		add_time(sheet, "write_two_tiers_ms", two->writes,
			 two->write_us);
		add_time(sheet, "write_one_tier_ms", one->writes,
			 one->write_us);
		add_time(sheet, "fast_device_ms", 1,
			 device_us(&setup->level[1].kind, bytes));
		add_time(sheet, "slow_device_ms", 1,
			 device_us(&setup->level[setup->slowest].kind, bytes));
	}
}

int sim_experiment_two_tiers(const struct sim_options *o)
{
	struct sim_run tiered = {}, slow = {};
	struct sim_options own = *o;
	struct sim_trial trial = {};
	struct sim_sheet sheet;
	int err;

	own.setup.new_writes = true;
	err = sim_catalog_add(&own.catalog, FAST) ||
	      sim_catalog_add(&own.catalog, SLOW) ||
	      sim_trial_open(&trial, &own, &machines, SETTINGS) ||
	      sim_trial_run(&trial, NULL, SIM_TIERED, &tiered) ||
	      sim_trial_run(&trial, NULL, SIM_SLOW_ALONE, &slow);

	sim_sheet_start(
		&sheet,
		">FILE UP TO|>READ, 2 TIERS|>1 TIER|>WRITE, 2 TIERS|>1 TIER|>FAST DEVICE|>SLOW DEVICE",
		o->json);
	if (!err)
		add_rows(&sheet, &trial.setup, &tiered, &slow);
	sim_run_free(&tiered);
	sim_run_free(&slow);
	sim_trial_close(&trial);
	return sim_sheet_finish(&sheet, err);
}
