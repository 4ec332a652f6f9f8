// SPDX-License-Identifier: GPL-2.0
#include "trace/row.h"

static bool separates(char c, char separator)
{
	return c == separator || (separator == ROW_BLANKS && c == '\t');
}

static const char *skip_padding(const char *at, const char *end, char separator)
{
	while (at < end && is_blank(*at) && !separates(*at, separator))
		at++;
	return at;
}

/*
 * Some programs do not double the quotes within a field, so a lone one is
 * taken as text. In a field that spans lines it is refused: there it more
 * likely opens the row after a truncated one, which would be lost.
 */
static enum row_state take_quoted(const char **at, const char *end,
				  char separator, struct span *field)
{
	const char *start = *at + 1, *quote = start;

	while ((quote = memchr(quote, '"', end - quote))) {
		const char *next = skip_padding(quote + 1, end, separator);

		if (next == end || separates(*next, separator)) {
			*field = (struct span){ start, quote - start };
			*at = next;
			return ROW_WHOLE;
		}
		if (quote[1] == '"')
			quote++;
		else if (memchr(start, '\n', quote - start))
			return ROW_STRAY_QUOTE;
		quote++;
	}
	return ROW_OPEN_QUOTE;
}

enum row_state row_split(struct row *row, struct span line, char separator)
{
	const char *at = line.at, *end = line.at + line.len;
	unsigned int index = 0;

	row->line = line;
	row->count = 0;
	for (;; at++) {
		struct span field;

		at = skip_padding(at, end, separator);
		while (separator == ROW_BLANKS && at < end && is_blank(*at))
			at++;
		if (at < end && *at == '"') {
			enum row_state state = take_quoted(&at, end, separator,
							   &field);

			if (state != ROW_WHOLE)
				return state;
		} else {
			field.at = at;
			while (at < end && !separates(*at, separator))
				at++;
			field.len = at - field.at;
		}
		if (index < ROW_MAX_FIELDS) {
			field = span_trim(field);
			row->field[index++] = field;
			if (field.len)
				row->count = index;
		}
		if (at == end)
			return ROW_WHOLE;
	}
}
