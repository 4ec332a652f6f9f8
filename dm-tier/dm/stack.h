/* SPDX-License-Identifier: GPL-2.0 */
/* Which block device lies on which, as the holders and slaves in sysfs say. */
#ifndef DM_TIER_DM_STACK_H
#define DM_TIER_DM_STACK_H

#include <linux/blkdev.h>

/*
 * Shows @upper as lying on @lower. The block layer does that only for a device
 * that is claimed, and a claim would keep a pool's own volume from being mounted.
 */
int tier_stack_link(struct gendisk *upper, struct gendisk *lower);
void tier_stack_unlink(struct gendisk *upper, struct gendisk *lower);

/*
 * The index of one of @devs that is @disk or lies on it, at any height; or
 * -ENOENT or -ENOMEM.
 */
int tier_stack_find(struct gendisk *disk, const dev_t *devs,
		    unsigned int count);

#endif
