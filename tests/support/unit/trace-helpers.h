/* SPDX-License-Identifier: GPL-2.0 */
/* Loads a trace from memory, and spells what was read as one string. */
#ifndef TESTS_TRACE_HELPERS_H
#define TESTS_TRACE_HELPERS_H

#include <setjmp.h>
#include <sys/mman.h>
#include <unistd.h>

#include "trace/span.h"
#include "trace/trace.h"

#include <cmocka.h>

#include "trace/options.h"

/* @words are a command line's options, between spaces; they are borrowed. */
static inline bool parse_options(char *words, struct trace_options *options,
				 struct trace_error *error)
{
	static const struct option table[] = { TRACE_LONG_OPTIONS, {} };
	char *argv[16] = { "test" };
	int argc = 1, opt;

	while (words && *words)
		argv[argc++] = strsep(&words, " ");
	optind = 0;
	while ((opt = getopt_long(argc, argv, "", table, NULL)) != -1)
		if (trace_parse_option(options, opt, optarg, error) != 1)
			return false;
	return true;
}

static inline struct trace *load(struct span data, const char *words,
				 struct trace_error *error)
{
	struct trace_options options = {};
	int fd = memfd_create("trace", 0);
	struct trace *trace = NULL;
	char path[32], copy[256];

	assert_int_equal(write(fd, data.at, data.len), data.len);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	snprintf(copy, sizeof(copy), "%s", words);
	if (parse_options(copy, &options, error))
		trace = trace_load(path, &options, NULL, NULL, error);
	close(fd);
	return trace;
}

static inline struct trace *must_load(struct span data, const char *words)
{
	struct trace_error error;
	struct trace *trace = load(data, words, &error);

	if (!trace)
		fail_msg("%s\nin: %s", error.text, span_show(data).text);
	return trace;
}

/* "FORMAT: [NS ][VOLUME:]OP OFFSET+BYTES[/FILE_SIZE]; ..." */
static inline char *spell(const struct trace *trace)
{
	const struct trace_info *info = trace_info(trace);
	struct trace_cursor *cursor = trace_cursor_new(trace);
	struct trace_request r;
	size_t len;
	char *text;
	FILE *out = open_memstream(&text, &len);

	fprintf(out, "%s:", info->format);
	while (trace_next(cursor, &r) > 0) {
		if (info->timed)
			fprintf(out, " %llu", (u64)r.time_ns);
		fprintf(out, " %s%s%c %llu+%llu", info->volumes[r.volume].name,
			*info->volumes[r.volume].name ? ":" : "", "RWD"[r.op],
			(u64)r.offset, (u64)r.bytes);
		if (info->nr_files)
			fprintf(out, "/%llu", (u64)r.file_size);
		fputc(';', out);
	}
	fclose(out);
	trace_cursor_free(cursor);
	return text;
}

static inline void assert_data_reads(struct span data, const char *words,
				     const char *expected)
{
	struct trace *trace = must_load(data, words);
	char *text = spell(trace);

	assert_string_equal(text, expected);
	free(text);
	trace_free(trace);
}

static inline void assert_reads(const char *text, const char *words,
				const char *expected)
{
	assert_data_reads(span_of(text), words, expected);
}

static inline void assert_data_refused(struct span data, const char *words,
				       const char *message)
{
	struct trace_error error;

	if (load(data, words, &error))
		fail_msg("was read: %s", span_show(data).text);
	if (!strstr(error.text, message))
		fail_msg("\"%s\" lacks \"%s\"", error.text, message);
}

static inline void assert_refused(const char *text, const char *words,
				  const char *message)
{
	assert_data_refused(span_of(text), words, message);
}

static inline void assert_noted(const char *text, const char *words,
				const char *note)
{
	struct trace *trace = must_load(span_of(text), words);
	const struct trace_info *info = trace_info(trace);
	bool found = false;

	for (u32 i = 0; i < info->nr_notes; i++)
		found |= !!strstr(info->notes[i], note);
	if (!found)
		fail_msg("no note says \"%s\"", note);
	trace_free(trace);
}

/* @header, then @count rows; @row is a format that takes n * @a and n * @b. */
static inline char *generate(const char *header, const char *row, u64 count,
			     u64 a, u64 b)
{
	size_t len;
	char *text;
	FILE *out = open_memstream(&text, &len);

	fputs(header, out);
	for (u64 n = 0; n < count; n++)
		fprintf(out, row, n * a, n * b);
	fclose(out);
	return text;
}

#endif
