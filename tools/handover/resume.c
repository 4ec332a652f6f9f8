// SPDX-License-Identifier: GPL-2.0
#include "handover/resume.h"

#include "handover/adopt.h"
#include "handover/marks.h"
#include "handover/phase.h"
#include "handover/release.h"
#include "offline/unfinished.h"

int handover_involves(struct handover *h, const u8 pool[TIER_UUID_SIZE])
{
	int r = handover_begin(h);

	return handover_end(h, r ? r : disk_names_pool(h, pool));
}

static int resume(struct handover *h)
{
	const struct tier_label *label;
	int r = find_disks_pool(h, &label);

	if (r)
		return r;
	if (!label || label->phase == TIER_PHASE_ACTIVE)
		return tier_fail(&h->error, -ENXIO, "Nothing to finish",
				 "%s is not being adopted or released",
				 the_disk(h)->name);
	r = load_pool(h, label);
	if (r)
		return r;
	return phase_is_adoption(label->phase) ? resume_adoption(h) :
						 resume_release(h);
}

int handover_resume(struct handover *h)
{
	int r = handover_begin(h);

	return handover_end(h, r ? r : resume(h));
}
