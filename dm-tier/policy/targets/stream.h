/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: Streams
 *
 * What one volume's reads took, or its writes, period by period.
 *
 * The rebalancer knows only means. So each request has a *cost*, and the target
 * is met while their mean is within it. For a target on the mean, the cost is the
 * latency. For one on a percentile, a request that is in time costs nothing, and a
 * late one as much as uses up the target when the allowed share of them are late.
 *
 * A demand has two, and targets.c counts into them.
 */
#ifndef DM_TIER_POLICY_TARGETS_STREAM_H
#define DM_TIER_POLICY_TARGETS_STREAM_H

#include "base/settings.h"
#include "policy/targets/curve.h"
#include "policy/targets/supply.h"

#define TIER_ACCESS_HISTORY 4
/* Eight for each doubling of microseconds, up to the longest that an event tells. */
#define TIER_LATENCY_BINS 160
#define TIER_MAX_COST (BIT_ULL(40) - 1)

/* A level's requests. Level 0 has those that needed no device. */
struct tier_level_sum {
	u64 count;
	u64 ns;
	u64 late;
};

struct tier_stream {
	u64 target_ns; /* 0 for none */
	u32 percentile; /* of TIER_ALL_REQUESTS; 0 for the mean */

	/* The period under way. */
	u64 arrived;
	struct tier_level_sum now[TIER_LEVELS];
	u32 bin[TIER_LATENCY_BINS];

	/* The last period that had requests. */
	struct tier_level_sum last[TIER_LEVELS];
	u64 mean_ns;
	u64 disk_ns; /* of those that a tier served */
	u64 percentile_ns;
	bool met;
	u32 idle_periods;

	u64 access_ns[TIER_ACCESS_HISTORY][TIER_LEVELS]; /* newest first */
	/* Of its own requests alone. It falls at once, and rises slowly. */
	u64 calm_ns[TIER_LEVELS];
	/* Fades; its counts are scaled up. */
	struct tier_level_sum lately[TIER_LEVELS];
};

/* Returns whether that is a change. */
bool tier_stream_aim(struct tier_stream *s, u64 target_ns, u32 percentile);

/* A flush is no request, but adds its time to those that it made durable. */
void tier_stream_time(struct tier_stream *s, u8 level, u32 ns, bool is_flush);

enum tier_period {
	TIER_PERIOD_IDLE,
	TIER_PERIOD_UNANSWERED, /* for the whole of it; that is a miss */
	TIER_PERIOD_TIMED,
};

enum tier_period tier_stream_end_period(struct tier_stream *s,
					const struct tier_devices *devices);

/* The rest are of the last period that had requests. */
u64 tier_stream_count(const struct tier_stream *s);
u32 tier_stream_share(const struct tier_stream *s, u8 level);
/* The least access times of so many @periods. */
void tier_stream_times(const struct tier_stream *s,
		       const struct tier_devices *devices, u32 periods,
		       u64 ns[TIER_LEVELS]);

/* Costs are scaled so that @scale_ns stands for the target, which there must be. */
void tier_stream_costs(const struct tier_stream *s,
		       const struct tier_devices *devices, u32 periods,
		       u64 scale_ns, u64 cost[TIER_LEVELS]);
/* The same in bad times: last in a crowded tier's queue, and unlucky in its misses. */
void tier_stream_feared_costs(const struct tier_stream *s,
			      const struct tier_devices *devices, u64 scale_ns,
			      u64 cost[TIER_LEVELS]);
/* The mean of those of the levels from @first down. */
u64 tier_stream_cost(const struct tier_stream *s, u8 first, u64 scale_ns);

#endif
