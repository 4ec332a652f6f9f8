// SPDX-License-Identifier: GPL-2.0
#include "block/sysfs.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <unistd.h>

static void locate(dev_t devno, const char *file, char path[PATH_MAX])
{
	if (devno)
		snprintf(path, PATH_MAX, "/sys/dev/block/%u:%u/%s",
			 major(devno), minor(devno), file);
	else
		snprintf(path, PATH_MAX, "/sys/block/%s", file);
}

int sysfs_read(dev_t devno, const char *file, char *text, size_t size)
{
	char path[PATH_MAX];
	ssize_t length;
	int fd, error;

	*text = '\0';
	locate(devno, file, path);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return -errno;
	length = read(fd, text, size - 1);
	error = errno;
	close(fd);
	if (length < 0)
		return -error;
	text[length - (length && text[length - 1] == '\n')] = '\0';
	return 0;
}

u64 sysfs_number(dev_t devno, const char *file)
{
	char text[32];

	sysfs_read(devno, file, text, sizeof(text));
	return strtoull(text, NULL, 10);
}

bool sysfs_has(dev_t devno, const char *file)
{
	char path[PATH_MAX];

	locate(devno, file, path);
	return !access(path, F_OK);
}

dev_t parse_devno(const char *text)
{
	unsigned int high, low;

	return sscanf(text, "%u:%u", &high, &low) == 2 ? makedev(high, low) : 0;
}

static dev_t read_devno(dev_t devno, const char *file)
{
	char text[32];

	sysfs_read(devno, file, text, sizeof(text));
	return parse_devno(text);
}

static bool is_listed(const struct dirent *entry, dev_t devno,
		      const char *directory)
{
	/* A disk's own directory has links to devices that are not block. */
	return entry->d_name[0] != '.' &&
	       (!devno || strcmp(directory, ".") || entry->d_type == DT_DIR);
}

int sysfs_each(dev_t devno, const char *directory, device_fn fn, void *context)
{
	char path[PATH_MAX], file[NAME_MAX + 32];
	const struct dirent *entry;
	int r = 0;
	DIR *dir;

	locate(devno, directory, path);
	dir = opendir(path);
	if (!dir)
		return 0;
	while (!r && (entry = readdir(dir))) {
		dev_t found;

		if (!is_listed(entry, devno, directory))
			continue;
		snprintf(file, sizeof(file), "%s/%s/dev", directory,
			 entry->d_name);
		found = read_devno(devno, file);
		if (found)
			r = fn(found, context);
	}
	closedir(dir);
	return r;
}

static int take_first(dev_t devno, void *context)
{
	*(dev_t *)context = devno;
	return 1;
}

dev_t sysfs_first(dev_t devno, const char *directory)
{
	dev_t first = 0;

	sysfs_each(devno, directory, take_first, &first);
	return first;
}

static int take_claimant(dev_t devno, void *context)
{
	if (sysfs_has(devno, "tier") && !sysfs_has(devno, "tier/uuid"))
		return 0;
	return take_first(devno, context);
}

dev_t sysfs_claimant(dev_t devno)
{
	dev_t claimant = 0;

	sysfs_each(devno, "holders", take_claimant, &claimant);
	return claimant;
}

dev_t sysfs_disk(dev_t devno)
{
	return sysfs_has(devno, "partition") ? read_devno(devno, "../dev") :
					       devno;
}

struct device_name device_name(dev_t devno)
{
	struct device_name name;
	char text[512];
	const char *at;

	if (!sysfs_read(devno, "dm/name", text, sizeof(text))) {
		snprintf(name.text, sizeof(name.text), "/dev/mapper/%.128s",
			 text);
		return name;
	}
	sysfs_read(devno, "uevent", text, sizeof(text));
	at = strstr(text, "DEVNAME=");
	if (at) {
		at += strlen("DEVNAME=");
		snprintf(name.text, sizeof(name.text), "/dev/%.*s",
			 (int)strcspn(at, "\n"), at);
	} else {
		snprintf(name.text, sizeof(name.text), "%u:%u", major(devno),
			 minor(devno));
	}
	return name;
}
