/* SPDX-License-Identifier: GPL-2.0 */
/* Metadata I/O for format/, whose devices are struct block_device. */
#ifndef DM_TIER_DISK_H
#define DM_TIER_DISK_H

#include "format/assemble.h"

int tier_disk_init(void);
void tier_disk_exit(void);

/* For the host within a pool, whose members are then counted for. */
void tier_disk_host(struct tier_host *host);
/* Reads the device's size and labels afresh. */
int tier_disk_probe(struct tier_candidate *candidate, struct tier_error *error);

#endif
