// SPDX-License-Identifier: GPL-2.0
#include <linux/slab.h>

#include "dm/stack.h"

/*
 * A device that the search has reached. Its directory in sysfs, unlike its disk,
 * is safe to look into while the device goes away.
 */
struct layer {
	struct list_head link;
	struct kernfs_node *directory;
	dev_t dev;
};

struct search {
	struct list_head layers;
	struct kernfs_node *directory; /* of the layer being looked into */
	struct kernfs_node *holders;
};

static struct kobject *disk_kobj(struct gendisk *disk)
{
	return &disk_to_dev(disk)->kobj;
}

int tier_stack_link(struct gendisk *upper, struct gendisk *lower)
{
	int r = sysfs_create_link_nowarn(upper->slave_dir, disk_kobj(lower),
					 lower->disk_name);

	if (r)
		return r;
	r = sysfs_create_link_nowarn(lower->part0->bd_holder_dir,
				     disk_kobj(upper), upper->disk_name);
	if (r)
		sysfs_remove_link(upper->slave_dir, lower->disk_name);
	return r;
}

void tier_stack_unlink(struct gendisk *upper, struct gendisk *lower)
{
	sysfs_remove_link(lower->part0->bd_holder_dir, upper->disk_name);
	sysfs_remove_link(upper->slave_dir, lower->disk_name);
}

static bool reached(const struct search *search, dev_t dev)
{
	const struct layer *layer;

	list_for_each_entry(layer, &search->layers, link) {
		if (layer->dev == dev)
			return true;
	}
	return false;
}

static int reach(struct search *search, struct kernfs_node *directory,
		 dev_t dev)
{
	struct layer *layer;

	if (reached(search, dev))
		return 0;
	layer = kmalloc(sizeof(*layer), GFP_KERNEL);
	if (!layer)
		return -ENOMEM;
	kernfs_get(directory);
	layer->directory = directory;
	layer->dev = dev;
	list_add_tail(&layer->link, &search->layers);
	return 0;
}

/* A module cannot list a directory, but can ask it for each device by name. */
static int try_device(struct device *device, void *context)
{
	struct search *search = context;
	bool partition = bdev_is_partition(dev_to_bdev(device));
	struct kernfs_node *node;
	int r;

	node = kernfs_find_and_get(partition ? search->directory :
					       search->holders,
				   dev_name(device));
	if (!node)
		return 0;
	r = reach(search,
		  kernfs_type(node) == KERNFS_LINK ? node->symlink.target_kn :
						     node,
		  device->devt);
	kernfs_put(node);
	return r;
}

static int climb(struct search *search, struct device *bottom)
{
	int r = reach(search, bottom->kobj.sd, bottom->devt);
	const struct layer *layer;

	list_for_each_entry(layer, &search->layers, link) {
		search->directory = layer->directory;
		search->holders = kernfs_find_and_get(layer->directory,
						      "holders");
		if (search->holders)
			r = class_for_each_device(bottom->class, NULL, search,
						  try_device);
		kernfs_put(search->holders);
		if (r)
			break;
		cond_resched();
	}
	return r;
}

int tier_stack_find(struct gendisk *disk, const dev_t *devs, unsigned int count)
{
	struct search search = { .layers = LIST_HEAD_INIT(search.layers) };
	struct layer *layer, *next;
	int r = 0;

	/* dm core may add a disk only after its first table is loaded. */
	if (disk_kobj(disk)->sd)
		r = climb(&search, disk_to_dev(disk));
	if (!r)
		r = -ENOENT;
	while (r == -ENOENT && count--) {
		if (devs[count] == disk_devt(disk) ||
		    reached(&search, devs[count]))
			r = count;
	}
	list_for_each_entry_safe(layer, next, &search.layers, link) {
		kernfs_put(layer->directory);
		kfree(layer);
	}
	return r;
}
