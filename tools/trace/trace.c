// SPDX-License-Identifier: GPL-2.0
#include "trace/trace.h"

#include "trace/detect.h"

static int load(struct reader *r, const char *path)
{
	const struct trace_format *format;

	r->lines = lines_open(&r->source, path, r->options->encoding);
	if (!r->lines)
		return -1;
	r->trace = store_new(&r->source);
	if (!r->trace)
		return -1;
	format = trace_format_detect(r);
	if (!format)
		return -1;
	r->trace->info.format = format->name;
	return format->read(r) || store_finish(r->trace) ? -1 : 0;
}

struct trace *trace_load(const char *path, const struct trace_options *options,
			 trace_progress_fn progress, void *context,
			 struct trace_error *error)
{
	struct reader r = {
		.source = { .name = strcmp(path, "-") ? path : "standard input",
			    .error = error,
			    .progress = progress,
			    .context = context },
		.options = options,
		.decimal_mark = '.',
	};
	int err = load(&r, path);

	lines_close(r.lines);
	if (!err)
		return r.trace;
	trace_free(r.trace);
	return NULL;
}

const struct trace_info *trace_info(const struct trace *t)
{
	return &t->info;
}

void trace_free(struct trace *t)
{
	store_free(t);
}
