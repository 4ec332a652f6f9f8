/* SPDX-License-Identifier: GPL-2.0 */
/* Finds pools among all of the machine's block devices. */
#ifndef TIERCTL_LIB_SCAN_H
#define TIERCTL_LIB_SCAN_H

#include "roster.h"

struct sighting {
	dev_t devno;
	struct tier_label label;
};

struct scan {
	struct sighting *sighting; /* each pool's together, newest first */
	size_t count;
};

/* Only reads. Does not look inside volumes, whose content is their users'. */
int scan_devices(struct scan *scan);
void scan_free(struct scan *scan);

/* The newest label of each pool in turn; starts and ends with NULL. */
const struct tier_label *scan_next(const struct scan *scan,
				   const struct tier_label *previous);
/* By name or UUID. Says what is wrong, and returns NULL. */
const struct tier_label *scan_find(const struct scan *scan, const char *name);

/* A bit for each member of which no current image was seen. */
unsigned long scan_missing(const struct scan *scan,
			   const struct tier_label *label);
/* Opens the others, with device_open()'s @flags. */
int scan_open(const struct scan *scan, const struct tier_label *label,
	      struct roster *roster, unsigned int flags);
/* All of the above, for one pool. */
int scan_for_pool(const char *name, struct roster *roster, unsigned int flags);

#endif
