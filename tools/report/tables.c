// SPDX-License-Identifier: GPL-2.0
/* The figures: a row for each system, and for each volume. */
#include "report/sections.h"

typedef void cells_fn(FILE *out, const struct sim_result *result,
		      const struct sim_run *run);

static void list_systems(FILE *out, const struct sim_result *result,
			 const char *columns, cells_fn *cells)
{
	html_table_open(out, columns);
	for (int system = 0; system < SIM_SYSTEMS; system++) {
		const struct sim_run *run = &result->run[system];

		if (!run->done)
			continue;
		html_row_open(out, run->title);
		cells(out, result, run);
	}
	html_table_close(out);
}

static bool has_targets(const struct sim_result *result)
{
	return result->run[SIM_TIERED].Q >= 0;
}

static struct label label_score(double score)
{
	return score < 0 ? label_share(score) : label_number(score);
}

static void speed_cells(FILE *out, const struct sim_result *result,
			const struct sim_run *run)
{
	html_cell(out, label_mean(run->all.requests, run->all.mean_us));
	html_cell(out, label_mean(run->all.requests, run->all.p99_us));
	html_cell(out, label_mean(run->reads.requests, run->reads.mean_us));
	html_cell(out, label_mean(run->writes.requests, run->writes.mean_us));
	html_cell(out, label_number(run->iops));
	for (int level = 0; level < SIM_LEVELS; level++)
		if (result->level[level].kind[0])
			html_cell(out, label_share(run->hit_ratio[level]));
	if (has_targets(result))
		html_cell(out, label_score(run->Q));
}

static void list_speed(FILE *out, const struct sim_result *result)
{
	char columns[256];
	char *end = stpcpy(
		columns,
		"System|Mean latency|99th percentile|Mean read|Mean write|IOPS");

	for (int level = 0; level < SIM_LEVELS; level++)
		if (result->level[level].kind[0])
			end += sprintf(end, "|%s hits",
				       label_level(level).text);
	stpcpy(end, has_targets(result) ? "|Q" : "");
	fputs("<h2>Speed</h2><p>A request counts as a hit of the slowest level that it needed.</p>\n",
	      out);
	list_systems(out, result, columns, speed_cells);
}

static void wear_cells(FILE *out, const struct sim_result *result,
		       const struct sim_run *run)
{
	html_cell(out, label_bytes(run->promoted_bytes));
	html_cell(out, label_bytes(run->demoted_bytes));
	html_cell(out, label_bytes(run->remapped_bytes));
	html_cell(out, label_bytes(run->flash_bytes_per_day));
	html_cell(out, label_number(run->drive_writes_per_day));
}

static void cost_cells(FILE *out, const struct sim_result *result,
		       const struct sim_run *run)
{
	const struct sim_cost *cost = &run->cost;

	html_cell(out, label_number(cost->devices));
	html_cell(out, label_number(cost->storage));
	html_cell(out, label_number(cost->migration));
	html_cell(out, label_number(cost->total));
	html_cell(out, label_number(cost->accesses_per_fast_block));
}

static void list_volumes(FILE *out, const struct sim_result *result)
{
	const struct sim_run *run = &result->run[SIM_TIERED];

	fputs("<h2>Volumes under dm-tier</h2>", out);
	if (has_targets(result))
		fputs("<p>q is the share of intervals in which the mean read met the target, and Q is its mean over the volumes.</p>\n",
		      out);
	html_table_open(
		out,
		"Volume|Size|Footprint|Served fast|Mean read|99th percentile|Target|q");
	for (u32 n = 0; n < result->nr_volumes; n++) {
		const struct sim_volume_info *volume = &result->volumes[n];
		const struct sim_latency *reads = &run->volumes[n].reads;

		html_row_open(out, volume->name);
		html_cell(out, label_bytes(volume->bytes));
		html_cell(out, label_bytes(volume->footprint_bytes));
		html_cell(out, label_share(run->volumes[n].fast_hit_ratio));
		html_cell(out, label_mean(reads->requests, reads->mean_us));
		html_cell(out, label_mean(reads->requests, reads->p99_us));
		html_cell(out,
			  label_mean(volume->target_us, volume->target_us));
		html_cell(out, label_score(run->volumes[n].q));
	}
	html_table_close(out);
}

void report_tables(FILE *out, const struct sim_result *result)
{
	list_speed(out, result);
	if (result->nr_volumes > 1 || has_targets(result))
		list_volumes(out, result);
	fputs("<h2>Moves and wear</h2><p>Wear is that of a whole day at the pace of this replay.</p>\n",
	      out);
	list_systems(out, result,
		     "System|Promoted|Demoted|Demoted with no copy|Flash written a day|Drive writes a day",
		     wear_cells);
	fputs("<h2>Cost</h2><p>In the currency of the devices' prices.</p>\n",
	      out);
	list_systems(out, result,
		     "System|Devices|Storage|Migration|Total|Accesses for each fast slot",
		     cost_cells);
}
