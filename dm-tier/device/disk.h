/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The format's way to the members: it reads and writes metadata, and waits for it.
 * All calls sleep.
 */
#ifndef DM_TIER_DEVICE_DISK_H
#define DM_TIER_DEVICE_DISK_H

#include "device/members.h"
#include "format/probe.h"

struct tier_disk {
	struct tier_host host;
	struct tier_members *members; /* NULL while there are none to count for */
	void *settler; /* for whoever sets host.settle */
};

int tier_disk_init(void);
void tier_disk_exit(void);

void tier_disk_open(struct tier_disk *disk);
/* Reads the device's size and labels afresh. */
int tier_disk_probe(struct tier_candidate *candidate, struct tier_error *error);

#endif
