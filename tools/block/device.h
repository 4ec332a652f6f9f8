/* SPDX-License-Identifier: GPL-2.0 */
/* Block devices and image files. */
#ifndef TIERCTL_BLOCK_DEVICE_H
#define TIERCTL_BLOCK_DEVICE_H

#include "block/sysfs.h"
#include "format/host.h"

struct device {
	char *path;
	int fd;
	dev_t devno; /* 0 for an image file */
	u64 bytes;
	u8 block_shift;
	bool read_only;
	char serial[TIER_SERIAL_SIZE]; /* empty if it has none */
};

/* Refuses a device that is in use, and keeps others from claiming it. */
#define DEVICE_EXCLUSIVE BIT(0)
#define DEVICE_WRITE (BIT(1) | DEVICE_EXCLUSIVE)
#define DEVICE_QUIET BIT(2)

/* Says what is wrong, and returns NULL. */
struct device *device_open(const char *path, unsigned int flags);
void device_close(struct device *device);
bool device_same(const struct device *a, const struct device *b);

/*
 * Block devices take direct I/O, aligned to their block size; buffers from
 * tier_alloc_blocks() do. Writes are durable after device_sync(). These print
 * nothing, and return 0 or -errno.
 */
int device_read(struct device *device, void *data, size_t bytes, u64 offset);
int device_write(struct device *device, const void *data, size_t bytes,
		 u64 offset);
int device_zero(struct device *device, u64 bytes, u64 offset);
int device_sync(struct device *device);

/* Why a block device is busy: "is mounted on /srv". */
struct device_use {
	char text[320];
};

struct device_use device_use(dev_t devno);
/* The block device at @path, or 0. */
dev_t path_devno(const char *path);
/* The same, but it says what is wrong. */
dev_t device_number(const char *path);

#endif
