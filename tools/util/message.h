/* SPDX-License-Identifier: GPL-2.0 */
/* Errors and notes, on standard error. Whoever finds a fault reports it. */
#ifndef TIERCTL_UTIL_MESSAGE_H
#define TIERCTL_UTIL_MESSAGE_H

#include "base/address.h"

/* Prints "tierctl: ...". %m works, and errno is kept. */
__printf(1, 2) void complain(const char *format, ...);
/* Prints "tierctl: warning: ...", of something that is done all the same. */
__printf(1, 2) void caution(const char *format, ...);
/* An indented line under an error. */
__printf(1, 2) void suggest(const char *format, ...);

static inline int failure(void)
{
	return -1;
}

/* Macros, so that compilers can see that these give -1. */
#define fail(...) (complain(__VA_ARGS__), failure())
#define fail_memory() fail("out of memory")
/* Follows fail(), which names the device and the cause. */
#define way_out(...) (suggest(__VA_ARGS__), failure())

#endif
