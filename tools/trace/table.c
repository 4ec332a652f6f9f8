// SPDX-License-Identifier: GPL-2.0
#include "trace/table.h"

#include "trace/blkparse.h"
#include "trace/columns.h"
#include "trace/infer.h"

#define NO_DATA (TRACE_DISCARD + 1)
#define DISK_NAME_BYTES 256
#define HEADER_BYTES 4096
#define FILETIME_NS 100

struct table_parser {
	struct columns columns;
	struct wall_clock clock;
	struct span header; /* which recurs where files were joined */
	char header_text[HEADER_BYTES];
};

/* Words, then SCSI opcodes, in the order of enum trace_op. */
static const char *const op_words[] = {
	"rd,reads,readfile,diskread,get,08,88,a8",
	"wr,writes,writefile,diskwrite,put,0a,8a,aa",
	"d,discard,trim,t,unmap,deallocate,42",
	[NO_DATA] = "f,flush,sync,fsync,datasync,n,fn,ff,open,close,35,91",
};

static const struct columns spc_columns = {
	.index = { 4, COLUMN_NONE, 0, 3, 1, 2 },
	.unit = { [ROLE_TIME] = SECOND_NS,
		  [ROLE_OFFSET] = SECTOR_BYTES,
		  [ROLE_SIZE] = 1 },
};

static const struct columns msr_columns = {
	.index = { 0, 1, 2, 3, 4, 5 },
	.unit = { [ROLE_TIME] = FILETIME_NS, [ROLE_OFFSET] = 1, [ROLE_SIZE] = 1 },
	.width = 7,
};

static const struct columns disksim_columns = {
	.index = { 0, COLUMN_NONE, 1, 4, 2, 3 },
	.unit = { [ROLE_OFFSET] = SECTOR_BYTES, [ROLE_SIZE] = SECTOR_BYTES },
	.op_code = OP_DISKSIM_FLAGS,
	.width = 5,
};

/* Published data sets, whose headers state no units. */
static const struct data_set {
	const char *name, *header, *units;
	u64 time, offset;
} data_sets[] = {
	{ "CloudPhysics", "version,time,op,size,lbn", "seconds, sectors",
	  SECOND_NS, SECTOR_BYTES },
	{ "MSR Cambridge", "timestamp,hostname,disknumber,type,offset,size",
	  "100 ns, bytes", FILETIME_NS, 1 },
	{ "SPC", "asu,lba,size,opcode,timestamp", "seconds, sectors", SECOND_NS,
	  SECTOR_BYTES },
};

static bool made_of(struct span text, const char *letters)
{
	for (size_t i = 0; i < text.len; i++)
		if (!text.at[i] || !strchr(letters, to_lower(text.at[i])))
			return false;
	return text.len;
}

static int op_of_code(struct span text, enum op_code code)
{
	struct number n;
	bool one;

	if (!number_parse(text, '.', &n) && !n.billionths &&
	    (n.whole <= 1 || code == OP_DISKSIM_FLAGS))
		one = n.whole & 1;
	else if (code == OP_DISKSIM_FLAGS && made_of(text, "0123456789abcdef"))
		one = strchr("13579bdf", to_lower(text.at[text.len - 1]));
	else if (span_in(text, "true,yes,false,no"))
		one = span_in(text, "true,yes");
	else
		return -1;
	return one == (code == OP_ONE_WRITES) ? TRACE_WRITE : TRACE_READ;
}

/* Returns an enum trace_op, NO_DATA or -1. */
static int op_of_word(struct span text)
{
	enum trace_op op;
	int rank;

	if (span_starts(text, "0x"))
		text = span_from(text, 2);
	/* What nearly every row has, before the long lists. */
	rank = span_rank(text, "r,w,read,write,28,2a");
	if (rank >= 0)
		return rank % 2 ? TRACE_WRITE : TRACE_READ;
	for (int i = 0; i <= NO_DATA; i++)
		if (span_in(text, op_words[i]))
			return i;
	if (blkparse_flags_op(text, &op) &&
	    made_of(span_from(text, 1),
		    span_starts(text, "f") ? "rwdfasm" : "fasm"))
		return op;
	return -1;
}

static int read_op(struct reader *r, const struct columns *c)
{
	struct span text = row_keyword(&r->row, c->index[ROLE_OP]);
	const struct trace_options *options = r->options;
	int op = -1;

	if (row_is_total(&r->row, c->index[ROLE_OP]))
		return NO_DATA;
	if (c->index[ROLE_OP] < 0)
		return TRACE_READ;
	if (!text.len)
		return reader_fail(
			r, "the operation is missing; mend or remove the line");
	if (options->read_ops && span_in(text, options->read_ops))
		return TRACE_READ;
	if (options->write_ops && span_in(text, options->write_ops))
		return TRACE_WRITE;
	if (c->op_code)
		op = op_of_code(text, c->op_code);
	if (op < 0)
		op = op_of_word(text);
	if (op >= 0)
		return op;
	return reader_fail(
		r,
		"the operation \"%s\" is not known as a read or a write; mend the line, or say what it is with --read-ops or --write-ops",
		span_show(text).text);
}

static int read_time(struct reader *r, struct table_parser *t, u64 *ns)
{
	struct span text = row_field(&r->row, t->columns.index[ROLE_TIME]);

	if (!t->columns.wall_clock)
		return reader_time(r, text, t->columns.unit[ROLE_TIME], ns);
	return reader_clock(r, &t->clock, text, ns);
}

/* "7", "7.0" and "07" are one disk, and so are "sda" and "SDA". */
static size_t append_name(char *to, size_t room, struct span text)
{
	struct number n;

	if (text.len > 1 && !number_parse(text, 0, &n) && !n.billionths &&
	    (text.at[0] == '0' || !made_of(text, "0123456789")) &&
	    !memchr(text.at, ',', text.len))
		return snprintf(to, room, "%llu", n.whole);
	for (size_t i = 0; i < text.len; i++)
		to[i] = to_lower(text.at[i]);
	return text.len;
}

static int add_to_disk(struct reader *r, const struct columns *c,
		       struct spool_record record)
{
	char name[2 * (DISK_NAME_BYTES + 1)];
	size_t len = 0;

	for (int role = ROLE_HOST; role <= ROLE_DISK; role++) {
		struct span text = row_keyword(&r->row, c->index[role]);

		if (text.len > DISK_NAME_BYTES)
			return reader_fail(
				r,
				"the disk's name is past the limit of %u bytes",
				DISK_NAME_BYTES);
		if (len && text.len)
			name[len++] = '_';
		len += append_name(name + len, DISK_NAME_BYTES, text);
	}
	return reader_add(r, (struct span){ name, len }, record);
}

static int read_row(struct reader *r, struct table_parser *t)
{
	const struct columns *c = &t->columns;
	struct spool_record record = { .bytes = c->unit[ROLE_SIZE] };
	const struct row *row = &r->row;
	int op;

	if (c->width && row->count > c->width)
		return reader_fail(
			r,
			"it has %u fields where %u are expected; quote any value that holds a separator",
			row->count, c->width);
	op = read_op(r, c);
	if (op < 0 || op == NO_DATA)
		return min(op, 0);
	record.op = op;
	if (read_time(r, t, &record.time_ns) ||
	    reader_bytes(r, "offset", row_field(row, c->index[ROLE_OFFSET]),
			 c->unit[ROLE_OFFSET], &record.offset))
		return -1;
	if (c->index[ROLE_SIZE] >= 0 &&
	    reader_bytes(r, "size", row_field(row, c->index[ROLE_SIZE]),
			 c->unit[ROLE_SIZE], &record.bytes))
		return -1;
	return add_to_disk(r, c, record);
}

/* Options serve all of a run's traces, and may have been meant for another. */
static int override_unit(struct reader *r, u64 *unit, u64 given,
			 const char *option)
{
	bool differs = given && *unit && given != *unit;

	*unit = unit_or(given, *unit);
	return differs ?
		       store_note(r->trace,
				  "%s overrides the unit that its format or header states",
				  option) :
		       0;
}

static int read_table(struct reader *r, struct table_parser *t)
{
	const struct trace_options *options = r->options;
	struct columns *c = &t->columns;
	int ret;

	if (override_unit(r, &c->unit[ROLE_TIME], options->time_unit_ns,
			  "--time-unit") ||
	    override_unit(r, &c->unit[ROLE_OFFSET], options->offset_unit,
			  "--offset-unit") ||
	    override_unit(r, &c->unit[ROLE_SIZE], options->size_unit,
			  "--size-unit"))
		return -1;
	if (options->ignore_times)
		c->index[ROLE_TIME] = COLUMN_NONE;
	if (columns_infer(r, c, c->op_code == OP_DISKSIM_FLAGS))
		return -1;
	reader_begin(r, lines_tell(r->lines), c->index[ROLE_TIME] >= 0);
	while ((ret = reader_next(r)) > 0)
		if (!span_equal(r->row.line, t->header) && read_row(r, t))
			return -1;
	return ret;
}

static int read_headless(struct reader *r, const struct columns *columns)
{
	struct table_parser table = { .columns = *columns,
				      .header = span_of("") };

	return read_table(r, &table);
}

static bool has_numbers(const struct row *row, const struct columns *c)
{
	static const enum role roles[] = { ROLE_TIME, ROLE_DISK, ROLE_OFFSET,
					   ROLE_SIZE };

	for (size_t i = 0; i < ARRAY_SIZE(roles); i++)
		if (!number_is_valid(row_field(row, c->index[roles[i]])))
			return false;
	return true;
}

static bool spc_probe(const struct reader *r)
{
	return has_numbers(&r->row, &spc_columns) &&
	       span_in(r->row.field[3], "r,w");
}

static int spc_read(struct reader *r)
{
	return read_headless(r, &spc_columns);
}

static bool msr_probe(const struct reader *r)
{
	return has_numbers(&r->row, &msr_columns) &&
	       span_in(r->row.field[3], "read,write");
}

static int msr_read(struct reader *r)
{
	return read_headless(r, &msr_columns);
}

static bool disksim_probe(const struct reader *r)
{
	struct span flags = row_field(&r->row, 4);

	/* Five numbers could be anything, unless the last is small. */
	return r->row.count == disksim_columns.width &&
	       has_numbers(&r->row, &disksim_columns) &&
	       (flags.len <= 3 || r->options->format) &&
	       op_of_code(flags, OP_DISKSIM_FLAGS) >= 0;
}

static int disksim_read(struct reader *r)
{
	return read_headless(r, &disksim_columns);
}

static bool csv_probe(const struct reader *r)
{
	const struct row *row = &r->row;
	struct columns c;
	int found = columns_from_header(&c, row, r->options);

	if (columns_all_numbered(r->options))
		return number_is_valid(row_field(row, c.index[ROLE_OFFSET])) &&
		       (c.index[ROLE_SIZE] < 0 ||
			number_is_valid(row_field(row, c.index[ROLE_SIZE])));
	return found > 0 && c.index[ROLE_OFFSET] >= 0 &&
	       c.index[ROLE_SIZE] != COLUMN_MISSING &&
	       c.index[ROLE_OP] != COLUMN_MISSING;
}

static int require_columns(struct reader *r, const struct columns *c)
{
	if (c->index[ROLE_OFFSET] < 0)
		return reader_fail(
			r,
			"no column is known to hold the offset; name or number it with --columns offset=NAME");
	if (c->index[ROLE_SIZE] == COLUMN_MISSING)
		return reader_fail(
			r,
			"no column is known to hold the size; name or number it with --columns size=NAME, or give size=none and --size-unit");
	if (c->index[ROLE_SIZE] == COLUMN_NONE && !r->options->size_unit)
		return reader_fail(
			r,
			"with size=none, --size-unit must give the size of every request");
	if (c->index[ROLE_OP] == COLUMN_MISSING)
		return reader_fail(
			r,
			"no column is known to tell reads from writes; name or number it with --columns op=NAME, or give op=none if all are reads");
	if (c->index[ROLE_TIME] == COLUMN_MISSING && !r->options->ignore_times)
		return store_note(
			r->trace,
			"no column is known to hold the time (--columns time=NAME names one)");
	return 0;
}

static int apply_data_set(struct reader *r, struct columns *c)
{
	for (size_t i = 0; i < ARRAY_SIZE(data_sets); i++) {
		const struct data_set *set = &data_sets[i];

		if (r->options->columns ||
		    !columns_include(&r->row, set->header))
			continue;
		c->unit[ROLE_TIME] = set->time;
		c->unit[ROLE_OFFSET] = set->offset;
		c->unit[ROLE_SIZE] = 1;
		if (r->options->time_unit_ns)
			return 0;
		return store_note(
			r->trace,
			"it has the columns of the %s traces, so times, offsets and sizes are taken as theirs: %s and bytes (--time-unit, --offset-unit and --size-unit override)",
			set->name, set->units);
	}
	return 0;
}

/* Empty names at its end count: their columns may have values. */
static unsigned int header_width(const struct reader *r)
{
	struct span line = span_trim(r->row.line);
	unsigned int width = r->row.count;

	while (line.len && line.at[--line.len] == r->separator)
		width++;
	return r->separator == ROW_BLANKS ? 0 : width;
}

static int read_header(struct reader *r, struct table_parser *t)
{
	struct lines_mark rows;

	reader_peek(r);
	columns_from_header(&t->columns, &r->row, r->options);
	t->columns.width = header_width(r);
	t->header.len = min(r->row.line.len, sizeof(t->header_text));
	memcpy(t->header_text, r->row.line.at, t->header.len);
	if (require_columns(r, &t->columns) || apply_data_set(r, &t->columns))
		return -1;
	rows = lines_tell(r->lines);
	if (!reader_peek(r) || !columns_from_units_row(&t->columns, &r->row))
		lines_seek(r->lines, rows);
	return 0;
}

static int csv_read(struct reader *r)
{
	struct table_parser table = {};

	table.header.at = table.header_text;
	if (columns_all_numbered(r->options)) {
		r->source.line = 0;
		columns_from_header(&table.columns, NULL, r->options);
		if (require_columns(r, &table.columns))
			return -1;
	} else if (read_header(r, &table)) {
		return -1;
	}
	return read_table(r, &table);
}

const struct trace_format spc_format = {
	.name = "spc",
	.probe = spc_probe,
	.read = spc_read,
};

const struct trace_format msr_format = {
	.name = "msr",
	.probe = msr_probe,
	.read = msr_read,
};

const struct trace_format disksim_format = {
	.name = "disksim",
	.probe = disksim_probe,
	.read = disksim_read,
};

const struct trace_format csv_format = {
	.name = "csv",
	.probe = csv_probe,
	.headed = true,
	.read = csv_read,
};
