// SPDX-License-Identifier: GPL-2.0
/* Requests by address and time. */
#include <math.h>

#include "report/chart.h"
#include "report/sections.h"

#define SHADES 8U
#define ROW_HEIGHT 3.0
#define ROWS_BETWEEN_LABELS 16
#define ROWS_FOR_A_LABEL 5

/* Shade n is for counts from @from[n] to just below @from[n + 1]. */
struct shades {
	unsigned int count;
	u64 from[SHADES + 1];
};

static struct shades choose_shades(const struct sim_run *run)
{
	struct shades shades = { .from = { 1 } };
	u32 most = 0;

	for (u32 t = 0; t < run->nr_points; t++)
		for (int row = 0; row < SIM_HEAT_ROWS; row++)
			most = max(most, run->points[t].heat[row]);
	while (shades.count < SHADES && shades.from[shades.count] <= most) {
		unsigned int n = ++shades.count;

		shades.from[n] =
			max((u64)llround(pow(most + 1.0, (double)n / SHADES)),
			    shades.from[n - 1] + 1);
	}
	return shades;
}

/* The hottest shade is always the strongest colour. */
static unsigned int colour_of(const struct shades *shades, unsigned int shade)
{
	return (shade + 1) * SHADES / shades->count - 1;
}

/* One path for each shade, and one stroke for each run, keep the page small. */
static void draw_shade(FILE *out, const struct sim_run *run,
		       const struct shades *shades, unsigned int shade)
{
	fprintf(out, "<path class=h%u d=\"", colour_of(shades, shade));
	for (int row = 0; row < SIM_HEAT_ROWS; row++) {
		u32 length = 0;

		for (u32 t = 0; t <= run->nr_points; t++) {
			u32 heat = t < run->nr_points ?
					   run->points[t].heat[row] :
					   0;

			if (heat >= shades->from[shade] &&
			    heat < shades->from[shade + 1]) {
				length++;
			} else if (length) {
				fprintf(out, "M%u %dh%u", t - length, row,
					length);
				length = 0;
			}
		}
	}
	fputs("\"/>\n", out);
}

static double row_bottom(int row)
{
	return CHART_TOP + (SIM_HEAT_ROWS - row) * ROW_HEIGHT;
}

static int rows_of_volume(const struct sim_result *result, int row)
{
	int end = row;

	while (end < SIM_HEAT_ROWS &&
	       result->heat_row[end].volume == result->heat_row[row].volume)
		end++;
	return end - row;
}

static void draw_volume_name(FILE *out, const struct sim_result *result,
			     int row)
{
	u32 volume = result->heat_row[row].volume;

	if (volume >= result->nr_volumes)
		return;
	fprintf(out, "<text class=over x=\"%.0f\" y=\"%.1f\">", CHART_RIGHT - 4,
		row_bottom(row) - 4);
	html_text(out, result->volumes[volume].name);
	fputs("</text>", out);
}

static void draw_addresses(FILE *out, const struct sim_result *result)
{
	int labelled = -ROWS_BETWEEN_LABELS;

	for (int row = 0; row < SIM_HEAT_ROWS; row++) {
		const struct sim_heat_row *at = &result->heat_row[row];
		bool starts = !row || at->volume != at[-1].volume;
		bool has_room = rows_of_volume(result, row) >= ROWS_FOR_A_LABEL;

		if (starts && row)
			fprintf(out, "<path class=axis d=\"M%.0f %.1fH%.0f\"/>",
				CHART_LEFT, row_bottom(row), CHART_RIGHT);
		if (starts && has_room && result->nr_volumes > 1)
			draw_volume_name(out, result, row);
		if (row - labelled >=
			    (starts ? ROWS_FOR_A_LABEL : ROWS_BETWEEN_LABELS) &&
		    (starts || has_room)) {
			chart_y_label(out, row_bottom(row),
				      label_bytes(at->offset).text);
			labelled = row;
		}
	}
}

static void draw_key(FILE *out, const struct sim_run *run,
		     const struct shades *shades)
{
	fprintf(out, "<ul class=legend><li>Requests in %s:",
		label_seconds(run->interval_seconds).text);
	for (unsigned int n = 0; n < shades->count; n++) {
		fprintf(out,
			"<li><svg width=14 height=12><path class=h%u stroke-width=12 d=\"M0 6h14\"/></svg>%s",
			colour_of(shades, n),
			label_number(shades->from[n]).text);
		if (shades->from[n + 1] > shades->from[n] + 1)
			fprintf(out, "–%s",
				label_number(shades->from[n + 1] - 1).text);
	}
	fputs("</ul>\n", out);
}

void report_heat(FILE *out, const struct sim_result *result)
{
	const struct sim_run *run = &result->run[SIM_TIERED];
	struct shades shades = choose_shades(run);
	struct chart chart = {
		.title = "Heat by address and time",
		.x = { .scale = AXIS_TIME, .title = "Time" },
		.y = { .title = "Address" },
		.x_end = run->nr_points * run->interval_seconds,
		.bottom = row_bottom(0),
	};

	fprintf(out,
		"<h2>%s</h2><p>Lasting bands are what tiering can keep on flash. Gibibytes that nothing touches are left out%s.</p>\n",
		chart.title,
		result->nr_volumes > 1 ?
			", and volumes are stacked from the first up" :
			"");
	chart_open(out, &chart);
	fprintf(out,
		"<g shape-rendering=crispEdges transform=\"translate(%.0f %.1f) scale(%f %.0f)\">\n",
		CHART_LEFT, chart.bottom - ROW_HEIGHT / 2,
		(CHART_RIGHT - CHART_LEFT) / max(run->nr_points, 1U),
		-ROW_HEIGHT);
	for (unsigned int shade = 0; shade < shades.count; shade++)
		draw_shade(out, run, &shades, shade);
	fputs("</g>", out);
	draw_addresses(out, result);
	chart_close(out);
	draw_key(out, run, &shades);
}
