/* SPDX-License-Identifier: GPL-2.0 */
/* What one device shows to a scan. */
#ifndef TIERCTL_OFFLINE_SIGHTING_H
#define TIERCTL_OFFLINE_SIGHTING_H

#include "offline/roster.h"
#include "util/errand.h"

/* A disk that is awake answers within the first; one asleep, the second. */
#define SIGHTING_BRIEF_MS 2000
#define SIGHTING_PATIENT_MS 12000

struct sighting {
	dev_t devno;
	bool labelled;
	bool given_up; /* wiped, or put to another use */
	/* Why it is not the member that it shows: "is a ..."; or NULL. */
	const char *unfit;
	char serial[TIER_SERIAL_SIZE];
	struct tier_label label;
};

/* Zeroed, in memory that errands share. Says what is wrong, and returns NULL. */
struct sighting *sightings_create(size_t count);
void sightings_destroy(struct sighting *sightings, size_t count);

/* Has an errand fill in the sighting of its devno. */
int sighting_start(struct sighting *sighting, struct errand *errand);
/* Of one device, in silence: 0, -ENODATA if it has no label, or -ETIMEDOUT. */
int sighting_take(dev_t devno, struct sighting *sighting);
#endif
