/* SPDX-License-Identifier: GPL-2.0 */
/* How long a device takes to read when nothing is queued before the request. */
#ifndef TIERCTL_BLOCK_TIMING_H
#define TIERCTL_BLOCK_TIMING_H

#include "block/device.h"

/* The quickest of a few scattered reads, in microseconds; 0 if they fail. */
u64 time_reads(struct device *device);

/* Whether both times are known, and differ by more than chance explains. */
bool is_clearly_slower(u64 us, u64 than_us);
/* By its own claim. */
bool rotates(dev_t devno);

#endif
