/* SPDX-License-Identifier: GPL-2.0 */
/* Times of day and dates, in any locale, as a time that keeps rising. */
#ifndef TIERCTL_TRACE_CLOCK_H
#define TIERCTL_TRACE_CLOCK_H

#include "trace/span.h"

/* All zero before the first reading. */
struct wall_clock {
	bool started;
	u64 last;
};

/* False if @text is no time. */
bool wall_clock_read(struct wall_clock *clock, struct span text, u64 *ns);

#endif
