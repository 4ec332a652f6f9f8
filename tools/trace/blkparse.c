// SPDX-License-Identifier: GPL-2.0
#include "trace/blkparse.h"

enum {
	DEVICE,
	CPU,
	SEQUENCE,
	TIME,
	PID,
	ACTION,
	FLAGS,
	SECTOR,
	PLUS,
	SECTORS
};

/*
 * A request is logged at each step of its life, and must count once. Queueing
 * is what a device-mapper target would see; a filtered trace may lack it.
 */
static const char steps[] = "Q,D,I,C";

static bool is_event(const struct row *row)
{
	struct span minor = row_field(row, DEVICE);
	struct span major = span_cut(&minor, ',');

	return row->count > FLAGS && number_is_valid(major) &&
	       number_is_valid(minor) && row->field[ACTION].len &&
	       row->field[ACTION].len <= 2 &&
	       is_letter(row->field[ACTION].at[0]);
}

static bool blkparse_probe(const struct reader *r)
{
	return is_event(&r->row) && number_is_valid(r->row.field[TIME]);
}

bool blkparse_flags_op(struct span flags, enum trace_op *op)
{
	if (span_starts(flags, "F"))
		flags = span_from(flags, 1);
	if (span_starts(flags, "R"))
		*op = TRACE_READ;
	else if (span_starts(flags, "W"))
		*op = TRACE_WRITE;
	else if (span_starts(flags, "D"))
		*op = TRACE_DISCARD;
	else
		return false;
	return true;
}

/* Flushes and SCSI commands have a name or a dump where the "+" would be. */
static bool has_no_extent(const struct row *row)
{
	for (int i = SECTOR; i <= PLUS; i++)
		if (span_starts(row_field(row, i), "[") ||
		    span_starts(row_field(row, i), "("))
			return true;
	return false;
}

static int read_event(struct reader *r)
{
	const struct row *row = &r->row;
	struct spool_record record = {};

	if (!blkparse_flags_op(row->field[FLAGS], &record.op)) {
		if (span_starts(row->field[FLAGS], "N") ||
		    span_starts(row->field[FLAGS], "F"))
			return 0;
		return reader_fail(
			r,
			"\"%s\" are not blktrace's flags; mend or remove the line",
			span_show(row->field[FLAGS]).text);
	}
	if (has_no_extent(row))
		return 0;
	if (!span_is(row_field(row, PLUS), "+"))
		return reader_fail(
			r,
			"\"SECTOR + SECTORS\" is missing; mend or remove the line");
	if (reader_time(r, row->field[TIME], SECOND_NS, &record.time_ns) ||
	    reader_bytes(r, "sector", row->field[SECTOR], SECTOR_BYTES,
			 &record.offset) ||
	    reader_bytes(r, "size", row_field(row, SECTORS), SECTOR_BYTES,
			 &record.bytes))
		return -1;
	return reader_add(r, row->field[DEVICE], record);
}

/* Such as "CPU0 (8,0):", or with -s, "fio (697)". */
static bool starts_summary(struct span line)
{
	line = span_trim(line);
	if (line.len && line.at[line.len - 1] == ':')
		line.len--;
	return span_starts(line, "Throughput") ||
	       (line.len && line.at[line.len - 1] == ')');
}

static int earliest_step(struct reader *r)
{
	int best = -1;

	while (best && reader_peek(r)) {
		int step = span_rank(row_field(&r->row, ACTION), steps);

		if (step >= 0 && is_event(&r->row) && (best < 0 || step < best))
			best = step;
	}
	return max(best, 0);
}

static int blkparse_read(struct reader *r)
{
	struct lines_mark start = lines_tell(r->lines);
	int step = earliest_step(r), ret;
	char action = steps[2 * (size_t)step];
	bool in_summary = false;
	struct span line;

	if (step &&
	    store_note(r->trace,
		       "it starts with no Q events, so its %c events are the requests",
		       action))
		return -1;
	reader_begin(r, start, true);
	/* Not reader_next(): a quote in a process's name opens no field. */
	while ((ret = lines_next(r->lines, &line)) > 0) {
		row_split(&r->row, line, r->separator);
		if (is_event(&r->row)) {
			struct span seen = r->row.field[ACTION];

			in_summary = false;
			if (seen.len == 1 &&
			    to_lower(seen.at[0]) == to_lower(action) &&
			    read_event(r))
				return -1;
		} else if (starts_summary(line)) {
			in_summary = true;
		} else if (r->row.count && !in_summary &&
			   !reader_is_comment(line) &&
			   !span_starts(line, "Input file")) {
			return reader_fail(
				r,
				"\"%s\" is not an event in blkparse's default format; mend or remove the line",
				span_show(line).text);
		}
	}
	return ret;
}

const struct trace_format blkparse_format = {
	.name = "blkparse",
	.probe = blkparse_probe,
	.read = blkparse_read,
};
