// SPDX-License-Identifier: GPL-2.0
#include "report/sheet.h"

#include <math.h>

#include "util/json.h"
#include "util/table.h"

void sim_sheet_start(struct sim_sheet *sheet, const char *headings, bool json)
{
	*sheet = (struct sim_sheet){ .json = json };
	if (json) {
		sheet->root = json_root();
		sheet->rows = json_add_array(sheet->root, "rows");
	} else {
		sheet->table = table_new(headings);
	}
}

void sim_sheet_row(struct sim_sheet *sheet)
{
	if (sheet->json)
		sheet->row = json_add_object(sheet->rows, NULL);
}

void sim_sheet_text(struct sim_sheet *sheet, const char *key, const char *text)
{
	if (sheet->json)
		json_add_string(sheet->row, key, text);
	else
		table_cell(sheet->table, "%s", text);
}

void sim_sheet_number(struct sim_sheet *sheet, const char *key, double value,
		      int decimals, const char *unit)
{
	if (sheet->json)
		json_add_double(sheet->row, key, value);
	else if (isnan(value))
		table_cell(sheet->table, "-");
	else
		table_cell(sheet->table, "%.*f%s", decimals, value, unit);
}

int sim_sheet_finish(struct sim_sheet *sheet, bool failed)
{
	int err = sheet->json ? json_print(sheet->root) :
				table_print(sheet->table);

	return failed ? -1 : err;
}
