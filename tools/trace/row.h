/* SPDX-License-Identifier: GPL-2.0 */
/* A line split into fields, without their quotes and padding. */
#ifndef TRACE_ROW_H
#define TRACE_ROW_H

#include "span.h"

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

#endif
