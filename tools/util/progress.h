/* SPDX-License-Identifier: GPL-2.0 */
/* A progress bar on standard error, for jobs that turn out to be long. */
#ifndef TIERCTL_UTIL_PROGRESS_H
#define TIERCTL_UTIL_PROGRESS_H

#include <stdbool.h>
#include <stdint.h>

struct progress {
	const char *label;
	uint64_t started;
	uint64_t due;
	uint64_t first; /* what was done before this run */
	bool updated;
	bool terminal;
	bool bytes;
	bool drawn;
};

/* Silent unless standard error is a terminal. */
void progress_start(struct progress *bar, const char *label);
/* Shows sizes too, and without a terminal prints a line now and then. */
void progress_start_bytes(struct progress *bar, const char *label);
/* @total is 0 if it is unknown. */
void progress_update(struct progress *bar, uint64_t done, uint64_t total);
void progress_finish(struct progress *bar);

#endif
