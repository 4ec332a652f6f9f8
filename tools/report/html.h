/* SPDX-License-Identifier: GPL-2.0 */
/* Text and quantities for the page. */
#ifndef TIERCTL_REPORT_HTML_H
#define TIERCTL_REPORT_HTML_H

#include <stdio.h>

#include "sim/result.h"
#include "trace/span.h"

/* A quantity with its unit. It never needs escaping. */
struct label {
	char text[48];
};

struct label label_bytes(double bytes);
struct label label_us(double microseconds);
/* A dash if there was no request to take the mean of. */
struct label label_mean(u64 requests, double microseconds);
struct label label_seconds(double seconds);
struct label label_share(double ratio);
struct label label_number(double number);
struct label label_level(int level);

/* Safe in an element and in a quoted attribute. */
void html_text(FILE *out, const char *text);
void html_cell(FILE *out, struct label label);
/* @columns are titles between bars, and are not escaped. */
void html_table_open(FILE *out, const char *columns);
void html_row_open(FILE *out, const char *title);
void html_table_close(FILE *out);

#endif
