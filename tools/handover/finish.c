// SPDX-License-Identifier: GPL-2.0
#include "handover/finish.h"

#include "handover/disks.h"
#include "handover/resume.h"
#include "live/bookkeeping.h"
#include "live/paths.h"
#include "offline/unfinished.h"

static int explain_absence(const struct tier_label *label)
{
	const char *verb = phase_is_adoption(label->phase) ? "adopt" :
							     "release";

	complain("'tierctl %s %s' was cut short, and no disk here is waiting for it",
		 verb, label->name);
	if (label->phase == TIER_PHASE_ADOPTING ||
	    label->phase == TIER_PHASE_RELEASING)
		return way_out("Attach the disk, and repeat that command.");
	suggest("If the disk is attached, it is a plain disk, and whole. Repeat that command to finish.");
	return 1;
}

static int put_disk_first(struct roster *roster, dev_t disk)
{
	struct tier_candidate first;
	unsigned int i = 0;

	while (i < roster->count && roster_device(roster, i)->devno != disk)
		i++;
	if (i == roster->count &&
	    roster_add(roster, device_name(disk).text, 0, DEVICE_WRITE))
		return -1;
	first = roster->candidate[0];
	roster->candidate[0] = roster->candidate[i];
	roster->candidate[i] = first;
	return 0;
}

int rescue_finish(struct roster *roster)
{
	const struct tier_label label = *roster_label(roster);
	bool adoption = phase_is_adoption(label.phase);
	struct handover_job job = {};
	dev_t disk;

	if (find_handover_disk(&label, &disk))
		return -1;
	if (!disk)
		return explain_absence(&label);
	if (put_disk_first(roster, disk))
		return -1;
	job_init(&job, roster, NULL);
	if (job_result(&job, handover_resume(&job.handover)))
		return -1;
	/* An adoption that had to start over has made a pool of another UUID. */
	if (adoption)
		paths_learn(NULL);
	else
		pool_forget(label.pool_uuid);
	printf("Finished the %s of %s, which had been cut short.\n",
	       adoption ? "adoption" : "release", device_name(disk).text);
	return !adoption;
}
