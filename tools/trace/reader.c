// SPDX-License-Identifier: GPL-2.0
#include "trace/reader.h"

#define MAX_LINES_IN_FIELD 1000

/* A spreadsheet's failed cells also start with '#': #DIV/0!, #N/A, #####. */
static bool is_failed_cell(struct span line)
{
	struct span cell = { line.at, 1 };

	while (cell.len < line.len &&
	       !strchr(ROW_SEPARATORS, line.at[cell.len]))
		cell.len++;
	if (cell.len > 2 && cell.at[cell.len - 1] == '#')
		return cell.len + 1 < line.len && line.at[cell.len] != ' ';
	return strchr("!?", cell.at[cell.len - 1]) || span_in(cell, "#N/A,#NV");
}

bool reader_is_comment(struct span line)
{
	line = span_trim(line);
	if (span_starts(line, "#"))
		return !is_failed_cell(line);
	/* 0x1a ends a file from DOS. */
	return span_starts(line, "```") || span_is(line, "\x1a");
}

/* A quoted field may hold line ends. */
static int split_lines(struct reader *r, struct span line)
{
	enum row_state state = row_split(&r->row, line, r->separator);

	for (int i = 0; state == ROW_OPEN_QUOTE && i < MAX_LINES_IN_FIELD;
	     i++) {
		int ret = lines_extend(r->lines, &line);

		if (ret < 0)
			return ret;
		if (!ret)
			break;
		state = row_split(&r->row, line, r->separator);
	}
	if (state == ROW_WHOLE)
		return 0;
	return reader_fail(r,
			   "a quote is never closed; is the line cut short?");
}

int reader_next(struct reader *r)
{
	struct span line;
	int ret;

	while ((ret = lines_next(r->lines, &line)) > 0) {
		if (reader_is_comment(line))
			continue;
		if (split_lines(r, line))
			return -1;
		if (r->row.count)
			break;
	}
	return ret;
}

bool reader_peek(struct reader *r)
{
	struct span line;

	while (lines_next(r->lines, &line) > 0) {
		if (span_starts(line, "#"))
			line = span_from(line, 1);
		if (row_split(&r->row, line, r->separator) == ROW_WHOLE &&
		    r->row.count)
			return true;
	}
	return false;
}

void reader_begin(struct reader *r, struct lines_mark start, bool timed)
{
	r->trace->info.timed = timed && !r->options->ignore_times;
	lines_seek(r->lines, start);
	lines_release(r->lines);
}

static int bad_value(struct reader *r, const char *what, struct span text,
		     const char *cause)
{
	return reader_fail(r, "the %s \"%s\" %s; mend or remove the line", what,
			   span_show(text).text, cause);
}

static int read_scaled(struct reader *r, const char *what, struct span text,
		       u64 unit, struct number *number, u64 *value)
{
	const char *cause = number_parse(text, r->decimal_mark, number);

	if (!text.len)
		return reader_fail(r,
				   "the %s is missing; mend or remove the line",
				   what);
	if (!cause && !number_scale(*number, unit, value))
		cause = "is too large for 64 bits in its unit";
	return cause ? bad_value(r, what, text, cause) : 0;
}

int reader_bytes(struct reader *r, const char *what, struct span text, u64 unit,
		 u64 *bytes)
{
	struct number number;

	if (read_scaled(r, what, text, unit, &number, bytes))
		return -1;
	/* Half a KiB is a sector, but nobody counts in half sectors. */
	if (number.billionths &&
	    (unit <= SECTOR_BYTES || number.billionths * unit % SECOND_NS))
		return bad_value(r, what, text, "is not a whole number");
	return 0;
}

int reader_time(struct reader *r, struct span text, u64 unit, u64 *ns)
{
	struct number number;

	*ns = 0;
	if (!r->trace->info.timed)
		return 0;
	return read_scaled(r, "time", text, unit, &number, ns);
}

int reader_clock(struct reader *r, struct wall_clock *clock, struct span text,
		 u64 *ns)
{
	*ns = 0;
	if (!r->trace->info.timed || wall_clock_read(clock, text, ns))
		return 0;
	return reader_fail(
		r,
		"\"%s\" is not a time of day; mend the line, or give --ignore-times",
		span_show(text).text);
}

int reader_add(struct reader *r, struct span disk, struct spool_record record)
{
	long place = store_place(r->trace, disk);

	if (place < 0)
		return -1;
	record.place = place;
	return store_add(r->trace, record);
}
