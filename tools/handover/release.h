/* SPDX-License-Identifier: GPL-2.0 */
/* Turns a member back into a plain disk that holds the volume. */
#ifndef TIERCTL_HANDOVER_RELEASE_H
#define TIERCTL_HANDOVER_RELEASE_H

#include "handover/handover.h"

/* Makes the disk a copy of the volume and ends the pool, or finishes that. */
int handover_release(struct handover *h);

/* Whether one of the pool's volumes allows that, on a disk of @room bytes. */
int check_releasable(const char *volume, u64 bytes, const char *disk, u64 room,
		     struct tier_error *error);

/* Whether its members do, for a release of member @disk. */
int check_members_releasable(const struct tier_label *label, unsigned int disk,
			     struct tier_error *error);
/* The rest of one, for a pool that load_pool() has loaded. */
int resume_release(struct handover *h);

#endif
