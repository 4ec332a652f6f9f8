// SPDX-License-Identifier: GPL-2.0
#include "offline/survey.h"

#include <unistd.h>

#include "block/format-host.h"
#include "offline/scan.h"
#include "offline/unfinished.h"

int survey_open(struct survey *survey, char **words, int count,
		unsigned int flags)
{
	if (count == 1 && !strchr(*words, '/') && access(*words, F_OK))
		return scan_for_pool(*words, &survey->roster, flags);
	for (int i = 0; i < count; i++) {
		if (roster_add(&survey->roster, words[i], 0, flags))
			return -1;
	}
	return 0;
}

int survey_assemble(struct survey *survey)
{
	struct roster *roster = &survey->roster;
	unsigned int flags = TIER_ASSEMBLE_DEGRADED | TIER_ASSEMBLE_READ_ONLY;
	int r;

	tier_store_destroy(survey->store);
	survey->assembled = false;
	survey->store = tier_store_create(&device_host);
	if (!survey->store)
		return tier_fail(&survey->error, -ENOMEM, "Out of memory",
				 "cannot load the pool");

	for (unsigned int i = 0; i < roster->count; i++) {
		struct tier_candidate *c = &roster->candidate[i];

		c->member = -1;
		/* A member whose start was overwritten looks like this. */
		if (c->content == TIER_FOREIGN && roster_label(roster))
			c->content = TIER_DAMAGED;
	}
	r = tier_assemble(survey->store, roster->candidate, roster->count,
			  flags, &survey->error);
	survey->assembled = !r;
	return r;
}

int survey_load(struct survey *survey)
{
	const struct tier_label *label = &survey->store->label;

	if (label->phase != TIER_PHASE_ACTIVE)
		return tier_fail(
			&survey->error, -EBUSY, "A handover was cut short",
			"repeat 'tierctl %s %s', which needs no module, or run 'tierctl assemble'",
			phase_is_adoption(label->phase) ? "adopt --no-start" :
							  "release",
			label->name);
	return tier_store_load(survey->store, &survey->error);
}

void survey_close(struct survey *survey)
{
	tier_store_destroy(survey->store);
	roster_close(&survey->roster);
}

const char *survey_rejection(const struct tier_candidate *c)
{
	if (c->member >= 0)
		return NULL;
	if (c->content == TIER_UNREADABLE)
		return "cannot be read";
	if (c->content == TIER_LABELLED && c->tenant == TIER_TENANT_KNOWN)
		return "has been overwritten by somebody else";
	if (c->content == TIER_LABELLED)
		return "is stale: the pool has been used without it";
	return "has no whole label of this pool";
}

const char *survey_path(const struct survey *survey, unsigned int member)
{
	const struct device *device = survey->store->device[member];

	return device ? device->path : NULL;
}

const char *survey_copy_state(const struct survey *survey, unsigned int copy)
{
	const struct tier_store *store = survey->store;

	if (!store->device[store->label.copy[copy].member])
		return "missing";
	if (store->label.copy[copy].flags & TIER_COPY_BEHIND)
		return "behind";
	return store->log.flawed & BIT(copy) ? "damaged" : "current";
}

u32 map_run(const struct tier_volume_state *volume, vslot_t slot)
{
	const mslot_t *map = volume->map + slot;
	u32 step = *map != TIER_UNMAPPED, n = 1;

	while (slot + n < volume->slots &&
	       map[n] == tier_mslot_add(*map, n * step))
		n++;
	return n;
}
