// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "report/chart.h"

#define WIDTH 880
#define BELOW_AXIS 48
#define MAX_TICKS 9
#define MAX_MARKERS 30

struct ticks {
	unsigned int count;
	double at[MAX_TICKS + 3];
	struct label label[MAX_TICKS + 3];
};

static bool is_logarithmic(const struct axis *axis)
{
	return axis->scale == AXIS_LATENCY || axis->scale == AXIS_BYTES;
}

static bool can_show(const struct axis *axis, double value)
{
	return isfinite(value) &&
	       (is_logarithmic(axis) ? value > 0 : value >= 0);
}

static struct label label_for(const struct axis *axis, double value)
{
	static struct label (*const label[])(double) = {
		[AXIS_TIME] = label_seconds, [AXIS_SHARE] = label_share,
		[AXIS_RATE] = label_bytes,   [AXIS_LATENCY] = label_us,
		[AXIS_BYTES] = label_bytes,
	};

	return value ? label[axis->scale](value) : (struct label){ "0" };
}

struct series *chart_add_series(struct chart *chart, const char *title,
				unsigned int style)
{
	struct series *series = &chart->series[chart->count++];

	series->title = title;
	series->style = style;
	series->count = 0;
	return series;
}

void chart_add_point(const struct chart *chart, struct series *series, double x,
		     double y)
{
	if (isnan(y))
		series->gap_before[series->count] = true;
	if (series->count == SIM_MAX_POINTS || !can_show(&chart->x, x) ||
	    !can_show(&chart->y, y))
		return;
	series->x[series->count] = x;
	series->y[series->count++] = y;
}

/* 1, 2 or 5 times a power of ten. */
static double round_up(double value)
{
	double power = pow(10, floor(log10(value)));

	value /= power;
	return power * (value <= 1 ? 1 : value <= 2 ? 2 : value <= 5 ? 5 : 10);
}

static double round_down(double value)
{
	return 1 / round_up(1 / value);
}

static void round_range(struct axis *axis)
{
	if (!(axis->high > 0))
		axis->low = axis->high = axis->scale == AXIS_RATE ? 1024 : 1;
	if (!is_logarithmic(axis))
		axis->low = 0;
	if (axis->scale == AXIS_SHARE) {
		axis->high = 1;
	} else if (axis->scale == AXIS_RATE) {
		axis->high = exp2(ceil(log2(max(axis->high, 4.0))));
	} else if (axis->scale == AXIS_LATENCY) {
		axis->low = round_down(axis->low / 1.05);
		axis->high = round_up(axis->high * 1.05);
	} else if (axis->scale == AXIS_BYTES) {
		axis->low = exp2(floor(log2(axis->low)));
		axis->high = max(exp2(ceil(log2(axis->high))), 2 * axis->low);
	}
}

static void fit_axes(struct chart *chart)
{
	chart->x.low = chart->y.low = INFINITY;
	chart->x.high = chart->x_end;
	chart->y.high = 0;
	for (unsigned int i = 0; i < chart->count; i++) {
		const struct series *s = &chart->series[i];

		for (unsigned int n = 0; n < s->count; n++) {
			chart->x.low = fmin(chart->x.low, s->x[n]);
			chart->x.high = fmax(chart->x.high, s->x[n]);
			chart->y.low = fmin(chart->y.low, s->y[n]);
			chart->y.high = fmax(chart->y.high, s->y[n]);
		}
	}
	round_range(&chart->x);
	round_range(&chart->y);
}

static void add_tick(struct ticks *ticks, const struct axis *axis, double at)
{
	if (ticks->count == ARRAY_SIZE(ticks->at) || at < axis->low * 0.999 ||
	    at > axis->high * 1.001)
		return;
	ticks->at[ticks->count] = at;
	ticks->label[ticks->count++] = label_for(axis, at);
}

/* All in the one unit that suits the axis. */
static void time_ticks(struct ticks *ticks, const struct axis *axis)
{
	static const struct {
		double from, seconds;
		const char *name;
	} units[] = {
		{ 4 * 86400, 86400, "days" }, { 4 * 3600, 3600, "h" },
		{ 300, 60, "min" },	      { 2, 1, "s" },
		{ 2e-3, 1e-3, "ms" },	      { 0, 1e-6, "µs" },
	}, *unit;
	double step;

	for (unit = units; axis->high < unit->from; unit++)
		;
	step = round_up(axis->high / unit->seconds / MAX_TICKS);
	for (unsigned int n = 0; n <= MAX_TICKS; n++) {
		add_tick(ticks, axis, n * step * unit->seconds);
		if (n && ticks->count > n)
			snprintf(ticks->label[n].text, sizeof(struct label),
				 "%g %s", n * step, unit->name);
	}
}

static void logarithmic_ticks(struct ticks *ticks, const struct axis *axis)
{
	double base = axis->scale == AXIS_BYTES ? 2 : 10;
	int first = (int)floor(log(axis->low) / log(base) + 1e-9);
	int last = (int)ceil(log(axis->high) / log(base) - 1e-9);
	int stride = (last - first) / (MAX_TICKS + 1) + 1;

	for (int power = first; power <= last; power += stride) {
		add_tick(ticks, axis, pow(base, power));
		if (base == 10 && axis->high / axis->low < 2001) {
			add_tick(ticks, axis, 2 * pow(base, power));
			add_tick(ticks, axis, 5 * pow(base, power));
		}
	}
}

static struct ticks ticks_of(const struct axis *axis)
{
	struct ticks ticks = {};

	if (axis->scale == AXIS_TIME)
		time_ticks(&ticks, axis);
	else if (is_logarithmic(axis))
		logarithmic_ticks(&ticks, axis);
	else
		for (int quarter = 0; quarter <= 4; quarter++)
			add_tick(&ticks, axis, axis->high * quarter / 4);
	return ticks;
}

static double along(const struct axis *axis, double value)
{
	if (is_logarithmic(axis))
		return log(value / axis->low) / log(axis->high / axis->low);
	return value / axis->high;
}

static double x_of(const struct chart *chart, double value)
{
	return CHART_LEFT +
	       along(&chart->x, value) * (CHART_RIGHT - CHART_LEFT);
}

static double y_of(const struct chart *chart, double value)
{
	return chart->bottom -
	       along(&chart->y, value) * (chart->bottom - CHART_TOP);
}

void chart_open(FILE *out, struct chart *chart)
{
	struct ticks ticks;

	fit_axes(chart);
	ticks = ticks_of(&chart->x);
	fprintf(out,
		"<div class=scroll><svg class=chart role=img aria-label=\"%s\" viewBox=\"0 0 %d %.0f\">\n",
		chart->title, WIDTH, chart->bottom + BELOW_AXIS);
	fprintf(out, "<path class=axis d=\"M%.0f %.0fV%.0fH%.0f\"/>",
		CHART_LEFT, CHART_TOP, chart->bottom, CHART_RIGHT);
	for (unsigned int i = 0; i < ticks.count; i++) {
		double x = x_of(chart, ticks.at[i]);

		fprintf(out,
			"<path class=axis d=\"M%.1f %.0fv5\"/><text x=\"%.1f\" y=\"%.0f\">%s</text>",
			x, chart->bottom, x, chart->bottom + 19,
			ticks.label[i].text);
	}
	fprintf(out, "\n<text class=name x=\"%.0f\" y=\"%.0f\">%s</text>",
		(CHART_LEFT + CHART_RIGHT) / 2, chart->bottom + 40,
		chart->x.title);
	fprintf(out,
		"<text class=name transform=\"translate(12 %.0f) rotate(-90)\">%s</text>\n",
		(CHART_TOP + chart->bottom) / 2, chart->y.title);
}

void chart_y_label(FILE *out, double y, const char *text)
{
	fprintf(out,
		"<path class=axis d=\"M%.0f %.1fh-5\"/><text class=end x=\"%.0f\" y=\"%.1f\">%s</text>",
		CHART_LEFT, y, CHART_LEFT - 8, y + 4, text);
}

void chart_close(FILE *out)
{
	fputs("</svg></div>\n", out);
}

static bool has_marker(const struct series *s, unsigned int n)
{
	return s->count <= MAX_MARKERS ||
	       ((!n || s->gap_before[n]) &&
		(n + 1 == s->count || s->gap_before[n + 1]));
}

static void draw_series(FILE *out, const struct chart *chart,
			const struct series *s)
{
	fprintf(out, "\n<g class=s%u><polyline points=\"", s->style);
	for (unsigned int n = 0; n < s->count; n++)
		fprintf(out, "%s%.1f,%.1f ",
			n && s->gap_before[n] ? "\"/><polyline points=\"" : "",
			x_of(chart, s->x[n]), y_of(chart, s->y[n]));
	fputs("\"/>", out);
	for (unsigned int n = 0; n < s->count; n++) {
		if (!has_marker(s, n))
			continue;
		fprintf(out, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"3\"><title>",
			x_of(chart, s->x[n]), y_of(chart, s->y[n]));
		html_text(out, s->title);
		fprintf(out, ": %s at %s</title></circle>",
			label_for(&chart->y, s->y[n]).text,
			label_for(&chart->x, s->x[n]).text);
	}
	fputs("</g>", out);
}

static void draw_legend(FILE *out, const struct chart *chart)
{
	fputs("<ul class=legend>", out);
	for (unsigned int i = 0; i < chart->count; i++) {
		if (!chart->series[i].count)
			continue;
		fprintf(out,
			"<li><svg class=s%u width=30 height=10><polyline points=\"0,5 30,5\"/></svg>",
			chart->series[i].style);
		html_text(out, chart->series[i].title);
	}
	fputs("</ul>\n", out);
}

void chart_draw(FILE *out, struct chart *chart)
{
	struct ticks ticks;

	chart_open(out, chart);
	ticks = ticks_of(&chart->y);
	for (unsigned int i = 0; i < ticks.count; i++) {
		double y = y_of(chart, ticks.at[i]);

		fprintf(out, "<path class=grid d=\"M%.0f %.1fH%.0f\"/>",
			CHART_LEFT, y, CHART_RIGHT);
		chart_y_label(out, y, ticks.label[i].text);
	}
	/* Backwards, so that the first lies on top. */
	for (unsigned int i = chart->count; i--;)
		draw_series(out, chart, &chart->series[i]);
	chart_close(out);
	draw_legend(out, chart);
}
