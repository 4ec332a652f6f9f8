// SPDX-License-Identifier: GPL-2.0
#include "cli/trial.h"

int sim_trial_open(struct sim_trial *trial, const struct sim_options *o,
		   const struct sim_preset *input, const char *settings)
{
	const struct tier_settings *given = &o->setup.settings;
	struct sim_options own = *o;

	*trial = (struct sim_trial){};
	if (!sim_options_have_input(o))
		own.preset = input;
	if (settings && sim_setup_set(&own.setup, settings))
		return -1;
	for (int id = 0; id < TIER_SET_NR; id++)
		if (given->chosen & BIT_ULL(id))
			tier_settings_choose(&own.setup.settings, id,
					     given->value[id]);
	if (sim_options_setup(&own, input->tiers, &trial->setup))
		return -1;
	trial->workload = sim_options_load(&own);
	return trial->workload ? 0 : -1;
}

int sim_trial_run(const struct sim_trial *trial, const char *settings,
		  enum sim_system system, struct sim_run *run)
{
	struct sim_setup setup = trial->setup;

	*run = (struct sim_run){};
	if ((settings && sim_setup_set(&setup, settings)) ||
	    sim_setup_resolve(&setup, trial->workload))
		return -1;
	return sim_replay(&setup, trial->workload, system, run);
}

void sim_trial_close(struct sim_trial *trial)
{
	sim_workload_free(trial->workload);
}
