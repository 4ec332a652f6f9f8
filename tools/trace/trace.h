/* SPDX-License-Identifier: GPL-2.0 */
/*
 * DOC: Traces
 *
 * trace_load() streams a trace's text once, from a file or standard input,
 * and spools its requests, a few bytes each, to an unlinked temporary file.
 * So every error and every total is known before a replay starts, and any
 * number of cursors can then replay the trace with no parsing, in memory
 * that does not grow with its length. Cursors of one trace may run in
 * different threads.
 */
#ifndef TIERCTL_TRACE_TRACE_H
#define TIERCTL_TRACE_TRACE_H

#include "trace/cursor.h"
#include "trace/types.h"

/* @path "-" is standard input. @progress may be NULL. NULL on failure. */
struct trace *trace_load(const char *path, const struct trace_options *options,
			 trace_progress_fn progress, void *context,
			 struct trace_error *error);
const struct trace_info *trace_info(const struct trace *trace);
void trace_free(struct trace *trace);

#endif
