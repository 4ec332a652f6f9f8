// SPDX-License-Identifier: GPL-2.0
#include "offline/sighting.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "block/layers.h"
#include "block/signature.h"

#define TURNS "/run/dm-tier"

struct sighting *sightings_create(size_t count)
{
	void *memory = mmap(NULL, count * sizeof(struct sighting),
			    PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS,
			    -1, 0);

	if (memory != MAP_FAILED)
		return memory;
	fail_memory();
	return NULL;
}

void sightings_destroy(struct sighting *sightings, size_t count)
{
	munmap(sightings, count * sizeof(*sightings));
}

/*
 * Until this process ends. Those who wait here can be killed, so however often
 * monitoring asks, a silent disk holds up only one.
 */
static void take_turn(dev_t devno)
{
	char path[64];
	int fd;

	mkdir(TURNS, 0700);
	snprintf(path, sizeof(path), TURNS "/%u:%u", major(devno),
		 minor(devno));
	fd = open(path, O_RDONLY | O_CREAT | O_CLOEXEC, 0600);
	if (fd >= 0)
		flock(fd, LOCK_EX);
}

static bool has_array_signature(dev_t devno)
{
	struct device *device = device_open(device_name(devno).text,
					    DEVICE_QUIET);
	struct signature signature;
	bool found = device && signature_find(device, &signature) > 0 &&
		     signature.component;

	device_close(device);
	return found;
}

/*
 * A component whose superblock is at its end shows its array's label, and its
 * array's partitions. Taking it for the member would split the mirror.
 */
static bool is_component(const struct device *device, u64 member_bytes)
{
	dev_t disk = sysfs_disk(device->devno);

	return layers_is_leg(device->devno) ||
	       (device->bytes != member_bytes &&
		has_array_signature(device->devno)) ||
	       (disk != device->devno && has_array_signature(disk));
}

static const char *find_unfitness(const struct tier_candidate *c)
{
	const struct tier_label *label = &c->label;
	const struct device *device = c->device;
	int m = tier_label_find(label, label->member_uuid);

	if (layers_is_path(device, m < 0 ? "" : label->member[m].serial))
		return "is one path of a multipath disk; start multipath";
	if (is_component(device, m < 0 ? 0 : label->member[m].bytes))
		return "is a part of an array; start the array";
	if (tier_given_up(c))
		return "was wiped or reused; if by mistake, give all the pool's devices to 'tierctl repair --reclaim'";
	return NULL;
}

static int look(void *context)
{
	struct sighting *sighting = context;
	struct roster roster = {};
	const struct tier_candidate *c = roster.candidate;

	take_turn(sighting->devno);
	if (roster_add(&roster, device_name(sighting->devno).text, 0,
		       DEVICE_QUIET))
		return -1;
	if (c->content == TIER_TOO_NEW)
		complain("%s was written by a later version of dm-tier",
			 c->name);
	if (c->content == TIER_LABELLED || c->content == TIER_CLAIMED) {
		sighting->labelled = true;
		sighting->given_up = tier_given_up(c);
		sighting->label = c->label;
		layers_serial(c->device, sighting->serial);
		if (!layers_pool(sighting->devno))
			sighting->unfit = find_unfitness(c);
	}
	roster_close(&roster);
	return 0;
}

int sighting_start(struct sighting *sighting, struct errand *errand)
{
	return errand_start(errand, look, sighting);
}

int sighting_take(dev_t devno, struct sighting *sighting)
{
	struct sighting *shared = sightings_create(1);
	struct errand errand = { .quiet = true };
	int r = -ETIMEDOUT;

	if (!shared)
		return -ENOMEM;
	shared->devno = devno;
	if (!layers_suspended(devno) && !sighting_start(shared, &errand)) {
		if (errand_wait(&errand, SIGHTING_PATIENT_MS))
			r = !errand.result && shared->labelled ? 0 : -ENODATA;
		errand_abandon(&errand);
	}
	*sighting = *shared;
	sightings_destroy(shared, 1);
	return r;
}
