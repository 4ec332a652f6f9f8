// SPDX-License-Identifier: GPL-2.0
#include "util/monotonic.h"

#include <time.h>

u64 monotonic_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}
