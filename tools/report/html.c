// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "report/html.h"

#define LARGEST_GROUPED 1e18

static const struct label no_value = { "–" };

/* Three significant digits, but never an exponent for an everyday value. */
static struct label with_unit(double value, const char *unit)
{
	struct label label;

	if (!isfinite(value))
		return no_value;
	if (value > 0 && value < 0.001) {
		snprintf(label.text, sizeof(label.text), "under 0.001%s", unit);
		return label;
	}
	snprintf(label.text, sizeof(label.text),
		 value >= 999.5 && value < LARGEST_GROUPED ? "%.0f%s" :
							     "%.3g%s",
		 value, unit);
	return label;
}

struct label label_bytes(double bytes)
{
	static const char *const units[] = { " B",   " KiB", " MiB", " GiB",
					     " TiB", " PiB", " EiB" };
	size_t unit = 0;

	for (; bytes >= 1024 && unit < ARRAY_SIZE(units) - 1; unit++)
		bytes /= 1024;
	return with_unit(bytes, units[unit]);
}

struct label label_us(double microseconds)
{
	if (microseconds >= 999500)
		return with_unit(microseconds / 1e6, " s");
	if (microseconds >= 999.5)
		return with_unit(microseconds / 1e3, " ms");
	return with_unit(microseconds, " µs");
}

struct label label_mean(u64 requests, double microseconds)
{
	return requests ? label_us(microseconds) : no_value;
}

struct label label_seconds(double seconds)
{
	if (seconds >= 3 * 86400)
		return with_unit(seconds / 86400, " days");
	if (seconds >= 3 * 3600)
		return with_unit(seconds / 3600, " h");
	if (seconds >= 300)
		return with_unit(seconds / 60, " min");
	return label_us(seconds * 1e6);
}

struct label label_share(double ratio)
{
	return ratio < 0 ? no_value : with_unit(round(ratio * 1000) / 10, "%");
}

struct label label_number(double number)
{
	struct label label = { "" };
	char digits[24];
	int len, used = 0;

	if (!(number >= 999.5 && number < LARGEST_GROUPED))
		return with_unit(number, "");
	len = snprintf(digits, sizeof(digits), "%.0f", number);
	for (int i = 0; i < len; i++) {
		if (i && (len - i) % 3 == 0)
			label.text[used++] = ',';
		label.text[used++] = digits[i];
	}
	return label;
}

struct label label_level(int level)
{
	struct label label = { "RAM" };

	if (level)
		snprintf(label.text, sizeof(label.text), "Tier %d", level);
	return label;
}

void html_text(FILE *out, const char *text)
{
	for (struct span s = span_of(text ? text : ""); s.len;) {
		u32 code;
		size_t len = span_character(s, &code);

		if (!len || code < ' ' || code == 0x7f)
			fputs("\xef\xbf\xbd", out);
		else if (len == 1 && strchr("<>&\"'", s.at[0]))
			fprintf(out, "&#%u;", code);
		else
			fwrite(s.at, 1, len, out);
		s = span_from(s, len ? len : 1);
	}
}

void html_cell(FILE *out, struct label label)
{
	fprintf(out, "<td>%s", label.text);
}

void html_table_open(FILE *out, const char *columns)
{
	fputs("<div class=scroll><table><thead><tr>", out);
	for (struct span rest = span_of(columns); rest.len;) {
		struct span title = span_cut(&rest, '|');

		fprintf(out, "<th scope=col>%.*s", (int)title.len, title.at);
	}
	fputs("<tbody>", out);
}

void html_row_open(FILE *out, const char *title)
{
	fputs("\n<tr><th scope=row>", out);
	html_text(out, title);
}

void html_table_close(FILE *out)
{
	fputs("</table></div>\n", out);
}
