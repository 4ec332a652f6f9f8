/* SPDX-License-Identifier: GPL-2.0 */
/* A line split into fields, without their quotes and padding. */
#ifndef TIERCTL_TRACE_ROW_H
#define TIERCTL_TRACE_ROW_H

#include "trace/span.h"

#define ROW_MAX_FIELDS 256
#define ROW_BLANKS ' ' /* as a separator: any run of spaces and tabs */
#define ROW_SEPARATORS ";\t|, "

struct row {
	struct span line;
	unsigned int count; /* not counting empty fields at the end */
	struct span field[ROW_MAX_FIELDS]; /* any further ones are dropped */
};

enum row_state {
	ROW_WHOLE,
	ROW_OPEN_QUOTE,
	ROW_STRAY_QUOTE
};

enum row_state row_split(struct row *row, struct span line, char separator);

static inline struct span row_field(const struct row *row, int index)
{
	return (unsigned int)index < row->count ? row->field[index] :
						  span_of("");
}

/* A keyword's final period is an editor's doing. */
static inline struct span row_keyword(const struct row *row, int index)
{
	struct span word = row_field(row, index);

	if (word.len > 1 && word.at[word.len - 1] == '.')
		word.len--;
	return word;
}

/* A spreadsheet's sum, which has no operation in the column @op. */
static inline bool row_is_total(const struct row *row, int op)
{
	return !row_field(row, op).len &&
	       span_in(row_field(row, 0),
		       "total,totals,total:,grand total,sum");
}

#endif
