// SPDX-License-Identifier: GPL-2.0
#include "block/format-host.h"

#include <sys/random.h>

#include "block/signature.h"

static void transfer(struct tier_host *host, struct tier_transfer *t,
		     unsigned int count)
{
	for (; count--; t++) {
		struct device *device = t->device;
		size_t bytes = (size_t)t->count << TIER_BLOCK_SHIFT;
		u64 offset = t->block << TIER_BLOCK_SHIFT;

		t->error = t->write ?
				   device_write(device, t->data, bytes,
						offset) :
				   device_read(device, t->data, bytes, offset);
		if (t->write && !t->error)
			t->error = device_sync(device);
		if (t->write && t->error)
			complain("cannot write to %s: %s", device->path,
				 strerror(-t->error));
	}
}

static void fill_randomly(void *bytes, size_t count)
{
	if (getentropy(bytes, count)) {
		complain("cannot get random numbers: %m");
		exit(EXIT_FAILURE);
	}
}

struct tier_host device_host = {
	.transfer = transfer,
	.random = fill_randomly,
	.recognise = signature_recognise,
};
