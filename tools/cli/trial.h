/* SPDX-License-Identifier: GPL-2.0 */
/* An experiment's input and its runs. These say what failed, and return -1. */
#ifndef TIERCTL_CLI_TRIAL_H
#define TIERCTL_CLI_TRIAL_H

#include "cli/sim-options.h"
#include "sim/presets.h"
#include "sim/replay.h"

/* An experiment's own input, under what the user gave. */
struct sim_trial {
	struct sim_setup setup;
	struct sim_workload *workload;
};

/*
 * The user's traces and streams replace @input's, tiers its tiers, and settings
 * override @settings. Close it even after a failure.
 */
int sim_trial_open(struct sim_trial *trial, const struct sim_options *o,
		   const struct sim_preset *input, const char *settings);
/* @settings, unless NULL, are for this run alone, and override all others. */
int sim_trial_run(const struct sim_trial *trial, const char *settings,
		  enum sim_system system, struct sim_run *run);
void sim_trial_close(struct sim_trial *trial);

#endif
