/* SPDX-License-Identifier: GPL-2.0 */
/* What format/ asks of the module, tierctl or a test, and how it says no. */
#ifndef DM_TIER_FORMAT_HOST_H
#define DM_TIER_FORMAT_HOST_H

#include "format/layout.h"

struct tier_transfer {
	void *device;
	void *data; /* from tier_alloc_blocks() */
	u64 block;
	u32 count;
	bool write;
	int error;
};

struct tier_signature {
	char text[64]; /* "ext4 file system"; empty if there is none */
	bool component; /* of an array */
};

struct tier_host {
	/*
	 * Runs the transfers, in any order or at once, and sets each one's
	 * error. A write that succeeds is durable.
	 */
	void (*transfer)(struct tier_host *host, struct tier_transfer *t,
			 unsigned int count);
	/*
	 * Makes durable the data that the maps in memory point at. NULL where
	 * they are never ahead of the log. -EAGAIN if it had to change them.
	 */
	int (*settle)(struct tier_host *host);
	/*
	 * The second place that the log has, or is about to have, for this place.
	 * NULL where the store's own table says so.
	 */
	mslot_t (*second)(struct tier_host *host, mslot_t place);
	/* Keeps the maps still for @look. NULL where only the caller changes them. */
	void (*hold)(struct tier_host *host, void (*look)(void *context),
		     void *context);
	void (*random)(void *bytes, size_t count);
	/*
	 * Names a signature, other than a badge, that lies between two bytes of
	 * a device. NULL where the host knows no more kinds than format/ does.
	 */
	void (*recognise)(void *device, u64 start, u64 end,
			  struct tier_signature *found);
	/* This machine. All zero where it is unknown, as in the module. */
	u8 id[TIER_UUID_SIZE];
	char name[TIER_HOST_NAME_SIZE];
};

struct tier_error {
	const char *cause; /* static */
	char detail[384];
};

/* Returns @code. */
__printf(4, 5) int tier_fail(struct tier_error *error, int code,
			     const char *cause, const char *detail, ...);

/* One transfer. Returns its error. */
int tier_read_blocks(struct tier_host *host, void *device, u64 block, u32 count,
		     void *data);
int tier_write_block(struct tier_host *host, void *device, u64 block,
		     void *data);

bool tier_is_zero(const void *data, size_t bytes);

/* Zeroed, aligned for direct I/O, and freed by tier_free(). */
void *tier_alloc_blocks(u32 count);

/* Labels and log blocks both keep their checksum in bytes 8 to 11. */
u32 tier_block_crc(const void *block);

#endif
