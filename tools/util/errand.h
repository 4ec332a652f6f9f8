/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Work that a silent disk may hold up for ever. A process that waits for a disk
 * can be neither killed nor ended, so a child does it, which shares no lock,
 * device or output with its parent.
 */
#ifndef TIERCTL_UTIL_ERRAND_H
#define TIERCTL_UTIL_ERRAND_H

#include <sys/types.h>

#include "util/message.h"

struct errand {
	pid_t pid;
	int fd; /* to poll; -1 once it is over */
	bool quiet; /* drop what it prints */
	int result; /* 0 or -1, once it is over */
};

int errand_start(struct errand *errand, int (*fn)(void *context),
		 void *context);
/* Passes on its errors for up to @ms, and returns whether it is over. */
bool errand_wait(struct errand *errand, int ms);
/* The child ends as soon as the kernel lets it. */
void errand_abandon(struct errand *errand);

#endif
