// SPDX-License-Identifier: GPL-2.0
#include "util/table.h"

#include <libsmartcols.h>

#include "util/units.h"

struct table {
	struct libscols_table *columns;
	struct libscols_line *row;
	size_t cells;
	bool broken;
};

static bool add_columns(struct table *table, char *headings)
{
	while (headings) {
		const char *name = strsep(&headings, "|");
		bool right = *name == '>';

		if (!scols_table_new_column(table->columns, name + right, 0,
					    right ? SCOLS_FL_RIGHT : 0))
			return false;
	}
	return true;
}

struct table *table_new(const char *headings)
{
	struct table *table = calloc(1, sizeof(*table));
	char *copy;

	if (!table)
		return NULL;
	copy = strdup(headings);
	table->columns = scols_new_table();
	table->broken = !copy || !table->columns || !add_columns(table, copy) ||
			scols_table_set_column_separator(table->columns, "  ");
	free(copy);
	return table;
}

void table_cell(struct table *table, const char *format, ...)
{
	size_t column;
	va_list args;
	char *text;

	if (!table || table->broken)
		return;
	column = table->cells++ % scols_table_get_ncols(table->columns);
	if (!column)
		table->row = scols_table_new_line(table->columns, NULL);
	va_start(args, format);
	table->broken = !table->row || vasprintf(&text, format, args) < 0 ||
			scols_line_refer_data(table->row, column, text);
	va_end(args);
}

void table_size(struct table *table, u64 bytes)
{
	table_cell(table, "%s", size_text(bytes).text);
}

int table_print(struct table *table)
{
	bool broken;

	if (!table)
		return fail_memory();
	/* Fitting a table to the terminal would cut names and numbers. */
	broken = table->broken ||
		 scols_table_set_termforce(table->columns,
					   SCOLS_TERMFORCE_NEVER) ||
		 scols_print_table(table->columns);
	scols_unref_table(table->columns);
	free(table);
	return broken ? fail_memory() : 0;
}
