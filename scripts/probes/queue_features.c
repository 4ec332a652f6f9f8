// SPDX-License-Identifier: GPL-2.0
#include <linux/blkdev.h>

bool probe(const struct queue_limits *limits);

bool probe(const struct queue_limits *limits)
{
	return limits->features & BLK_FEAT_STABLE_WRITES;
}
