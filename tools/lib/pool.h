/* SPDX-License-Identifier: GPL-2.0 */
/* A running pool, as the kernel describes it. */
#ifndef TIERCTL_LIB_POOL_H
#define TIERCTL_LIB_POOL_H

#include "mapper.h"
#include "roster.h"

#define POOL_WORD 16

struct pool_member {
	char uuid[TIER_UUID_TEXT];
	char state[POOL_WORD];
	char metadata[POOL_WORD];
	unsigned int tier;
	dev_t devno; /* 0 if it is missing */
	u64 bytes;
	u64 used_bytes;
	u64 errors;
};

struct pool_volume {
	char name[TIER_VOLUME_NAME_SIZE];
	char placement[POOL_WORD];
	char target_state[POOL_WORD];
	dev_t devno; /* 0 if it has no device */
	u64 bytes;
	u64 target_us;
	u64 measured_us;
	u64 tier_bytes[TIER_LEVELS];
};

struct pool {
	char name[MAPPER_NAME_SIZE]; /* of its device */
	char uuid[TIER_UUID_TEXT];
	char mode[POOL_WORD];
	char health[POOL_WORD];
	dev_t devno;
	unsigned int nr_members;
	unsigned int nr_volumes;
	struct pool_member member[TIER_MAX_MEMBERS]; /* by tier */
	struct pool_volume volume[TIER_MAX_VOLUMES];
};

/*
 * The device of the running pool with this name, UUID or path, or 0. These two
 * print nothing.
 */
dev_t pool_find(const char *name);
/* Calls @fn for each running pool, as sysfs_each() does. */
int pool_each(device_fn fn, void *context);

/* These say what is wrong, and return NULL. free() the result. */
struct pool *pool_read(dev_t devno);
/* With a NULL @name, the only running pool. */
struct pool *pool_open(const char *name);
int pool_refresh(struct pool *pool);

/* A file of its tier/ directory in sysfs, as a number. */
__printf(2, 3) u64 tier_number(dev_t devno, const char *format, ...);
/* NULL if there is none. */
struct pool_volume *pool_volume(struct pool *pool, const char *name);
struct pool_member *pool_member(struct pool *pool, dev_t devno);
bool pool_has_tier(const struct pool *pool, unsigned int tier);
/* Says why a pool that is read-only or suspended cannot be changed. */
int pool_check_writable(const struct pool *pool);

#endif
