/* SPDX-License-Identifier: GPL-2.0 */
/* What lies above and below a block device. Nothing here reads a disk. */
#ifndef TIERCTL_BLOCK_LAYERS_H
#define TIERCTL_BLOCK_LAYERS_H

#include "block/device.h"

/* How many pools and volumes it is, or is built on. */
unsigned int layers_volumes(dev_t devno);
/* The suspended device that its I/O would wait for, or 0. */
dev_t layers_suspended(dev_t devno);
/* The running pool of which it is a member, or 0. */
dev_t layers_pool(dev_t devno);
/* Whether it is one, or a member is built on it. */
bool layers_is_in_pool(dev_t devno);
/* Whether it, or its disk, is held by an md array. */
bool layers_is_leg(dev_t devno);
/*
 * Whether it, or its disk, is one of several paths, or is going to be.
 * @last_serial is the member's, from its label.
 */
bool layers_is_path(const struct device *device, const char *last_serial);
/* The serial number to record for a member. */
void layers_serial(const struct device *device, char serial[TIER_SERIAL_SIZE]);

struct udev_value {
	char text[128];
};

/* Empty if udev has no such property for it. */
struct udev_value udev_property(dev_t devno, const char *key);
/* Has udev, if it runs, read a device whose labels the kernel has changed. */
void udev_refresh(dev_t devno);

#endif
