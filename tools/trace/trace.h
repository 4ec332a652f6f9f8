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

#include <getopt.h>
#include <stdbool.h>
#include <stdint.h>

#define TRACE_MAX_VOLUMES 1024
#define TRACE_MAX_FILES (1U << 22)
#define TRACE_MAX_END (1ULL << 56) /* of a request, in bytes */
#define TRACE_MAX_BYTES (1ULL << 32) /* of a read or write */
#define TRACE_MAX_NS (1ULL << 60) /* from the first request to the last */
#define TRACE_MAX_LINE (1U << 20)

enum trace_op {
	TRACE_READ,
	TRACE_WRITE,
	TRACE_DISCARD
};

struct trace_request {
	uint64_t time_ns; /* since the first; never falls; 0 if not timed */
	uint64_t offset; /* bytes, with any alignment */
	uint64_t bytes; /* never 0 */
	uint64_t file_size; /* 0 unless trace_info.nr_files */
	uint32_t file; /* below trace_info.nr_files, or 0 */
	uint32_t volume; /* index in trace_info.volumes */
	enum trace_op op;
};

struct trace_totals {
	uint64_t requests; /* reads, writes and discards */
	uint64_t reads, writes, discards;
	uint64_t read_bytes, write_bytes, discard_bytes;
};

struct trace_volume {
	char *name; /* the trace's word for the disk, or ""; UTF-8 */
	uint64_t size; /* the end of its highest request, in bytes */
	struct trace_totals totals;
};

struct trace_info {
	const char *name; /* the path, or "standard input" */
	const char *format; /* as --format spells it */
	bool timed;
	uint64_t duration_ns;
	struct trace_totals totals; /* never empty */
	uint32_t nr_files; /* 0 for a block trace */
	uint32_t nr_volumes; /* in the natural order of their names */
	struct trace_volume *volumes;
	uint32_t nr_notes; /* what was inferred or left out: show them all */
	char **notes;
};

/* A whole message: file, line number, cause and way out. No newline. */
struct trace_error {
	char text[1024];
};

/* All zero is the default: detect everything. Strings are borrowed. */
struct trace_options {
	const char *format;
	const char *columns;
	const char *encoding;
	const char *read_ops, *write_ops;
	uint64_t time_unit_ns;
	uint64_t offset_unit, size_unit; /* bytes */
	char decimal_mark;
	bool ignore_times;
};

enum {
	TRACE_OPT_FORMAT = 0x7000,
	TRACE_OPT_COLUMNS,
	TRACE_OPT_ENCODING,
	TRACE_OPT_READ_OPS,
	TRACE_OPT_WRITE_OPS,
	TRACE_OPT_TIME_UNIT,
	TRACE_OPT_OFFSET_UNIT,
	TRACE_OPT_SIZE_UNIT,
	TRACE_OPT_DECIMAL_MARK,
	TRACE_OPT_IGNORE_TIMES,
};

/* Rows for a command's getopt_long() table. */
/* clang-format off */
#define TRACE_LONG_OPTIONS						\
	{ "format", required_argument, NULL, TRACE_OPT_FORMAT },	\
	{ "columns", required_argument, NULL, TRACE_OPT_COLUMNS },	\
	{ "encoding", required_argument, NULL, TRACE_OPT_ENCODING },	\
	{ "read-ops", required_argument, NULL, TRACE_OPT_READ_OPS },	\
	{ "write-ops", required_argument, NULL, TRACE_OPT_WRITE_OPS },	\
	{ "time-unit", required_argument, NULL, TRACE_OPT_TIME_UNIT },	\
	{ "offset-unit", required_argument, NULL, TRACE_OPT_OFFSET_UNIT }, \
	{ "size-unit", required_argument, NULL, TRACE_OPT_SIZE_UNIT },	\
	{ "decimal-mark", required_argument, NULL, TRACE_OPT_DECIMAL_MARK }, \
	{ "ignore-times", no_argument, NULL, TRACE_OPT_IGNORE_TIMES }

#define TRACE_OPTIONS_HELP						\
"Reading a trace (plain, gzip, xz or zstd; - is standard input):\n"	\
"  --format NAME       blkparse, iolog, spc, msr, disksim, csv or procmon\n" \
"  --columns LIST      CSV columns by name or number, such as\n"	\
"                      time=ts,disk=dev,op=3,offset=lba,size=len\n"	\
"  --time-unit UNIT    s, ms, us, ns, or a multiple such as 100ns\n"	\
"  --offset-unit UNIT  bytes, sectors, or a block size such as 4K\n"	\
"  --size-unit UNIT    the same, for the size of a request\n"		\
"  --read-ops LIST     what marks a read in the op column, such as 0,get\n" \
"  --write-ops LIST    the same, for a write\n"				\
"  --encoding NAME     a legacy code page, such as CP1251\n"		\
"  --decimal-mark M    point or comma, where 1.234 could be either\n"	\
"  --ignore-times      replay at a fixed queue depth\n"
/* clang-format on */

/* Returns 1 if @opt was taken, 0 if it is not a trace's, -1 if @arg is bad. */
int trace_parse_option(struct trace_options *options, int opt, const char *arg,
		       struct trace_error *error);

/* In bytes as stored, so compressed; @total is 0 for a pipe. */
typedef void trace_progress_fn(void *context, uint64_t done, uint64_t total);

struct trace;
struct trace_cursor;

/* @path "-" is standard input. @progress may be NULL. NULL on failure. */
struct trace *trace_load(const char *path, const struct trace_options *options,
			 trace_progress_fn *progress, void *context,
			 struct trace_error *error);
const struct trace_info *trace_info(const struct trace *trace);
void trace_free(struct trace *trace);

/* At the first request. NULL without memory. */
struct trace_cursor *trace_cursor_new(const struct trace *trace);
/* Returns 1, 0 at the end, or -errno if the temporary file is unreadable. */
int trace_next(struct trace_cursor *cursor, struct trace_request *request);
void trace_cursor_free(struct trace_cursor *cursor);

#endif
