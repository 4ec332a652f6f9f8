/* SPDX-License-Identifier: GPL-2.0 */
/* Replays a loaded trace. A cursor serves one thread, and only reads the trace. */
#ifndef TIERCTL_TRACE_CURSOR_H
#define TIERCTL_TRACE_CURSOR_H

#include "trace/types.h"

struct trace_cursor;

/* At the first request. NULL without memory. */
struct trace_cursor *trace_cursor_new(const struct trace *trace);
/* Returns 1, 0 at the end, or -errno if the temporary file is unreadable. */
int trace_next(struct trace_cursor *cursor, struct trace_request *request);
void trace_cursor_free(struct trace_cursor *cursor);

#endif
