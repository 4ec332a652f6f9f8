/* SPDX-License-Identifier: GPL-2.0 */
/* All that differs between kernels. scripts/probes/ defines the HAVE_ macros. */
#ifndef DM_TIER_BASE_COMPAT_H
#define DM_TIER_BASE_COMPAT_H

#include <linux/blkdev.h>
#include <linux/device-mapper.h>
#include <linux/file.h>
#include <linux/mm.h>
#include <linux/shrinker.h>
#include <linux/slab.h>

#include "probes.h"

typedef unsigned long (*tier_shrink_fn)(struct shrinker *shrinker,
					struct shrink_control *sc);

#ifdef HAVE_SHRINKER_ALLOC

static inline struct shrinker *tier_shrinker_create(const char *name,
						    tier_shrink_fn count,
						    tier_shrink_fn scan,
						    void *data)
{
	struct shrinker *shrinker = shrinker_alloc(0, "dm-tier:%s", name);

	if (!shrinker)
		return NULL;
	shrinker->count_objects = count;
	shrinker->scan_objects = scan;
	shrinker->private_data = data;
	shrinker_register(shrinker);
	return shrinker;
}

static inline void tier_shrinker_destroy(struct shrinker *shrinker)
{
	shrinker_free(shrinker);
}

static inline void *tier_shrinker_data(struct shrinker *shrinker)
{
	return shrinker->private_data;
}

#else

struct tier_shrinker {
	struct shrinker shrinker;
	void *data;
};

static inline struct shrinker *tier_shrinker_create(const char *name,
						    tier_shrink_fn count,
						    tier_shrink_fn scan,
						    void *data)
{
	struct tier_shrinker *s = kzalloc(sizeof(*s), GFP_KERNEL);

	if (!s)
		return NULL;
	s->shrinker.count_objects = count;
	s->shrinker.scan_objects = scan;
	s->shrinker.seeks = DEFAULT_SEEKS;
	s->data = data;
	if (register_shrinker(&s->shrinker, "dm-tier:%s", name)) {
		kfree(s);
		return NULL;
	}
	return &s->shrinker;
}

static inline void tier_shrinker_destroy(struct shrinker *shrinker)
{
	unregister_shrinker(shrinker);
	kfree(container_of(shrinker, struct tier_shrinker, shrinker));
}

static inline void *tier_shrinker_data(struct shrinker *shrinker)
{
	return container_of(shrinker, struct tier_shrinker, shrinker)->data;
}

#endif

/* The queue's device is suspended. */
static inline void tier_queue_set_write_zeroes(struct request_queue *q,
					       unsigned int sectors)
{
#ifdef HAVE_QUEUE_LIMITS_UPDATE
	struct queue_limits limits = queue_limits_start_update(q);

	limits.max_write_zeroes_sectors = sectors;
	queue_limits_commit_update(q, &limits);
#else
	blk_queue_max_write_zeroes_sectors(q, sectors);
#endif
}

/* Gives @disk the limits and traits of @model, as a reload on top of it would. */
static inline void tier_queue_follow(struct gendisk *disk,
				     struct gendisk *model)
{
	struct request_queue *q = disk->queue;
#ifdef HAVE_QUEUE_FEATURES
	struct queue_limits limits = queue_limits_start_update(model->queue);

	queue_limits_cancel_update(model->queue);
	/* Flushes that were switched off for one device still count on the other. */
	limits.flags &= ~BLK_FLAG_WRITE_CACHE_DISABLED;
	limits.flags |= queue_limits_start_update(q).flags &
			BLK_FLAG_WRITE_CACHE_DISABLED;
	queue_limits_commit_update(q, &limits);
#else
	static const unsigned int traits[] = { QUEUE_FLAG_STABLE_WRITES,
					       QUEUE_FLAG_NONROT,
					       QUEUE_FLAG_NOWAIT };
	unsigned int i;

	q->limits = model->queue->limits;
	for (i = 0; i < ARRAY_SIZE(traits); i++) {
		if (test_bit(traits[i], &model->queue->queue_flags))
			blk_queue_flag_set(traits[i], q);
		else
			blk_queue_flag_clear(traits[i], q);
	}
#endif
}

/* Holds a block device open without claiming it. Returns an ERR_PTR() or not. */
#ifdef HAVE_BDEV_FILE

static inline void *tier_bdev_open(dev_t dev, struct block_device **bdev)
{
	struct file *file = bdev_file_open_by_dev(dev, BLK_OPEN_READ, NULL,
						  NULL);

	if (!IS_ERR(file))
		*bdev = file_bdev(file);
	return file;
}

/* At once, so that the device can be removed right after. */
static inline void tier_bdev_close(void *handle)
{
	__fput_sync(handle);
}

#else

static inline void *tier_bdev_open(dev_t dev, struct block_device **bdev)
{
	*bdev = blkdev_get_by_dev(dev, FMODE_READ, NULL);
	return *bdev;
}

static inline void tier_bdev_close(void *handle)
{
	blkdev_put(handle, FMODE_READ);
}

#endif

static inline bool tier_table_writable(struct dm_table *table)
{
#ifdef HAVE_BDEV_FILE
	return dm_table_get_mode(table) & BLK_OPEN_WRITE;
#else
	return dm_table_get_mode(table) & FMODE_WRITE;
#endif
}

#endif
