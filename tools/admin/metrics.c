// SPDX-License-Identifier: GPL-2.0
/* Prints pools in the text format of Prometheus, one metric at a time. */
#include "../commands.h"
#include "../lib/cli.h"
#include "describe.h"
#include "figures.h"

#define MICRO 1e-6

static const char help[] =
	"usage: tierctl metrics [POOL]\n"
	"\n"
	"Prints the figures of running pools in Prometheus's text format.\n"
	"\n"
	"Example, for node_exporter's textfile collector:\n"
	"  tierctl metrics >tier.new && mv tier.new tier.prom\n";

struct metric {
	char name[80];
	const char *help;
	bool announced;
};

struct labels {
	char text[1024];
};

static struct metric new_metric(const char *subject, const char *name,
				const char *text)
{
	struct metric metric = { .help = text };

	snprintf(metric.name, sizeof(metric.name), "dm_tier_%s_%s", subject,
		 name);
	return metric;
}

static struct labels with_label(struct labels labels, const char *key,
				const char *value)
{
	char *at = labels.text + strlen(labels.text);
	const char *end = labels.text + sizeof(labels.text) - 4;

	at += snprintf(at, end - at, "%s%s=\"", *labels.text ? "," : "", key);
	for (; *value && at < end; value++) {
		if (strchr("\\\"\n", *value))
			*at++ = '\\';
		*at++ = *value == '\n' ? 'n' : *value;
	}
	memcpy(at, "\"", 2);
	return labels;
}

static struct labels pool_labels(const struct pool *pool)
{
	return with_label((struct labels){}, "pool", pool->name);
}

static struct labels with_tier(struct labels labels, unsigned int tier)
{
	return with_label(labels, "tier", (char[]){ '0' + tier, '\0' });
}

static struct labels volume_labels(const struct pool *pool, unsigned int v)
{
	return with_label(pool_labels(pool), "volume", pool->volume[v].name);
}

static struct labels member_labels(const struct pool *pool, unsigned int m)
{
	const struct pool_member *member = &pool->member[m];
	struct labels labels = with_tier(pool_labels(pool), member->tier);

	return with_label(with_label(labels, "uuid", member->uuid), "device",
			  member->devno ? device_name(member->devno).text : "");
}

static void sample(struct metric *metric, struct labels labels, double value)
{
	if (!metric->announced)
		printf("# HELP %s %s.\n# TYPE %s %s\n", metric->name,
		       metric->help, metric->name,
		       strstr(metric->name, "_total") ? "counter" : "gauge");
	metric->announced = true;
	if (strstr(metric->name, "_seconds"))
		value *= MICRO;
	if (value > (double)U64_MAX)
		printf("%s{%s} +Inf\n", metric->name, labels.text);
	else
		printf("%s{%s} %.15g\n", metric->name, labels.text, value);
}

static void sample_figure(struct metric *metric, struct labels labels,
			  const struct figure *figure, dev_t devno,
			  unsigned int tier)
{
	struct reading reading = figure_read(figure, devno, tier);

	/* strtod() takes the kernel's "infinite" for infinity. */
	if (*reading.text)
		sample(metric, labels, strtod(reading.text, NULL));
}

#define for_each_pool(list, at) \
	for ((at) = (list)->pool; (at) < (list)->pool + (list)->count; (at)++)

static void print_pools(const struct pool_list *list)
{
	struct metric info = new_metric("pool", "info", "Identity and state");
	struct metric healthy = new_metric("pool", "healthy",
					   "1 if all is well");
	struct metric writable = new_metric("pool", "writable",
					    "0 if read-only");
	struct pool **at;

	for_each_pool(list, at)
		sample(&info,
		       with_label(with_label(pool_labels(*at), "uuid",
					     (*at)->uuid),
				  "health", (*at)->health),
		       1);
	for_each_pool(list, at)
		sample(&healthy, pool_labels(*at),
		       !strcmp((*at)->health, "ok"));
	for_each_pool(list, at)
		sample(&writable, pool_labels(*at), !strcmp((*at)->mode, "rw"));
	for (const struct figure *f = pool_figures; f->file; f++) {
		struct metric metric = new_metric("pool", f->metric, f->help);

		for_each_pool(list, at)
			sample_figure(&metric, pool_labels(*at), f,
				      (*at)->devno, 0);
	}
}

static void print_tiers(const struct pool_list *list)
{
	struct pool **at;
	unsigned int t;

	for (const struct figure *f = tier_figures; f->file; f++) {
		struct metric metric = new_metric("tier", f->metric, f->help);

		for_each_pool(list, at) {
			for_each_tier(*at, t)
				sample_figure(&metric,
					      with_tier(pool_labels(*at), t), f,
					      (*at)->devno, t);
		}
	}
}

/* A number in struct pool_member or struct pool_volume. */
struct column {
	size_t offset;
	const char *metric;
	const char *help;
};

static double value_in(const void *row, const struct column *column)
{
	return (double)*(const u64 *)((const char *)row + column->offset);
}

static void print_members(const struct pool_list *list)
{
	static const struct column columns[] = {
		{ offsetof(struct pool_member, bytes), "size_bytes",
		  "The member's size" },
		{ offsetof(struct pool_member, used_bytes), "used_bytes",
		  "Data on the member" },
		{ offsetof(struct pool_member, errors), "errors_total",
		  "I/O errors" },
		{},
	};
	struct metric state = new_metric("member", "state",
					 "The member's state");
	struct pool **at;

	for (const struct column *c = columns; c->metric; c++) {
		struct metric metric = new_metric("member", c->metric, c->help);

		for_each_pool(list, at) {
			for (unsigned int m = 0; m < (*at)->nr_members; m++)
				sample(&metric, member_labels(*at, m),
				       value_in(&(*at)->member[m], c));
		}
	}
	for_each_pool(list, at) {
		for (unsigned int m = 0; m < (*at)->nr_members; m++)
			sample(&state,
			       with_label(member_labels(*at, m), "state",
					  (*at)->member[m].state),
			       1);
	}
}

#define for_each_volume(list, at, v) \
	for_each_pool(list, at)      \
		for ((v) = 0; (v) < (*(at))->nr_volumes; (v)++)

static void print_volume_states(const struct pool_list *list)
{
	struct metric held = new_metric("volume", "held_bytes",
					"Data on a tier");
	struct metric state = new_metric("volume", "target_state",
					 "How the latency target stands");
	unsigned int v, t;
	struct pool **at;

	for_each_volume(list, at, v) {
		for_each_tier(*at, t)
			sample(&held, with_tier(volume_labels(*at, v), t),
			       (double)(*at)->volume[v].tier_bytes[t]);
	}
	for_each_volume(list, at, v)
		sample(&state,
		       with_label(volume_labels(*at, v), "state",
				  (*at)->volume[v].target_state),
		       1);
}

static void print_volume_figures(const struct pool_list *list)
{
	static const struct column columns[] = {
		{ offsetof(struct pool_volume, bytes), "size_bytes",
		  "The volume's size" },
		{ offsetof(struct pool_volume, target_us),
		  "target_latency_seconds", "Mean read latency wanted, or 0" },
		{ offsetof(struct pool_volume, measured_us),
		  "measured_latency_seconds", "Mean read latency" },
		{},
	};
	struct pool **at;
	unsigned int v;

	for (const struct column *c = columns; c->metric; c++) {
		struct metric metric = new_metric("volume", c->metric, c->help);

		for_each_volume(list, at, v)
			sample(&metric, volume_labels(*at, v),
			       value_in(&(*at)->volume[v], c));
	}
	for (const struct figure *f = volume_figures; f->file; f++) {
		struct metric metric = new_metric("volume", f->metric, f->help);

		for_each_volume(list, at, v)
			sample_figure(&metric, volume_labels(*at, v), f,
				      (*at)->volume[v].devno, 0);
	}
}

int cmd_metrics(int argc, char **argv)
{
	int r, count = cli_words(argc, argv, NULL, help);
	struct pool_list pools;

	if (count > 1)
		return usage_error("give at most one pool");
	r = pool_list_read(&pools, count ? argv[0] : NULL);
	if (!r && pools.count) {
		print_pools(&pools);
		print_tiers(&pools);
		print_members(&pools);
		print_volume_states(&pools);
		print_volume_figures(&pools);
	}
	pool_list_free(&pools);
	return r;
}
