/* SPDX-License-Identifier: GPL-2.0 */
/* Handovers on real devices and image files. */
#ifndef TIERCTL_HANDOVER_DISKS_H
#define TIERCTL_HANDOVER_DISKS_H

#include "handover/handover.h"
#include "offline/roster.h"
#include "util/progress.h"

struct handover_job {
	struct handover handover;
	struct handover_ops ops;
	struct roster *roster; /* the disk comes first */
	struct progress bar;
	const char *name; /* of the pool */
	bool confirmed;
};

/* @approve reports its own refusal, and returns -ECANCELED. */
void job_init(struct handover_job *job, struct roster *roster,
	      int (*approve)(struct handover *h));
/* Reports the result of a handover_*() call, and returns 0 or -1. */
int job_result(struct handover_job *job, int result);

static inline struct handover_job *job_of(struct handover *h)
{
	return container_of(h, struct handover_job, handover);
}

/*
 * Looks through the machine for the disk of a label's handover. Returns 0, with
 * *@disk 0 if there is none, or -1.
 */
int find_handover_disk(const struct tier_label *label, dev_t *disk);
/*
 * Before labels of an unfinished handover are erased: checks, as far as one
 * can, that the plain disk given is theirs, and no other still needs them.
 */
int check_abandoned(const struct tier_label *label, const struct device *disk);

#endif
