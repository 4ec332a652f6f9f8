/* SPDX-License-Identifier: GPL-2.0 */
/* An experiment's figures, filled in once and shown as a table or as JSON. */
#ifndef TIERCTL_REPORT_SHEET_H
#define TIERCTL_REPORT_SHEET_H

#include "sim/base.h"

struct sim_sheet {
	struct table *table;
	struct json_object *root, *rows, *row;
	bool json;
};

/* @headings are as for table_new(). */
void sim_sheet_start(struct sim_sheet *sheet, const char *headings, bool json);
void sim_sheet_row(struct sim_sheet *sheet);
void sim_sheet_text(struct sim_sheet *sheet, const char *key, const char *text);
/* The table shows @value with so many decimals, then @unit; or "-" for a NaN. */
void sim_sheet_number(struct sim_sheet *sheet, const char *key, double value,
		      int decimals, const char *unit);
/* Prints the rows that there are, and frees it. -1 if that or the work failed. */
int sim_sheet_finish(struct sim_sheet *sheet, bool failed);

#endif
