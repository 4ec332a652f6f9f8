/* SPDX-License-Identifier: GPL-2.0 */
/* What sysfs says of block devices. Nothing here prints an error. */
#ifndef TIERCTL_BLOCK_SYSFS_H
#define TIERCTL_BLOCK_SYSFS_H

#include <sys/sysmacros.h>
#include <sys/types.h>

#include "util/message.h"

struct device_name {
	char text[160];
};

/* Without its last newline. Returns 0 or -errno. */
int sysfs_read(dev_t devno, const char *file, char *text, size_t size);
/* 0 if the file is missing or holds no number. */
u64 sysfs_number(dev_t devno, const char *file);
bool sysfs_has(dev_t devno, const char *file);

/*
 * Calls @fn for each device in a directory: "holders", "slaves", "." for
 * partitions, or with @devno 0 for every disk. Stops at a result that is not 0,
 * and returns it.
 */
typedef int (*device_fn)(dev_t devno, void *context);
int sysfs_each(dev_t devno, const char *directory, device_fn fn, void *context);
/* The first that sysfs_each() would give, or 0. */
dev_t sysfs_first(dev_t devno, const char *directory);
/* A holder that has claimed the device, as a pool's named volumes have not; or 0. */
dev_t sysfs_claimant(dev_t devno);
/* A partition's disk; any other device itself. */
dev_t sysfs_disk(dev_t devno);

/* /dev/mapper/NAME or /dev/NAME. */
struct device_name device_name(dev_t devno);
/* From "major:minor", or 0. */
dev_t parse_devno(const char *text);

#endif
