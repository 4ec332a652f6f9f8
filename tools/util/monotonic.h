/* SPDX-License-Identifier: GPL-2.0 */
/* A clock that is never set, for deadlines and durations. */
#ifndef TIERCTL_UTIL_MONOTONIC_H
#define TIERCTL_UTIL_MONOTONIC_H

#include "base/address.h"

u64 monotonic_ns(void);

/* Signed, so that the time left until a deadline may be negative. */
static inline s64 monotonic_ms(void)
{
	return (s64)(monotonic_ns() / 1000000);
}

#endif
