/* SPDX-License-Identifier: GPL-2.0 */
/* A stopped pool, as far as the devices at hand show it. */
#ifndef TIERCTL_OFFLINE_SURVEY_H
#define TIERCTL_OFFLINE_SURVEY_H

#include "offline/roster.h"

/* Starts zeroed. */
struct survey {
	struct roster roster;
	struct tier_store *store;
	struct tier_error error;
	bool assembled; /* the store has a label and devices */
};

/* @words are devices, or one pool's name. @flags are device_open()'s. */
int survey_open(struct survey *survey, char **words, int count,
		unsigned int flags);
/*
 * These leave out unfit devices, print nothing, and return 0 or an errno. They
 * take members that may be read, though not written.
 */
int survey_assemble(struct survey *survey);
int survey_load(struct survey *survey);
void survey_close(struct survey *survey);

/* Why a device was left out, or NULL if it was not. */
const char *survey_rejection(const struct tier_candidate *c);
/* NULL if the member is missing. */
const char *survey_path(const struct survey *survey, unsigned int member);
/* "current", "behind", "damaged" or "missing". */
const char *survey_copy_state(const struct survey *survey, unsigned int copy);

/* How many slots from @slot on are consecutive on a member, or all unmapped. */
u32 map_run(const struct tier_volume_state *volume, vslot_t slot);

#endif
