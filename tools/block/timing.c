// SPDX-License-Identifier: GPL-2.0
#include "block/timing.h"

#include <sys/random.h>

#include "block/sysfs.h"
#include "util/monotonic.h"

#define READS 8
#define NOISE_US 120

u64 time_reads(struct device *device)
{
	u64 blocks = device->bytes / TIER_BLOCK_SIZE, least = U64_MAX;
	u64 place[READS];
	void *block;

	/* The same places every time would be served from the disk's cache. */
	if (!device->devno || !blocks ||
	    getrandom(place, sizeof(place), GRND_INSECURE) != sizeof(place))
		return 0;
	block = aligned_alloc(TIER_BLOCK_SIZE, TIER_BLOCK_SIZE);
	for (unsigned int i = 0; block && i < READS; i++) {
		u64 start = monotonic_ns();

		if (device_read(device, block, TIER_BLOCK_SIZE,
				place[i] % blocks * TIER_BLOCK_SIZE))
			break;
		least = min(least, monotonic_ns() - start);
	}
	free(block);
	return least == U64_MAX ? 0 : DIV_ROUND_UP(least, 1000);
}

bool is_clearly_slower(u64 us, u64 than_us)
{
	return than_us && us > 2 * than_us && us > than_us + NOISE_US;
}

bool rotates(dev_t devno)
{
	return devno && sysfs_number(sysfs_disk(devno), "queue/rotational");
}
