/* SPDX-License-Identifier: GPL-2.0 */
/* What every layer of the reader knows of its input, and how it complains. */
#ifndef TIERCTL_TRACE_SOURCE_H
#define TIERCTL_TRACE_SOURCE_H

#include "trace/span.h"
#include "trace/types.h"

struct source {
	const char *name;
	u64 line; /* the line being read, or 0 where none is to blame */
	struct trace_error *error;
	trace_progress_fn progress;
	void *context;
};

__printf(2, 3) void source_complain(struct source *source, const char *fmt,
				    ...);

/* An expression, so that compilers and checkers see the -1. */
#define source_fail(...) (source_complain(__VA_ARGS__), -1)
#define source_no_memory(source) source_fail(source, "out of memory")

#endif
