// SPDX-License-Identifier: GPL-2.0
#include "block/layers.h"

#include <unistd.h>

#include "block/mapper.h"
#include "format/label.h"

#define MULTIPATH_WWIDS "/etc/multipath/wwids"
#define MULTIPATH_PREFIX "mpath-"

static bool has_uuid_prefix(dev_t devno, const char *prefix)
{
	char uuid[160];

	return !sysfs_read(devno, "dm/uuid", uuid, sizeof(uuid)) &&
	       !strncmp(uuid, prefix, strlen(prefix));
}

/* A device whose table failed to start has no directory of ours. */
static bool is_volume(dev_t devno)
{
	return sysfs_has(devno, "tier") ||
	       has_uuid_prefix(devno, MAPPER_UUID_PREFIX);
}

static int take_deepest(dev_t devno, void *context)
{
	unsigned int *deepest = context, depth = layers_volumes(devno);

	*deepest = max(*deepest, depth);
	return 0;
}

unsigned int layers_volumes(dev_t devno)
{
	dev_t disk = sysfs_disk(devno);
	unsigned int below = 0;

	sysfs_each(disk, "slaves", take_deepest, &below);
	return below + is_volume(disk);
}

static int find_suspended(dev_t devno, void *found)
{
	dev_t disk = sysfs_disk(devno);

	if (!sysfs_number(disk, "dm/suspended"))
		return sysfs_each(disk, "slaves", find_suspended, found);
	*(dev_t *)found = disk;
	return 1;
}

dev_t layers_suspended(dev_t devno)
{
	dev_t found = 0;

	find_suspended(devno, &found);
	return found;
}

dev_t layers_pool(dev_t devno)
{
	dev_t holder = sysfs_first(devno, "holders");

	return holder && sysfs_has(holder, "tier/uuid") ? holder : 0;
}

static int is_in_pool(dev_t devno, void *unused)
{
	return layers_pool(devno) ||
	       sysfs_each(devno, "holders", is_in_pool, NULL);
}

bool layers_is_in_pool(dev_t devno)
{
	return is_in_pool(devno, NULL);
}

static int is_array(dev_t devno, void *unused)
{
	return sysfs_has(devno, "md");
}

bool layers_is_leg(dev_t devno)
{
	return sysfs_each(devno, "holders", is_array, NULL) ||
	       sysfs_each(sysfs_disk(devno), "holders", is_array, NULL);
}

/* No other target maps whole requests. */
static int is_multipath(dev_t devno, void *unused)
{
	return has_uuid_prefix(devno, MULTIPATH_PREFIX) ||
	       (sysfs_has(devno, "dm") && sysfs_has(devno, "mq"));
}

struct wwid {
	char text[256];
};

/* As multipath spells it; empty if the disk has none. */
static struct wwid wwid_of(dev_t disk)
{
	static const char *const kinds[] = { "t10.", "eui.", "naa." };
	struct wwid raw, wwid = {};
	size_t length = 1;

	if (sysfs_read(disk, "device/wwid", raw.text, sizeof(raw.text))) {
		sysfs_read(disk, "wwid", wwid.text, sizeof(wwid.text));
		return wwid;
	}
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		if (!strncmp(raw.text, kinds[i], strlen(kinds[i])))
			wwid.text[0] = '1' + i;
	}
	for (const char *at = raw.text + 4; wwid.text[0] && *at; at++) {
		if (*at != ' ')
			wwid.text[length++] = *at;
		else if (at[1] && at[1] != ' ')
			wwid.text[length++] = '_';
	}
	return wwid;
}

static bool multipath_knows(const struct wwid *wwid)
{
	FILE *file = fopen(MULTIPATH_WWIDS, "re");
	char line[sizeof(wwid->text) + 4], entry[sizeof(line)];
	bool found = false;

	if (!file)
		return false;
	snprintf(entry, sizeof(entry), "/%s/", wwid->text);
	while (!found && fgets(line, sizeof(line), file))
		found = !strncmp(line, entry, strlen(entry));
	fclose(file);
	return found;
}

static void multipath_serial(const struct wwid *wwid,
			     char serial[TIER_SERIAL_SIZE])
{
	char text[sizeof(MULTIPATH_PREFIX) + sizeof(wwid->text)];

	snprintf(text, sizeof(text), MULTIPATH_PREFIX "%s", wwid->text);
	tier_text_set(serial, TIER_SERIAL_SIZE, text);
}

bool layers_is_path(const struct device *device, const char *last_serial)
{
	dev_t disk = sysfs_disk(device->devno);
	struct udev_value verdict = udev_property(disk,
						  "DM_MULTIPATH_DEVICE_PATH");
	struct wwid wwid = wwid_of(disk);
	char serial[TIER_SERIAL_SIZE];

	if (sysfs_each(disk, "holders", is_multipath, NULL) ||
	    !strcmp(verdict.text, "1"))
		return true;
	if (!*wwid.text)
		return false;
	multipath_serial(&wwid, serial);
	return !strcmp(serial, last_serial) ||
	       (!*verdict.text && multipath_knows(&wwid));
}

/* A multipath disk goes by its paths' WWID, which then gives each path away. */
void layers_serial(const struct device *device, char serial[TIER_SERIAL_SIZE])
{
	dev_t disk = device->devno, path;
	struct wwid wwid = {};

	if (has_uuid_prefix(disk, "part"))
		disk = sysfs_first(disk, "slaves");
	path = disk && is_multipath(disk, NULL) ? sysfs_first(disk, "slaves") :
						  0;
	if (path)
		wwid = wwid_of(path);
	if (*wwid.text)
		multipath_serial(&wwid, serial);
	else
		memcpy(serial, device->serial, TIER_SERIAL_SIZE);
}

struct udev_value udev_property(dev_t devno, const char *key)
{
	struct udev_value value = {};
	char path[64], line[512];
	size_t length = strlen(key);
	FILE *file;

	snprintf(path, sizeof(path), "/run/udev/data/b%u:%u", major(devno),
		 minor(devno));
	file = fopen(path, "re");
	if (!file)
		return value;
	while (fgets(line, sizeof(line), file)) {
		if (!strncmp(line, "E:", 2) &&
		    !strncmp(line + 2, key, length) && line[2 + length] == '=')
			sscanf(line + 3 + length, "%127[^\n]", value.text);
	}
	fclose(file);
	return value;
}

void udev_refresh(dev_t devno)
{
	char path[64];
	FILE *file;

	if (access("/run/udev/control", F_OK))
		return;
	snprintf(path, sizeof(path), "/sys/dev/block/%u:%u/uevent",
		 major(devno), minor(devno));
	file = fopen(path, "we");
	if (!file)
		return;
	fputs("change", file);
	fclose(file);
}
