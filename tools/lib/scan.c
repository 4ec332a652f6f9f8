// SPDX-License-Identifier: GPL-2.0
#include "scan.h"

#include <strings.h>

#include "signature.h"

static int is_in_volume(dev_t devno, void *unused)
{
	dev_t disk = sysfs_disk(devno);

	return sysfs_has(disk, "tier") ||
	       sysfs_each(disk, "slaves", is_in_volume, NULL);
}

/* Reading through a suspended device would wait until it is resumed. */
static int is_suspended(dev_t devno, void *unused)
{
	dev_t disk = sysfs_disk(devno);

	return sysfs_number(disk, "dm/suspended") ||
	       sysfs_each(disk, "slaves", is_suspended, NULL);
}

static bool is_worth_reading(dev_t devno, const char *name)
{
	return strncmp(name, "sr", 2) && strncmp(name, "fd", 2) &&
	       !is_in_volume(devno, NULL) && !is_suspended(devno, NULL);
}

/*
 * A component whose superblock is at its end shows its array's label. Taking it
 * for the member, before the array has started, would split the mirror.
 */
static bool is_component(struct device *device, const struct tier_label *label)
{
	int m = tier_label_find(label, label->member_uuid);
	struct signature signature;

	if (m >= 0 && label->member[m].bytes == device->bytes)
		return false;
	return signature_find(device, &signature) > 0 && signature.component;
}

static int record(struct scan *scan, dev_t devno,
		  const struct tier_label *label)
{
	struct sighting *grown = reallocarray(scan->sighting, scan->count + 1,
					      sizeof(*grown));

	if (!grown)
		return fail_memory();
	scan->sighting = grown;
	grown[scan->count++] = (struct sighting){ devno, *label };
	return 0;
}

static int look_at(struct scan *scan, dev_t devno, const char *name)
{
	struct tier_candidate c = {};
	struct device *device;
	char path[80];
	int r;

	snprintf(path, sizeof(path), "/dev/%s", name);
	device = device_open(path, DEVICE_QUIET);
	if (!device)
		return 0;
	c.device = device;
	c.bytes = device->bytes;
	r = tier_probe(&device_host, &c) ? fail_memory() : 0;
	if (!r && c.content == TIER_TOO_NEW)
		complain("%s was written by a later version of dm-tier", path);
	if (!r && (c.content == TIER_LABELLED || c.content == TIER_CLAIMED) &&
	    !is_component(device, &c.label))
		r = record(scan, devno, &c.label);
	device_close(device);
	return r;
}

static bool same_pool(const struct tier_label *a, const struct tier_label *b)
{
	return !memcmp(a->pool_uuid, b->pool_uuid, TIER_UUID_SIZE);
}

static int newest_first(const void *a, const void *b)
{
	const struct tier_label *x = &((const struct sighting *)a)->label;
	const struct tier_label *y = &((const struct sighting *)b)->label;

	if (!same_pool(x, y))
		return memcmp(x->pool_uuid, y->pool_uuid, TIER_UUID_SIZE);
	return (x->generation < y->generation) -
	       (x->generation > y->generation);
}

int scan_devices(struct scan *scan)
{
	FILE *list = fopen("/proc/partitions", "re");
	char line[256], name[64];
	unsigned int high, low;
	int r = 0;

	*scan = (struct scan){};
	if (!list)
		return fail("cannot read /proc/partitions: %m");
	while (!r && fgets(line, sizeof(line), list)) {
		if (sscanf(line, "%u %u %*u %63s", &high, &low, name) == 3 &&
		    is_worth_reading(makedev(high, low), name))
			r = look_at(scan, makedev(high, low), name);
	}
	fclose(list);
	if (r)
		scan_free(scan);
	if (scan->count)
		qsort(scan->sighting, scan->count, sizeof(*scan->sighting),
		      newest_first);
	return r;
}

void scan_free(struct scan *scan)
{
	free(scan->sighting);
	*scan = (struct scan){};
}

const struct tier_label *scan_next(const struct scan *scan,
				   const struct tier_label *previous)
{
	for (size_t i = 0; i < scan->count; i++) {
		const struct tier_label *label = &scan->sighting[i].label;

		if (previous &&
		    (label <= previous || same_pool(label, previous)))
			continue;
		if (label->generation)
			return label;
	}
	return NULL;
}

const struct tier_label *scan_find(const struct scan *scan, const char *name)
{
	const struct tier_label *label = NULL, *found = NULL;

	while ((label = scan_next(scan, label))) {
		if (strcmp(label->name, name) &&
		    strcasecmp(uuid_text(label->pool_uuid).text, name))
			continue;
		if (found) {
			complain("two pools are named %s: %s and %s", name,
				 uuid_text(found->pool_uuid).text,
				 uuid_text(label->pool_uuid).text);
			suggest("Give the UUID in place of the name.");
			return NULL;
		}
		found = label;
	}
	if (!found) {
		complain("no device has a label of pool %s", name);
		suggest("Attach its devices, or start the arrays that hold it.");
	}
	return found;
}

static bool shows(const struct sighting *sighting,
		  const struct tier_label *label, unsigned int m)
{
	return same_pool(&sighting->label, label) &&
	       !memcmp(sighting->label.member_uuid, label->member[m].uuid,
		       TIER_UUID_SIZE) &&
	       sighting->label.generation >= label->member[m].generation;
}

static int is_or_is_under(dev_t devno, void *upper)
{
	return devno == *(dev_t *)upper ||
	       sysfs_each(devno, "holders", is_or_is_under, upper) ||
	       sysfs_each(devno, ".", is_or_is_under, upper);
}

/* Of a path and its multipath device, or a disk and its wrapper, the top. */
static bool is_topmost(const struct scan *scan, const struct sighting *sighting,
		       const struct tier_label *label, unsigned int m)
{
	for (size_t i = 0; i < scan->count; i++) {
		struct sighting *other = &scan->sighting[i];

		if (other != sighting && shows(other, label, m) &&
		    is_or_is_under(sighting->devno, &other->devno))
			return false;
	}
	return true;
}

unsigned long scan_missing(const struct scan *scan,
			   const struct tier_label *label)
{
	unsigned long missing = 0;
	unsigned int m;

	tier_for_each_member(label, m) {
		missing |= BIT(m);
		for (size_t i = 0; i < scan->count; i++) {
			if (shows(&scan->sighting[i], label, m))
				missing &= ~BIT(m);
		}
	}
	return missing;
}

static int open_member(const struct scan *scan, const struct tier_label *label,
		       unsigned int m, struct roster *roster,
		       unsigned int flags)
{
	dev_t found = 0;

	for (size_t i = 0; i < scan->count; i++) {
		const struct sighting *sighting = &scan->sighting[i];

		if (!shows(sighting, label, m) ||
		    !is_topmost(scan, sighting, label, m))
			continue;
		if (found) {
			fail("%s and %s carry the same member of pool %s",
			     device_name(found).text,
			     device_name(sighting->devno).text, label->name);
			return way_out(
				"If they are paths to one disk, start multipath. If one is a copy, give the right devices in place of the pool's name.");
		}
		found = sighting->devno;
	}
	return found ? roster_add(roster, device_name(found).text, 0, flags) :
		       0;
}

int scan_open(const struct scan *scan, const struct tier_label *label,
	      struct roster *roster, unsigned int flags)
{
	unsigned int m;

	tier_for_each_member(label, m) {
		if (open_member(scan, label, m, roster, flags))
			return -1;
	}
	return 0;
}

int scan_for_pool(const char *name, struct roster *roster, unsigned int flags)
{
	const struct tier_label *label;
	struct scan scan;
	int r;

	if (scan_devices(&scan))
		return -1;
	label = scan_find(&scan, name);
	r = label ? scan_open(&scan, label, roster, flags) : -1;
	scan_free(&scan);
	return r;
}
