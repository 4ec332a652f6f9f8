// SPDX-License-Identifier: GPL-2.0
/* The line charts. */
#include "report/chart.h"
#include "report/sections.h"

#define TALL 280
#define SHORT 170
#define MAX_STEPS 120U

/* Styles that no system has. */
enum {
	STYLE_OTHER = SIM_SYSTEMS,
	STYLE_ANOTHER
};

static const struct axis time_axis = { .scale = AXIS_TIME, .title = "Time" };
static const struct axis latency_axis = { .scale = AXIS_LATENCY,
					  .title = "Mean latency (log scale)" };

/* Adjacent intervals, merged so that a line is a trend and not a thicket. */
struct plot_step {
	double seconds; /* at its middle */
	double middle_request;
	double requests, mean_us, hit_ratio, promoted_rate, demoted_rate;
};

static unsigned int steps_of(const struct sim_run *run, struct plot_step *steps)
{
	u32 width = DIV_ROUND_UP(run->nr_points, MAX_STEPS);
	unsigned int count = 0;
	double before = 0;

	for (u32 first = 0; first < run->nr_points; first += width) {
		u32 end = min(first + width, run->nr_points);
		double seconds = (end - first) * run->interval_seconds;
		struct plot_step step = {
			.seconds = (first + end) * run->interval_seconds / 2
		};

		for (u32 n = first; n < end; n++) {
			const struct sim_point *point = &run->points[n];
			double requests = point->latency.requests;

			step.requests += requests;
			step.mean_us += requests * point->latency.mean_us;
			step.hit_ratio += requests * point->fast_hit_ratio;
			step.promoted_rate += point->promoted_bytes / seconds;
			step.demoted_rate += point->demoted_bytes / seconds;
		}
		/* With no request these are NaN, which charts leave out. */
		step.mean_us /= step.requests;
		step.hit_ratio /= step.requests;
		step.middle_request = before + step.requests / 2;
		before += step.requests;
		steps[count++] = step;
	}
	return count;
}

/* When @run finished its request number @request. */
static double time_of_request(const struct sim_run *run, double request)
{
	u32 n = 0;

	for (; n < run->nr_points; n++) {
		double here = run->points[n].latency.requests;

		if (request < here)
			return (n + request / here) * run->interval_seconds;
		request -= here;
	}
	return n * run->interval_seconds;
}

static struct chart over_time(const struct sim_result *result,
			      const char *title, struct axis y, double bottom)
{
	const struct sim_run *run = &result->run[SIM_TIERED];

	return (struct chart){
		.title = title,
		.x = time_axis,
		.y = y,
		.x_end = run->nr_points * run->interval_seconds,
		.bottom = bottom,
	};
}

static void plot_latency(FILE *out, const struct sim_result *result)
{
	struct chart chart = over_time(result, "Latency over time",
				       latency_axis, TALL);
	struct plot_step steps[MAX_STEPS];

	for (int system = 0; system < SIM_SYSTEMS; system++) {
		const struct sim_run *run = &result->run[system];
		unsigned int count = run->done ? steps_of(run, steps) : 0;
		struct series *line = chart_add_series(&chart, run->title,
						       system);

		for (unsigned int n = 0; n < count; n++)
			chart_add_point(&chart, line,
					time_of_request(&result->run[SIM_TIERED],
							steps[n].middle_request),
					steps[n].mean_us);
	}
	fprintf(out,
		"<h2>%s</h2><p>The clock is dm-tier's. The others, which may run faster or slower, are drawn where dm-tier served the same requests.</p>\n",
		chart.title);
	chart_draw(out, &chart);
}

static void plot_hits(FILE *out, const struct sim_result *result)
{
	const struct sim_run *run = &result->run[SIM_TIERED];
	struct axis y = { .scale = AXIS_SHARE, .title = "Served fast" };
	struct chart chart = over_time(result, "Hits over time", y, SHORT);
	struct series *line =
		chart_add_series(&chart,
				 "requests served above the slowest tier",
				 SIM_TIERED);
	struct plot_step steps[MAX_STEPS];

	for (unsigned int n = 0, count = steps_of(run, steps); n < count; n++)
		chart_add_point(&chart, line, steps[n].seconds,
				steps[n].hit_ratio);
	chart_draw(out, &chart);
}

static void plot_moves(FILE *out, const struct sim_result *result)
{
	const struct sim_run *run = &result->run[SIM_TIERED];
	struct axis y = { .scale = AXIS_RATE, .title = "Copied a second" };
	struct chart chart = over_time(result, "Moves over time", y, SHORT);
	struct series *up = chart_add_series(&chart, "promoted", STYLE_OTHER);
	struct series *down = chart_add_series(&chart, "demoted",
					       STYLE_ANOTHER);
	struct plot_step steps[MAX_STEPS];

	for (unsigned int n = 0, count = steps_of(run, steps); n < count; n++) {
		chart_add_point(&chart, up, steps[n].seconds,
				steps[n].promoted_rate);
		chart_add_point(&chart, down, steps[n].seconds,
				steps[n].demoted_rate);
	}
	chart_draw(out, &chart);
}

static void list_sweep(FILE *out, const struct sim_result *result)
{
	fputs("<details><summary>The figures for dm-tier</summary>", out);
	html_table_open(out,
			"Tier 1|Of the footprint|Served fast|Mean latency");
	for (u32 n = 0; n < result->nr_sweep; n++) {
		const struct sim_sweep_point *point = &result->sweep[n];

		html_row_open(out, label_bytes(point->fast_bytes).text);
		html_cell(out, label_share((double)point->fast_bytes /
					   result->footprint_bytes));
		html_cell(out, label_share(point->fast_hit_ratio[SIM_TIERED]));
		html_cell(out, label_us(point->mean_us[SIM_TIERED]));
	}
	html_table_close(out);
	fputs("</details>\n", out);
}

static void plot_sweep(FILE *out, const struct sim_result *result)
{
	struct chart chart = {
		.title = "Latency against flash size",
		.x = { .scale = AXIS_BYTES,
		       .title = "Size of tier 1 (log scale)" },
		.y = latency_axis,
		.bottom = TALL,
	};

	for (int system = 0; system < SIM_SYSTEMS; system++) {
		const struct sim_run *run = &result->run[system];
		struct series *line = chart_add_series(&chart, run->title,
						       system);
		bool flat = system == SIM_SLOW_ALONE ||
			    system == SIM_FAST_ALONE;

		for (u32 n = 0; n < result->nr_sweep && run->done; n++)
			chart_add_point(&chart, line,
					result->sweep[n].fast_bytes,
					flat ? run->all.mean_us :
					       result->sweep[n].mean_us[system]);
	}
	fprintf(out,
		"<h2>%s</h2><p>The same workload with other sizes of tier 1. Where the line flattens, more flash buys little.</p>\n",
		chart.title);
	chart_draw(out, &chart);
	list_sweep(out, result);
}

static double class_bytes(int size_class)
{
	return (double)((u64)SECTOR_BYTES << size_class);
}

static void list_sizes(FILE *out, const struct sim_run *run)
{
	fputs("<details><summary>The figures for dm-tier</summary>", out);
	html_table_open(out, "Up to|Reads|Mean read|Writes|Mean write");
	for (int n = 0; n < SIM_SIZE_CLASSES; n++) {
		const struct sim_size_class *size = &run->by_size[n];

		if (!size->reads && !size->writes)
			continue;
		html_row_open(out, n == SIM_SIZE_CLASSES - 1 ?
					   "any size" :
					   label_bytes(class_bytes(n)).text);
		html_cell(out, label_number(size->reads));
		html_cell(out, label_mean(size->reads, size->read_us));
		html_cell(out, label_number(size->writes));
		html_cell(out, label_mean(size->writes, size->write_us));
	}
	html_table_close(out);
	fputs("</details>\n", out);
}

static void plot_sizes(FILE *out, const struct sim_result *result, bool writes)
{
	struct chart chart = {
		.title = writes ? "Write latency by size" :
				  "Read latency by size",
		.x = { .scale = AXIS_BYTES,
		       .title = result->by_file_size ?
					"File size, up to (log scale)" :
					"Request size, up to (log scale)" },
		.y = { .scale = AXIS_LATENCY,
		       .title = writes ? "Mean write (log scale)" :
					 "Mean read (log scale)" },
		.bottom = TALL,
	};

	for (int system = 0; system < SIM_SYSTEMS; system++) {
		const struct sim_run *run = &result->run[system];
		struct series *line = chart_add_series(&chart, run->title,
						       system);

		for (int n = 0; n < SIM_SIZE_CLASSES && run->done; n++)
			chart_add_point(&chart, line, class_bytes(n),
					writes ? run->by_size[n].write_us :
						 run->by_size[n].read_us);
	}
	if (chart.series[SIM_TIERED].count)
		chart_draw(out, &chart);
}

void report_plots(FILE *out, const struct sim_result *result)
{
	plot_latency(out, result);
	fputs("<h2>Hits and moves over time</h2>\n", out);
	plot_hits(out, result);
	plot_moves(out, result);
	plot_sweep(out, result);
	fprintf(out, "<h2>Latency by %s size</h2>\n",
		result->by_file_size ? "file" : "request");
	plot_sizes(out, result, false);
	plot_sizes(out, result, true);
	list_sizes(out, &result->run[SIM_TIERED]);
}
