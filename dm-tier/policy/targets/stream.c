// SPDX-License-Identifier: GPL-2.0
#include "policy/targets/stream.h"

#define RAM_ACCESS_NS 2000

/* An access time that is known weighs as much as this many new requests. */
#define PRIOR_REQUESTS 8

#define BIN_UNIT_SHIFT 10
#define BIN_STEP_SHIFT 3

/* One request, where fractions count. So many units fit an unsigned long. */
#define UNIT 1024
#define MOST_COUNTED BIT(21)

#define LATELY_PERIODS 4
#define CALM_RISE 8

bool tier_stream_aim(struct tier_stream *s, u64 target_ns, u32 percentile)
{
	if (s->target_ns == target_ns && s->percentile == percentile)
		return false;
	s->target_ns = target_ns;
	s->percentile = percentile;
	s->arrived = 0;
	s->percentile_ns = 0;
	memset(s->now, 0, sizeof(s->now));
	memset(s->bin, 0, sizeof(s->bin));
	memset(s->last, 0, sizeof(s->last));
	memset(s->lately, 0, sizeof(s->lately));
	return true;
}

static u32 bin_of(u32 ns)
{
	u32 units = ns >> BIN_UNIT_SHIFT;
	u32 shift = ilog2(units | BIT(BIN_STEP_SHIFT)) - BIN_STEP_SHIFT;

	return (shift << BIN_STEP_SHIFT) + (units >> shift);
}

static u64 bin_start(u32 bin)
{
	u32 shift = max(bin >> BIN_STEP_SHIFT, 1U) - 1;

	return (u64)(bin - (shift << BIN_STEP_SHIFT))
	       << (shift + BIN_UNIT_SHIFT);
}

void tier_stream_time(struct tier_stream *s, u8 level, u32 ns, bool is_flush)
{
	s->now[level].count += !is_flush;
	s->now[level].ns += ns;
	if (!s->percentile)
		return;
	s->now[level].late += ns > s->target_ns;
	s->bin[bin_of(ns)]++;
}

static struct tier_level_sum sum_from(const struct tier_level_sum *tally,
				      u8 level)
{
	struct tier_level_sum total = {};

	for (; level < TIER_LEVELS; level++) {
		total.count += tally[level].count;
		total.ns += tally[level].ns;
		total.late += tally[level].late;
	}
	return total;
}

u64 tier_stream_count(const struct tier_stream *s)
{
	return sum_from(s->last, 0).count;
}

u32 tier_stream_share(const struct tier_stream *s, u8 level)
{
	return tier_share(s->last[level].count, tier_stream_count(s));
}

static u64 may_be_late(const struct tier_stream *s, u64 count)
{
	return div_u64(count * (TIER_ALL_REQUESTS - s->percentile),
		       TIER_ALL_REQUESTS);
}

/* To a sixteenth, but never on the other side of the target than the count has it. */
static u64 find_percentile(const struct tier_stream *s)
{
	u64 ns, slower = 0, allowed = may_be_late(s, tier_stream_count(s));
	u32 bin = TIER_LATENCY_BINS;

	while (bin && slower <= allowed)
		slower += s->bin[--bin];
	ns = (bin_start(bin) + bin_start(bin + 1)) / 2;
	if (!s->target_ns)
		return ns;
	return s->met ? min(ns, s->target_ns) : max(ns, s->target_ns);
}

static u64 usual_time(const struct tier_devices *devices, u8 level)
{
	return level ? devices->supply.access_ns[level] : RAM_ACCESS_NS;
}

static u64 access_time(const struct tier_stream *s, u8 level,
		       const struct tier_devices *devices)
{
	/* Another's stream makes a disk look fast, which it would not be for these. */
	u64 usual = max(usual_time(devices, level), s->calm_ns[level]);
	u64 known = s->access_ns[0][level];
	const struct tier_level_sum *t = &s->last[level];

	/* A figure from a busy moment must not last for want of requests. */
	if (!t->count)
		return known ? (known + usual) / 2 : usual;
	if (!known)
		return div64_u64(t->ns, t->count);
	return div64_u64(t->ns + PRIOR_REQUESTS * known,
			 t->count + PRIOR_REQUESTS);
}

static void fade_in(u64 *lately, u64 count)
{
	*lately += count * UNIT - div_u64(*lately, LATELY_PERIODS);
}

static void time_levels(struct tier_stream *s,
			const struct tier_devices *devices)
{
	u8 level;

	memmove(s->access_ns + 1, s->access_ns,
		sizeof(s->access_ns) - sizeof(*s->access_ns));
	for (level = 0; level < TIER_LEVELS; level++) {
		u64 ns = access_time(s, level, devices),
		    *calm = &s->calm_ns[level];

		s->access_ns[0][level] = ns;
		if (s->last[level].count)
			*calm = *calm ? min(ns, *calm + *calm / CALM_RISE) : ns;
		fade_in(&s->lately[level].count, s->last[level].count);
		fade_in(&s->lately[level].late, s->last[level].late);
	}
}

static enum tier_period end_silent_period(struct tier_stream *s)
{
	bool unanswered = s->arrived && s->idle_periods;

	if (unanswered) {
		s->met = false;
		s->arrived = 0;
		s->idle_periods = 0;
	}
	s->idle_periods += s->idle_periods < U32_MAX;
	return unanswered ? TIER_PERIOD_UNANSWERED : TIER_PERIOD_IDLE;
}

enum tier_period tier_stream_end_period(struct tier_stream *s,
					const struct tier_devices *devices)
{
	struct tier_level_sum all = sum_from(s->now, 0),
			      disk = sum_from(s->now, 1);

	if (!all.count)
		return end_silent_period(s);
	memcpy(s->last, s->now, sizeof(s->last));
	s->mean_ns = div64_u64(all.ns, all.count);
	if (disk.count)
		s->disk_ns = div64_u64(disk.ns, disk.count);
	s->met = s->percentile ? all.late <= may_be_late(s, all.count) :
				 s->mean_ns <= s->target_ns;
	if (s->percentile)
		s->percentile_ns = find_percentile(s);
	time_levels(s, devices);

	s->idle_periods = 0;
	s->arrived = 0;
	memset(s->now, 0, sizeof(s->now));
	memset(s->bin, 0, sizeof(s->bin));
	return TIER_PERIOD_TIMED;
}

/* The model has every level; one that the pool lacks is like the nearest that it has. */
static u8 real_level(const struct tier_devices *devices, u8 level)
{
	return clamp_t(u8, level, level ? devices->fastest : 0,
		       devices->slowest);
}

/* An override stands unless the volume's requests are plainly slower. */
void tier_stream_times(const struct tier_stream *s,
		       const struct tier_devices *devices, u32 periods,
		       u64 ns[TIER_LEVELS])
{
	u8 level;

	for (level = 0; level < TIER_LEVELS; level++) {
		u8 real = real_level(devices, level);
		u64 override = devices->override_ns[real];
		u64 least = TIER_MAX_COST;
		u32 i;

		for (i = 0; i < periods && s->access_ns[i][real]; i++)
			least = min(least, s->access_ns[i][real]);
		if (!i || least <= override + override / 8)
			least = min(override, TIER_MAX_COST);
		ns[level] = least;
	}
}

static u64 units(const struct tier_stream *s)
{
	return clamp_t(u64, tier_stream_count(s), 1, MOST_COUNTED) * UNIT;
}

/*
 * Slow requests come by chance, so a period has more than their mean half of the time.
 * This is the share of them that keeps two standard deviations below @allowed units.
 */
static u32 safe_share(const struct tier_stream *s, u64 allowed)
{
	u64 root = int_sqrt(allowed + UNIT) - int_sqrt(UNIT);

	/* In a short period one is too many, whatever is aimed at. */
	return max(tier_share(max(root * root, allowed / 4), units(s)), 1U);
}

static u32 share_to_aim_at(const struct tier_stream *s)
{
	return safe_share(s, may_be_late(s, units(s)));
}

static u64 scaled(u64 value, u64 scale_ns, u64 whole)
{
	if (div64_u64(value, whole) >= div64_u64(TIER_MAX_COST, scale_ns) + 1)
		return TIER_MAX_COST;
	return min(mul_u64_u64_div_u64(value, scale_ns, whole), TIER_MAX_COST);
}

/* Until a level has served some, its access time stands in for one request. */
static u32 late_share(const struct tier_stream *s, u8 level, u64 access_ns)
{
	const struct tier_level_sum *t = &s->lately[level];

	return tier_share(t->late + (access_ns > s->target_ns) * UNIT,
			  t->count + UNIT);
}

/* Turns access times into costs. */
static void price(const struct tier_stream *s,
		  const struct tier_devices *devices, u64 scale_ns,
		  u64 cost[TIER_LEVELS])
{
	u8 level;

	for (level = 0; level < TIER_LEVELS; level++) {
		if (s->percentile)
			cost[level] =
				scaled(late_share(s, real_level(devices, level),
						  cost[level]),
				       scale_ns, share_to_aim_at(s));
		else
			cost[level] = scaled(cost[level], scale_ns,
					     s->target_ns);
	}
}

void tier_stream_costs(const struct tier_stream *s,
		       const struct tier_devices *devices, u32 periods,
		       u64 scale_ns, u64 cost[TIER_LEVELS])
{
	tier_stream_times(s, devices, periods, cost);
	price(s, devices, scale_ns, cost);
}

/*
 * A crowded disk serves the crowd first, since it is nearest. Until a volume's own
 * requests show otherwise, they are taken to be the ones that wait longest.
 */
static u64 feared_time(const struct tier_stream *s, u8 level,
		       const struct tier_devices *devices)
{
	const struct tier_level_sum *t = &s->last[level];

	return div64_u64(t->ns + (u64)PRIOR_REQUESTS * devices->worst_ns[level],
			 t->count + PRIOR_REQUESTS);
}

/* A time that uses up the target at the safe share of the requests. */
static u64 with_bad_luck(const struct tier_stream *s, u64 ns)
{
	if (s->percentile || ns <= s->target_ns)
		return ns;
	return scaled(TIER_WHOLE, s->target_ns,
		      safe_share(s, mul_u64_u64_div_u64(units(s), s->target_ns,
							ns)));
}

void tier_stream_feared_costs(const struct tier_stream *s,
			      const struct tier_devices *devices, u64 scale_ns,
			      u64 cost[TIER_LEVELS])
{
	u8 level;

	tier_stream_times(s, devices, 1, cost);
	for (level = devices->fastest + 1; level < TIER_LEVELS; level++) {
		u64 ns = feared_time(s, real_level(devices, level), devices);

		cost[level] = with_bad_luck(s, max(cost[level], ns));
	}
	price(s, devices, scale_ns, cost);
}

u64 tier_stream_cost(const struct tier_stream *s, u8 first, u64 scale_ns)
{
	struct tier_level_sum t = sum_from(s->last, first);

	if (s->percentile)
		return scaled(tier_share(t.late, t.count), scale_ns,
			      share_to_aim_at(s));
	return scaled(first ? s->disk_ns : s->mean_ns, scale_ns, s->target_ns);
}
