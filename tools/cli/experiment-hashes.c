// SPDX-License-Identifier: GPL-2.0
/* The Multiple Hash Function runs: a region of 100 GB turns hot on the HDDs. */
#include <math.h>

#include "cli/experiments.h"
#include "cli/trial.h"
#include "report/sheet.h"

#define WORD 128
#define FULL_SPEED_SHARE 0.9
#define HOUR_MS 3600000ULL

/* At full scale, in MiB: the published GB are binary, 256 MB to an extent. */
#define GB 1024ULL
#define SSD_SIZE (335 * GB)
#define HDD_SIZE (700 * GB)
#define REGION_SIZE (100 * GB)
#define EXTENT_SIZE 256ULL
#define PERIOD_MS 60000ULL

struct published_row {
	const char *load;
	u32 hashes, counters; /* 0 for the default policy */
	double moved_gb, ramp_seconds; /* as published */
};

static const struct published_row one_region[] = {
	{ "one region", 2, 8000, 140, 2000 },
	{ "one region", 3, 8000, 115, 1300 },
	{ "one region", 4, 8000, 108, 1200 },
	{ "one region", 4, 4000, 173, NAN },
	{ "one region", 4, 16000, 100.5, NAN },
	{ "one region", 0, 0, NAN, NAN },
};

static const struct published_row three_regions[] = {
	{ "three, and a reader", 4, 8000, 360, NAN },
	{ "three, and a reader", 0, 0, NAN, NAN },
};

static int open_trial(struct sim_trial *trial, const struct sim_options *o,
		      u64 scale, u64 regions)
{
	char ssd[WORD], hdd[WORD], hot[WORD], reader[WORD], settings[WORD];
	const struct sim_preset input = {
		.name = "hashes",
		.tiers = { ssd, hdd },
		.streams = { hot, regions > 1 ? reader : NULL },
	};
	u64 hour = HOUR_MS / scale;

	snprintf(ssd, WORD, "rig-ssd:%lluM", SSD_SIZE / scale);
	snprintf(hdd, WORD, "rig-hdd:%lluM", HDD_SIZE / scale);
	snprintf(hot, WORD,
		 "volume_size=%lluM,size=%lluM,regions=%llu,shift=%llums,stop=%llums",
		 HDD_SIZE / scale, REGION_SIZE / scale, regions, hour,
		 regions * hour);
	snprintf(reader, WORD, "size=%lluM,depth=1,stop=%llums",
		 HDD_SIZE / scale, regions * hour);
	snprintf(settings, WORD,
		 "slot_size=1M extent_size=%lluM period_ms=%llu counter_bits=64",
		 EXTENT_SIZE / scale, PERIOD_MS / scale);
	return sim_trial_open(trial, o, &input, settings);
}

/* Until the first interval near the best that the run ever does. */
static double ramp_seconds(const struct sim_run *run)
{
	u64 best = 0;
	u32 i;

	for (i = 0; i < run->nr_points; i++)
		best = max_t(u64, best, run->points[i].latency.requests);
	for (i = 0; sim_ratio(run->points[i].latency.requests, best) <
		    FULL_SPEED_SHARE;)
		i++;
	return (i + 1) * run->interval_seconds;
}

static double full_scale_gb(u64 bytes, u64 scale)
{
	return sim_ratio(bytes * scale, SIM_GIB);
}

static int add_row(struct sim_sheet *sheet, const struct sim_trial *trial,
		   const struct published_row *row, u64 scale)
{
	char settings[WORD];
	struct sim_run run;

	snprintf(settings, WORD, "hash_count=%u filter_size=%u", row->hashes,
		 row->counters);
	if (sim_trial_run(trial, row->hashes ? settings : NULL,
			  row->hashes ? SIM_PUBLISHED : SIM_TIERED, &run))
		return -1;
	sim_sheet_row(sheet);
	sim_sheet_text(sheet, "load", row->load);
	sim_sheet_text(sheet, "policy", row->hashes ? "published" : "default");
	sim_sheet_number(sheet, "hashes",
			 row->hashes ? (double)row->hashes : NAN, 0, "");
	sim_sheet_number(sheet, "counters",
			 row->hashes ? (double)row->counters : NAN, 0, "");
	sim_sheet_number(sheet, "moved_gb",
			 full_scale_gb(run.migrated_bytes, scale), 1, " GB");
	sim_sheet_number(sheet, "hot_by_filter_gb",
			 trial->setup.count_false_heat ?
				 full_scale_gb(trial->workload->footprint +
						       run.falsely_hot_bytes,
					       scale) :
				 NAN,
			 1, " GB");
	sim_sheet_number(sheet, "published_moved_gb", row->moved_gb, 1, " GB");
	sim_sheet_number(sheet, "ramp_seconds",
			 ramp_seconds(&run) * (double)scale, 0, " s");
	sim_sheet_number(sheet, "published_ramp_seconds", row->ramp_seconds, 0,
			 " s");
	sim_run_free(&run);
	return 0;
}

static int add_rows(struct sim_sheet *sheet, const struct sim_options *o,
		    u64 scale, u64 regions)
{
	const struct published_row *rows = regions > 1 ? three_regions :
							 one_region;
	u32 count = regions > 1 ? ARRAY_SIZE(three_regions) :
				  ARRAY_SIZE(one_region);
	struct sim_trial trial;
	int err = open_trial(&trial, o, scale, regions);

	/* The uniform reader leaves no extent untouched. */
	trial.setup.count_false_heat = regions == 1;
	for (u32 i = 0; i < count && !err; i++)
		err = add_row(sheet, &trial, &rows[i], scale);
	sim_trial_close(&trial);
	return err;
}

int sim_experiment_hashes(const struct sim_options *o, u64 scale)
{
	struct sim_sheet sheet;

	sim_sheet_start(
		&sheet,
		"LOAD|POLICY|>HASHES|>COUNTERS|>MOVED|>LOOKS HOT|>PUBLISHED MOVED|>RAMP|>PUBLISHED RAMP",
		o->json);
	return sim_sheet_finish(&sheet, add_rows(&sheet, o, scale, 1) ||
						add_rows(&sheet, o, scale, 3));
}
