/* SPDX-License-Identifier: GPL-2.0 */
/* Gives each distinct name a number, counting from 0. */
#ifndef TIERCTL_TRACE_NAMES_H
#define TIERCTL_TRACE_NAMES_H

#include "trace/span.h"

/* All zero is empty. */
struct names {
	u32 count, last_found;
	u32 capacity; /* of @list; @buckets has twice as many */
	struct span *list;
	u32 *buckets; /* a number plus one, or 0 */
	size_t bytes;
};

/* Returns the number, or -1 without memory. */
long names_intern(struct names *names, struct span name);
void names_free(struct names *names);

#endif
