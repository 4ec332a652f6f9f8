// SPDX-License-Identifier: GPL-2.0
#include "live/ranges.h"

#include <fcntl.h>
#include <linux/fiemap.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#define EXTENTS_A_CALL 256
#define NO_ADDRESS (FIEMAP_EXTENT_UNKNOWN | FIEMAP_EXTENT_DELALLOC)

int ranges_add(struct ranges *ranges, u64 start, u64 length)
{
	if (!ranges->count || is_power_of_2(ranges->count)) {
		struct range *grown = reallocarray(ranges->range,
						   2 * ranges->count + 1,
						   sizeof(*grown));

		if (!grown)
			return fail_memory();
		ranges->range = grown;
	}
	ranges->range[ranges->count++] = (struct range){
		.start = start - start % ranges->unit,
		.end = DIV_ROUND_UP(start + length, ranges->unit) *
		       ranges->unit,
	};
	return 0;
}

static int by_start(const void *a, const void *b)
{
	const struct range *x = a, *y = b;

	return (x->start > y->start) - (x->start < y->start);
}

void ranges_tidy(struct ranges *ranges, u64 limit)
{
	struct range *all = ranges->range;
	size_t kept = 0;

	if (ranges->count)
		qsort(all, ranges->count, sizeof(*all), by_start);
	for (size_t i = 0; i < ranges->count && all[i].start < limit; i++) {
		u64 end = min(all[i].end, limit);

		if (kept && all[i].start <= all[kept - 1].end)
			all[kept - 1].end = max(all[kept - 1].end, end);
		else
			all[kept++] = (struct range){ all[i].start, end };
	}
	ranges->count = kept;
}

u64 ranges_bytes(const struct ranges *ranges)
{
	u64 bytes = 0;

	for (size_t i = 0; i < ranges->count; i++)
		bytes += ranges->range[i].end - ranges->range[i].start;
	return bytes;
}

static int find_volume_under(dev_t devno, void *found)
{
	dev_t disk = sysfs_disk(devno);

	if (!sysfs_has(disk, "tier"))
		return sysfs_each(disk, "slaves", find_volume_under, found);
	*(dev_t *)found = disk;
	return 1;
}

static int explain_indirect(const char *path, dev_t devno)
{
	dev_t volume;

	if (!major(devno)) {
		fail("%s: its file system does not address one block device",
		     path);
		return way_out(
			"Files can be placed on ext4, XFS and the like. On btrfs or an overlay, name the volume.");
	}
	if (!find_volume_under(devno, &volume))
		return fail("%s is on %s, which is no dm-tier volume", path,
			    device_name(devno).text);
	fail("%s is on %s, not directly on the volume %s, so its addresses are not the volume's",
	     path, device_name(devno).text, device_name(volume).text);
	return way_out(
		"Name the volume, with --offset and --length for a part of it.");
}

int file_target(struct target *target, const char *path)
{
	struct stat st;
	int r;

	*target = (struct target){};
	if (stat(path, &st))
		return fail("%s is no running volume, and as a file: %m", path);
	if (S_ISDIR(st.st_mode)) {
		fail("%s is a directory", path);
		return way_out(
			"Name its files: find DIR -type f -exec tierctl ... {} +");
	}
	if (!S_ISREG(st.st_mode))
		return fail("%s is neither a volume nor a regular file", path);
	r = target_of_device(target, st.st_dev);
	return r > 0 ? explain_indirect(path, st.st_dev) : r;
}

static int add_extent(struct ranges *ranges, const struct fiemap_extent *extent,
		      u64 from, u64 to)
{
	u64 start = max(from, extent->fe_logical);
	u64 end = min(to, extent->fe_logical + extent->fe_length);

	if (extent->fe_flags & NO_ADDRESS || start >= end)
		return 0;
	return ranges_add(ranges,
			  extent->fe_physical + start - extent->fe_logical,
			  end - start);
}

/* 0; -1 with an error; or 1, with errno, if the file system does not say. */
static int map_file(struct ranges *ranges, int fd, struct fiemap *map, u64 from,
		    u64 to, u32 flags)
{
	while (from < to) {
		const struct fiemap_extent *last;

		*map = (struct fiemap){
			.fm_start = from,
			.fm_length = to - from,
			.fm_flags = flags,
			.fm_extent_count = EXTENTS_A_CALL,
		};
		if (ioctl(fd, FS_IOC_FIEMAP, map))
			return 1;
		if (!map->fm_mapped_extents)
			break;
		for (u32 i = 0; i < map->fm_mapped_extents; i++) {
			if (add_extent(ranges, &map->fm_extents[i], from, to))
				return -1;
		}
		last = &map->fm_extents[map->fm_mapped_extents - 1];
		if (last->fe_flags & FIEMAP_EXTENT_LAST)
			break;
		from = last->fe_logical + last->fe_length;
	}
	return 0;
}

static int map_part(struct ranges *ranges, int fd, u64 offset, u64 length,
		    u32 flags)
{
	struct fiemap *map =
		calloc(1, sizeof(*map) +
				  EXTENTS_A_CALL * sizeof(*map->fm_extents));
	int r = map ? map_file(ranges, fd, map, offset,
			       offset + min(length, U64_MAX - offset), flags) :
		      fail_memory();

	free(map);
	return r;
}

static bool is_real_time(int fd)
{
	struct fsxattr attributes;

	return !ioctl(fd, FS_IOC_FSGETXATTR, &attributes) &&
	       attributes.fsx_xflags & FS_XFLAG_REALTIME;
}

int file_ranges(struct ranges *ranges, const char *path, u64 offset, u64 length)
{
	int r, fd = open(path, O_RDONLY | O_CLOEXEC);

	if (fd < 0)
		return fail("cannot open %s: %m", path);
	if (is_real_time(fd))
		r = fail("%s is on its file system's real-time device", path);
	else
		r = map_part(ranges, fd, offset, length, FIEMAP_FLAG_SYNC);
	if (r > 0)
		r = fail("%s: its file system does not say where it is: %m",
			 path);
	close(fd);
	return r;
}

void file_ranges_quietly(struct ranges *ranges, int fd)
{
	if (!is_real_time(fd))
		map_part(ranges, fd, 0, U64_MAX, 0);
}
