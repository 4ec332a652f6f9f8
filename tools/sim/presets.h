/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The named workloads: constant text, in the form that the options take. For
 * the commands.
 */
#ifndef TIERCTL_SIM_PRESETS_H
#define TIERCTL_SIM_PRESETS_H

#include "sim/base.h"

#define SIM_PRESET_WORDS 10

struct sim_preset {
	const char *name, *summary;
	const char *tiers[SIM_LEVELS]; /* used unless others are given */
	const char *streams[SIM_PRESET_WORDS];
};

/* Prints what is wrong if it returns NULL. */
const struct sim_preset *sim_preset_find(const char *name);
void sim_print_workloads(FILE *out);

#endif
