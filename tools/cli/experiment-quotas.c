// SPDX-License-Identifier: GPL-2.0
/* Malichenko's comparison of rebalanced quotas with static ones. */
#include "cli/experiments.h"
#include "cli/trial.h"
#include "report/sheet.h"
#include "util/message.h"

#define TIERS                                                    \
	{                                                        \
		"rig-nvme:128M", "rig-ssd:384M", "rig-hdd:2800M" \
	}
#define STREAM "every=1ms,stop=120s,volume_size=800M,"

/* Volume 0 has use for its large static share, but no need of it. */
static const struct sim_preset steady = {
	.name = "steady needs",
	.tiers = TIERS,
	.streams = { STREAM "volume=0,size=40M,target=1ms",
		     STREAM "volume=0,size=800M,every=10ms",
		     STREAM "volume=1,size=500M,target=2ms",
		     STREAM "volume=2,size=300M,target=3ms" },
};

static const struct sim_preset scarce = {
	.name = "nothing to spare",
	.tiers = TIERS,
	.streams = { STREAM "volume=0,size=800M,target=1ms",
		     STREAM "volume=1,size=800M,target=1ms",
		     STREAM "volume=2,size=800M,target=1ms" },
};

static int add_row(struct sim_sheet *sheet, const struct sim_options *o,
		   const struct sim_preset *input, const char *published)
{
	struct sim_run fixed = {}, rebalanced = {};
	struct sim_trial trial;
	int err = sim_trial_open(&trial, o, input, NULL) ||
		  sim_trial_run(&trial, "rebalance=0", SIM_TIERED, &fixed) ||
		  sim_trial_run(&trial, "rebalance=1", SIM_TIERED, &rebalanced);

	if (!err && fixed.Q < 0)
		err = fail("Q needs a volume that is read and has a --target");
	if (!err) {
		sim_sheet_row(sheet);
		sim_sheet_text(sheet, "input", trial.workload->title);
		sim_sheet_number(sheet, "static_Q", fixed.Q, 2, "");
		sim_sheet_number(sheet, "rebalanced_Q", rebalanced.Q, 2, "");
		sim_sheet_number(sheet, "gain_points",
				 100 * (rebalanced.Q - fixed.Q), 0, " points");
		sim_sheet_text(sheet, "published", published);
	}
	sim_run_free(&fixed);
	sim_run_free(&rebalanced);
	sim_trial_close(&trial);
	return err ? -1 : 0;
}

int sim_experiment_quotas(const struct sim_options *o)
{
	static const char real[] = "1% to 10% on most real traces; at most 12%";
	struct sim_sheet sheet;
	int err;

	sim_sheet_start(&sheet,
			"INPUT|>STATIC Q|>REBALANCED Q|>GAIN|PUBLISHED GAIN",
			o->json);
	if (sim_options_have_input(o))
		err = add_row(&sheet, o, &steady, real);
	else
		err = add_row(&sheet, o, &steady,
			      "the largest, on its made-up trace") ||
		      add_row(&sheet, o, sim_preset_find("targets"), real) ||
		      add_row(&sheet, o, &scarce, "none, on Financial2");
	return sim_sheet_finish(&sheet, err);
}
