// SPDX-License-Identifier: GPL-2.0
#include "sim/stats.h"

#include "sim/histogram.h"

#define DEFAULT_Q_NS SIM_SECOND
/* Doubles to whole seconds. */
#define FIRST_POINT_NS (SIM_SECOND / 64)

struct point {
	struct sim_histogram latency;
	u64 fast_hits;
	u64 promoted, demoted;
	u64 heat[SIM_HEAT_ROWS];
};

struct volume {
	struct sim_histogram reads;
	u64 requests, fast_hits;
	u64 base; /* of its squeezed addresses, among all volumes' */
	u64 target_ns;
	u64 interval_end, interval_reads, interval_sum;
	u64 intervals, intervals_met;
};

struct sim_stats {
	struct point *points, *point;
	u64 point_ns, point_end;
	u64 q_ns;
	double rows_per_byte;
	u32 slowest;
	u64 discards;
	u64 bytes[2]; /* read, written */
	u64 hits[SIM_LEVELS];
	u64 class_count[SIM_SIZE_CLASSES][2];
	double class_sum[SIM_SIZE_CLASSES][2];
	struct sim_histogram writes;
	u32 nr_volumes;
	struct volume volumes[];
};

struct sim_stats *sim_stats_create(const struct sim_workload *w, u32 slowest,
				   u64 interval_ns)
{
	struct sim_stats *s =
		calloc(1, sizeof(*s) + w->nr_volumes * sizeof(struct volume));
	u64 bytes = 0;

	if (!s)
		return NULL;
	s->points = calloc(SIM_MAX_POINTS, sizeof(*s->points));
	if (!s->points) {
		free(s);
		return NULL;
	}
	s->point = s->points;
	s->point_ns = interval_ns ? interval_ns : FIRST_POINT_NS;
	s->point_end = s->point_ns;
	s->q_ns = interval_ns ? interval_ns : DEFAULT_Q_NS;
	s->slowest = slowest;
	s->nr_volumes = w->nr_volumes;
	for (u32 i = 0; i < w->nr_volumes; i++) {
		s->volumes[i].base = bytes;
		s->volumes[i].target_ns = w->volumes[i].target_us * SIM_US;
		bytes += sim_space_bytes(&w->spaces[i]);
	}
	s->rows_per_byte = SIM_HEAT_ROWS / ((double)bytes + 1);
	return s;
}

void sim_stats_destroy(struct sim_stats *s)
{
	if (s)
		free(s->points);
	free(s);
}

void sim_heat_rows(const struct sim_workload *w,
		   struct sim_heat_row rows[SIM_HEAT_ROWS])
{
	u64 bytes = 0, base = 0;
	u32 volume = 0;

	for (u32 i = 0; i < w->nr_volumes; i++)
		bytes += sim_space_bytes(&w->spaces[i]);
	for (u32 row = 0; row < SIM_HEAT_ROWS; row++) {
		u64 at = bytes * row / SIM_HEAT_ROWS;

		while (at - base >= sim_space_bytes(&w->spaces[volume]))
			base += sim_space_bytes(&w->spaces[volume++]);
		rows[row].volume = volume;
		rows[row].offset = sim_space_expand(&w->spaces[volume],
						    at - base);
	}
}

static void move_point(struct point *into, struct point *from)
{
	sim_histogram_merge(&into->latency, &from->latency);
	into->fast_hits += from->fast_hits;
	into->promoted += from->promoted;
	into->demoted += from->demoted;
	for (u32 row = 0; row < SIM_HEAT_ROWS; row++)
		into->heat[row] += from->heat[row];
	memset(from, 0, sizeof(*from));
}

/* A timeline that is full halves its resolution. */
static struct point *point_at(struct sim_stats *s, u64 now)
{
	if (likely(now < s->point_end))
		return s->point;
	while (now / s->point_ns >= SIM_MAX_POINTS) {
		for (u32 i = 1; i < SIM_MAX_POINTS; i++)
			move_point(&s->points[i / 2], &s->points[i]);
		s->point_ns *= 2;
	}
	s->point = &s->points[now / s->point_ns];
	s->point_end = (now / s->point_ns + 1) * s->point_ns;
	return s->point;
}

static void close_interval(struct volume *v)
{
	if (!v->interval_reads)
		return;
	v->intervals++;
	v->intervals_met += v->interval_sum / v->interval_reads <= v->target_ns;
	v->interval_reads = 0;
	v->interval_sum = 0;
}

static void count_read(struct sim_stats *s, struct volume *v, u64 now,
		       u64 latency_ns)
{
	sim_histogram_add(&v->reads, latency_ns);
	if (!v->target_ns)
		return;
	if (now >= v->interval_end) {
		close_interval(v);
		v->interval_end = (now / s->q_ns + 1) * s->q_ns;
	}
	v->interval_reads++;
	v->interval_sum += latency_ns;
}

void sim_stats_request(struct sim_stats *s, u64 now,
		       const struct trace_request *r, u64 latency_ns, u32 level)
{
	struct volume *v = &s->volumes[r->volume];
	struct point *point = point_at(s, now);
	u64 size = r->file_size ? r->file_size : r->bytes;
	int group = min(fls64((size - 1) >> 9), SIM_SIZE_CLASSES - 1);
	bool write = r->op == TRACE_WRITE, fast = level < s->slowest;

	if (unlikely(r->op == TRACE_DISCARD)) {
		s->discards++;
		return;
	}
	if (write)
		sim_histogram_add(&s->writes, latency_ns);
	else
		count_read(s, v, now, latency_ns);
	sim_histogram_add(&point->latency, latency_ns);
	point->heat[(int)((double)(s64)(v->base + r->offset) *
			  s->rows_per_byte)]++;
	point->fast_hits += fast;
	v->fast_hits += fast;
	v->requests++;
	s->hits[level]++;
	s->bytes[write] += r->bytes;
	s->class_count[group][write]++;
	s->class_sum[group][write] += (double)(s64)latency_ns;
}

void sim_stats_copy(struct sim_stats *s, u64 now, u64 bytes, bool promoted)
{
	if (promoted)
		point_at(s, now)->promoted += bytes;
	else
		point_at(s, now)->demoted += bytes;
}

static void finish_points(const struct sim_stats *s, struct sim_run *run)
{
	run->interval_seconds = sim_ratio(s->point_ns, SIM_SECOND);
	for (u32 i = 0; i < run->nr_points; i++) {
		const struct point *from = &s->points[i];
		struct sim_point *to = &run->points[i];

		to->latency = sim_histogram_summary(&from->latency);
		to->fast_hit_ratio = sim_ratio(from->fast_hits,
					       from->latency.count);
		to->promoted_bytes = from->promoted;
		to->demoted_bytes = from->demoted;
		for (u32 row = 0; row < SIM_HEAT_ROWS; row++)
			to->heat[row] = (u32)min_t(u64, from->heat[row],
						   U32_MAX);
		run->promoted_bytes += from->promoted;
		run->demoted_bytes += from->demoted;
	}
	run->migrated_bytes = run->promoted_bytes + run->demoted_bytes;
}

static void finish_volumes(struct sim_stats *s, struct sim_run *run)
{
	struct sim_histogram total = {};
	u32 with_target = 0;
	u64 fast_hits = 0;
	double q_sum = 0;

	for (u32 i = 0; i < s->nr_volumes; i++) {
		struct sim_volume_run *to = &run->volumes[i];
		struct volume *v = &s->volumes[i];

		close_interval(v);
		to->reads = sim_histogram_summary(&v->reads);
		to->fast_hit_ratio = sim_ratio(v->fast_hits, v->requests);
		to->q = -1;
		if (v->intervals) {
			to->q = sim_ratio(v->intervals_met, v->intervals);
			q_sum += to->q;
			with_target++;
		}
		fast_hits += v->fast_hits;
		sim_histogram_merge(&total, &v->reads);
	}
	run->Q = with_target ? q_sum / with_target : -1;
	run->reads = sim_histogram_summary(&total);
	run->writes = sim_histogram_summary(&s->writes);
	sim_histogram_merge(&total, &s->writes);
	run->all = sim_histogram_summary(&total);
	run->fast_hit_ratio = sim_ratio(fast_hits, total.count);
}

static double class_mean_us(const struct sim_stats *s, u32 group, bool write)
{
	return s->class_sum[group][write] *
	       sim_ratio(1, s->class_count[group][write] * SIM_US);
}

int sim_stats_finish(struct sim_stats *s, u64 now, struct sim_run *run)
{
	run->nr_points = (u32)(s->point - s->points) + 1;
	run->points = calloc(run->nr_points, sizeof(*run->points));
	run->volumes = calloc(s->nr_volumes, sizeof(*run->volumes));
	if (!run->points || !run->volumes)
		return -ENOMEM;
	finish_points(s, run);
	finish_volumes(s, run);

	run->requests = run->all.requests + s->discards;
	run->read_bytes = s->bytes[0];
	run->write_bytes = s->bytes[1];
	run->seconds = sim_ratio(now, SIM_SECOND);
	run->iops = sim_ratio(run->requests, now) * SIM_SECOND;
	for (u32 level = 0; level < SIM_LEVELS; level++)
		run->hit_ratio[level] = sim_ratio(s->hits[level],
						  run->all.requests);
	for (u32 group = 0; group < SIM_SIZE_CLASSES; group++)
		run->by_size[group] = (struct sim_size_class){
			.reads = s->class_count[group][0],
			.writes = s->class_count[group][1],
			.read_us = class_mean_us(s, group, false),
			.write_us = class_mean_us(s, group, true),
		};
	return 0;
}
