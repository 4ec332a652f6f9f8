// SPDX-License-Identifier: GPL-2.0
#include "policy/targets/demand.h"

#define NS_PER_US 1000ULL

/* A period with fewer requests is too noisy to correct the curve by. */
#define REQUESTS_TO_CORRECT 64
#define STALLS_TO_STRETCH 3
#define STALLS_TO_GIVE_UP 30
#define MAX_STRETCH (4 * TIER_WHOLE)

static bool aim(struct tier_stream *s, const struct tier_settings *settings,
		enum tier_setting_id id)
{
	u64 us = min_t(u64, settings->value[id], U32_MAX);

	return tier_stream_aim(s, us * NS_PER_US,
			       us ? settings->value[TIER_SET_PERCENTILE] : 0);
}

bool tier_demand_aim(struct tier_demand *d,
		     const struct tier_settings *settings)
{
	bool changed = aim(&d->reads, settings, TIER_SET_LATENCY_TARGET_US);

	if (!aim(&d->writes, settings, TIER_SET_WRITE_TARGET_US) && !changed)
		return false;
	d->target_ns = min(d->reads.target_ns ?: d->writes.target_ns,
			   d->writes.target_ns ?: d->reads.target_ns);
	d->met = false;
	d->periods = 0;
	d->periods_met = 0;
	d->idle_periods = 0;
	d->best_cost = U64_MAX;
	d->stalled_periods = 0;
	d->stretching = false;
	d->stretch = TIER_WHOLE;
	if (!d->target_ns)
		d->curve.count = 0;
	return true;
}

static bool has_claim(const struct tier_stream *s)
{
	return s->target_ns && tier_stream_count(s) &&
	       s->idle_periods < TIER_IDLE_TO_LAPSE;
}

static void model_stream(const struct tier_demand *d,
			 const struct tier_stream *s,
			 const struct tier_devices *devices, u32 periods,
			 u64 cost[TIER_LEVELS])
{
	if (has_claim(s))
		tier_stream_costs(s, devices, periods, d->target_ns, cost);
	else
		memset(cost, 0, TIER_LEVELS * sizeof(*cost));
}

/* Gives a claim the least costs of so many @periods. */
static void model_levels(const struct tier_demand *d, struct tier_claim *c,
			 const struct tier_devices *devices, u32 periods)
{
	model_stream(d, &d->reads, devices, periods, c->access_ns);
	model_stream(d, &d->writes, devices, periods, c->write_ns);
	c->ram_share = tier_stream_share(&d->reads, 0);
}

static void draw_curve(const struct tier_demand *d, u32 slots,
		       enum tier_memory memory, struct tier_curve *curve)
{
	u32 count, i;

	if (!tier_popularity_curve(d->popularity, slots, memory, curve))
		return;
	count = curve->count;
	curve->count = 0;
	for (i = 0; i < count; i++) {
		struct tier_curve_point point = curve->point[i];
		u64 size = tier_share_of(point.size, d->stretch);

		if (size >= slots) {
			tier_curve_append(curve, slots, TIER_WHOLE);
			break;
		}
		tier_curve_append(curve, size, point.share);
	}
}

static void model_popularity(struct tier_demand *d, u32 slots)
{
	draw_curve(d, slots, TIER_SHORT_MEMORY, &d->curve);
	draw_curve(d, slots, TIER_LONG_MEMORY, &d->long_curve);
	d->claim.popularity = &d->curve;
}

void tier_demand_fear(const struct tier_demand *d,
		      const struct tier_devices *devices, struct tier_claim *c)
{
	*c = (struct tier_claim){
		.popularity = &d->long_curve,
		.target_ns = d->target_ns,
		.ram_share = d->claim.ram_share,
		.quota[TIER_SLOWEST] = tier_curve_span(&d->long_curve),
	};
	if (has_claim(&d->reads))
		tier_stream_feared_costs(&d->reads, devices, d->target_ns,
					 c->access_ns);
	if (has_claim(&d->writes))
		tier_stream_feared_costs(&d->writes, devices, d->target_ns,
					 c->write_ns);
}

/* What the volume holds, which loans make more than its quota. */
static struct tier_claim holding(const struct tier_demand *d,
				 const struct tier_devices *devices,
				 const u32 *used)
{
	struct tier_claim held = { .popularity = &d->curve };
	u8 level;

	for (level = 0; level < devices->slowest; level++)
		held.quota[level] = used[level];
	return held;
}

/* By the curve; or, if that is not of this stream, by where its requests went. */
static u64 predict_mean(const struct tier_demand *d,
			const struct tier_stream *s,
			const struct tier_devices *devices, const u32 *used)
{
	struct tier_claim held = holding(d, devices, used);
	u64 ns = 0;
	u8 level;

	tier_stream_times(s, devices, 1, held.access_ns);
	held.ram_share = tier_stream_share(s, 0);
	if (d->curve.count && s->target_ns)
		return tier_claim_latency(&held);
	for (level = 0; level < TIER_LEVELS; level++)
		ns += tier_share_of(held.access_ns[level],
				    tier_stream_share(s, level));
	return ns;
}

/* By the mean, since a few late requests say little of where data is. */
static bool was_misled(const struct tier_demand *d, const struct tier_stream *s,
		       const struct tier_devices *devices, const u32 *used)
{
	u64 ns = predict_mean(d, s, devices, used);

	return 2 * max(ns, s->mean_ns) > 3 * min(ns, s->mean_ns);
}

/* Each part of the space that is given up may make as many of the requests late. */
static u32 step_back(const struct tier_demand *d)
{
	u32 percentile = max(d->reads.percentile, d->writes.percentile);
	u32 allowed = tier_share(TIER_ALL_REQUESTS - percentile,
				 TIER_ALL_REQUESTS);

	return tier_share_of(d->stretch, min(allowed / 8, TIER_WHOLE / 32));
}

/*
 * No planner ranks as well as the curve does, so the curve is stretched to agree
 * with what is measured. But while a missed target's latency falls, data is
 * still on its way, and the curve is not at fault.
 */
static void correct_stretch(struct tier_demand *d, u64 margin)
{
	u32 step = 0;

	if (d->measured_cost <= margin) {
		step = d->stretch / 32;
		d->best_cost = U64_MAX;
		d->stalled_periods = 0;
		d->stretching = false;
	} else if (d->measured_cost < d->best_cost - d->best_cost / 32) {
		d->best_cost = d->measured_cost;
		d->stalled_periods = 0;
	} else if (++d->stalled_periods >= STALLS_TO_STRETCH) {
		d->stretching = true;
	}
	if (d->stretching)
		step = d->stretch / 16;

	if (d->predicted_cost > d->measured_cost)
		d->stretch = max(d->stretch - step_back(d), TIER_WHOLE);
	else if (d->predicted_cost < d->measured_cost - d->measured_cost / 16)
		d->stretch = min(d->stretch + step, MAX_STRETCH);
}

static u64 measured_cost(const struct tier_demand *d,
			 const struct tier_stream *s)
{
	return has_claim(s) ? tier_stream_cost(s, 0, d->target_ns) : 0;
}

/* @leader has had requests in this period, and has a target. */
static void learn(struct tier_demand *d, const struct tier_stream *leader,
		  u32 alpha, const struct tier_devices *devices,
		  const u32 *used)
{
	struct tier_claim held = holding(d, devices, used);

	/* Moves queue for a moment; planning for that would cause more moves. */
	model_levels(d, &d->claim, devices, TIER_ACCESS_HISTORY);
	model_popularity(d, used[1] + used[2] + used[3]);
	model_levels(d, &held, devices, 1);
	d->predicted_cost = tier_claim_latency(&held);
	d->measured_cost = max(measured_cost(d, &d->reads),
			       measured_cost(d, &d->writes));
	tier_popularity_fade(d->popularity,
			     was_misled(d, leader, devices, used));
	if (d->curve.count && tier_stream_count(leader) >= REQUESTS_TO_CORRECT)
		correct_stretch(d, tier_percent(d->target_ns, alpha));
}

void tier_demand_end_period(struct tier_demand *d, u32 alpha,
			    const struct tier_devices *devices,
			    const u32 used[TIER_LEVELS])
{
	struct tier_stream *streams[] = { &d->reads, &d->writes };
	const struct tier_stream *leader = NULL;
	bool scored = false, met = true;
	u32 i;

	for (i = 0; i < ARRAY_SIZE(streams); i++) {
		struct tier_stream *s = streams[i];
		enum tier_period period = tier_stream_end_period(s, devices);

		if (!s->target_ns || period == TIER_PERIOD_IDLE)
			continue;
		scored = true;
		met &= s->met;
		if (period == TIER_PERIOD_TIMED &&
		    (!leader ||
		     tier_stream_count(s) > tier_stream_count(leader)))
			leader = s;
	}
	if (scored) {
		d->met = met;
		d->periods++;
		d->periods_met += met;
		d->idle_periods = 0;
	}
	if (leader)
		learn(d, leader, alpha, devices, used);
	else
		d->idle_periods += d->idle_periods < U32_MAX;
	if (!d->reads.idle_periods)
		d->predicted_ns = predict_mean(d, &d->reads, devices, used);
}

bool tier_demand_is_stuck(const struct tier_demand *d)
{
	return !d->met && d->stalled_periods >= STALLS_TO_GIVE_UP;
}
