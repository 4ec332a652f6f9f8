// SPDX-License-Identifier: GPL-2.0
#include "handover/disks.h"

#include <linux/fs.h>
#include <sys/ioctl.h>

#include "block/format-host.h"
#include "handover/resume.h"
#include "handover/signatures.h"
#include "offline/unfinished.h"

static int read_device(void *device, void *data, u64 offset, size_t bytes)
{
	return device_read(device, data, bytes, offset);
}

static int write_device(void *device, const void *data, u64 offset,
			size_t bytes)
{
	return device_write(device, data, bytes, offset);
}

static int zero_device(void *context, u64 offset, u64 bytes)
{
	struct device *device = context;
	u64 range[] = { offset, bytes };

	if (!device->devno)
		return device_zero(device, bytes, offset);
	return ioctl(device->fd, BLKZEROOUT, range) ? -errno : 0;
}

static int sync_device(void *device)
{
	return device_sync(device);
}

static void show_progress(struct handover *h, u64 done, u64 total)
{
	progress_update(&job_of(h)->bar, done, total);
}

void job_init(struct handover_job *job, struct roster *roster,
	      int (*approve)(struct handover *h))
{
	job->roster = roster;
	job->ops = (struct handover_ops){
		.read = read_device,
		.write = write_device,
		.zero = zero_device,
		.flush = sync_device,
		.signatures = probe_signatures,
		.approve = approve,
		.progress = show_progress,
	};
	job->handover.ops = &job->ops;
	job->handover.host = &device_host;
	job->handover.devices = roster->candidate;
	job->handover.count = roster->count;
	progress_start_bytes(&job->bar, "Moving data home");
}

int job_result(struct handover_job *job, int result)
{
	const struct device *disk = roster_device(job->roster, 0);

	progress_finish(&job->bar);
	if (result == -ECANCELED)
		return -1;
	if (result)
		return fail_format(&job->handover.error);
	/* A partition table has gone, or come back. A partition refuses this. */
	if (disk->devno)
		ioctl(disk->fd, BLKRRPART);
	return 0;
}

struct disk_search {
	const struct tier_label *label;
	u64 bytes;
	dev_t found;
};

static bool is_other_member(const struct tier_candidate *c,
			    const struct tier_label *label)
{
	int m = tier_label_find(label, c->label.member_uuid);

	return c->whole_labels && m >= 0 && m != handover_disk(label);
}

static bool is_involved(dev_t devno, const struct tier_label *label)
{
	struct roster roster = {};
	struct handover_job job = {};
	bool involved = false;

	if (!roster_add(&roster, device_name(devno).text, 0, DEVICE_QUIET) &&
	    !is_other_member(roster.candidate, label)) {
		job_init(&job, &roster, NULL);
		involved = handover_involves(&job.handover, label->pool_uuid) >
			   0;
	}
	roster_close(&roster);
	return involved;
}

/* The size tells an array from its components; a path has a holder. */
static int consider(dev_t devno, void *context)
{
	struct disk_search *search = context;

	if (sysfs_number(devno, "size") << TIER_SECTOR_SHIFT != search->bytes ||
	    sysfs_first(devno, "holders") ||
	    sysfs_number(devno, "dm/suspended") ||
	    !is_involved(devno, search->label))
		return sysfs_each(devno, ".", consider, search);
	if (search->found) {
		fail("both %s and %s look like the disk of pool %s",
		     device_name(search->found).text, device_name(devno).text,
		     search->label->name);
		return way_out(
			"Repeat the adopt or release command that was cut short.");
	}
	search->found = devno;
	return 0;
}

static u64 disk_bytes(const struct tier_label *label)
{
	int m = handover_disk(label);

	return m < 0 ? 0 : label->member[m].bytes;
}

int find_handover_disk(const struct tier_label *label, dev_t *disk)
{
	struct disk_search search = { .label = label,
				      .bytes = disk_bytes(label) };
	int r = search.bytes ? sysfs_each(0, ".", consider, &search) : 0;

	*disk = search.found;
	return r ? -1 : 0;
}

int check_abandoned(const struct tier_label *label, const struct device *disk)
{
	dev_t other = 0;

	if (disk->devno && find_handover_disk(label, &other))
		return -1;
	if (other) {
		fail("pool %s is in the midst of a handover of %s, not of %s",
		     label->name, device_name(other).text, disk->path);
		return way_out("'tierctl assemble' finishes it.");
	}
	if (disk->bytes == disk_bytes(label))
		return 0;
	fail("pool %s was left in a handover of a disk of %llu bytes, and %s has %llu",
	     label->name, disk_bytes(label), disk->path, disk->bytes);
	return way_out(
		"Give that disk; or --force, if it can be mounted or is gone for good.");
}
