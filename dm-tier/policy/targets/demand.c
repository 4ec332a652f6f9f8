// SPDX-License-Identifier: GPL-2.0
#include "policy/targets/demand.h"

#define RAM_ACCESS_NS 2000
#define MAX_ACCESS_NS (BIT_ULL(40) - 1)

/* An access time that is known weighs as much as this many new reads. */
#define PRIOR_READS 8

/* A period with fewer reads is too noisy to correct the curve by. */
#define READS_TO_CORRECT 64
#define STALLS_TO_STRETCH 3
#define STALLS_TO_GIVE_UP 30
#define MAX_STRETCH (4 * TIER_WHOLE)

void tier_demand_set_target(struct tier_demand *d, u64 target_ns)
{
	d->met = false;
	d->periods = 0;
	d->periods_met = 0;
	d->best_ns = U64_MAX;
	d->stalled_periods = 0;
	d->stretching = false;
	d->stretch = TIER_WHOLE;
	if (!target_ns)
		d->curve.count = 0;
}

static u64 sum_levels(const u64 *value)
{
	u64 total = 0;
	u8 level;

	for (level = 0; level < TIER_LEVELS; level++)
		total += value[level];
	return total;
}

static u64 access_time(const struct tier_demand *d, u8 level,
		       const struct tier_devices *devices)
{
	u64 usual = level ? devices->supply.access_ns[level] : RAM_ACCESS_NS;
	u64 known = d->access_ns[0][level], reads = d->timed[level];

	/* A figure from a busy moment must not last for want of reads. */
	if (!reads)
		return known ? (known + usual) / 2 : usual;
	if (!known)
		return div64_u64(d->timed_ns[level], reads);
	return div64_u64(d->timed_ns[level] + PRIOR_READS * known,
			 reads + PRIOR_READS);
}

static void time_levels(struct tier_demand *d,
			const struct tier_devices *devices)
{
	u8 level;

	memmove(d->access_ns + 1, d->access_ns,
		sizeof(d->access_ns) - sizeof(*d->access_ns));
	for (level = 0; level < TIER_LEVELS; level++)
		d->access_ns[0][level] = access_time(d, level, devices);
}

/*
 * Gives a claim the least access times of so many @periods. An override stands
 * unless the volume's reads are plainly slower.
 */
static void model_levels(const struct tier_demand *d, struct tier_claim *c,
			 const struct tier_devices *devices, u32 periods)
{
	u8 level;

	for (level = 0; level < TIER_LEVELS; level++) {
		u8 real = clamp_t(u8, level, level ? devices->fastest : 0,
				  devices->slowest);
		u64 override = devices->override_ns[real], ns = MAX_ACCESS_NS;
		u32 i;

		for (i = 0; i < periods && d->access_ns[i][real]; i++)
			ns = min(ns, d->access_ns[i][real]);
		if (!i || ns <= override + override / 8)
			ns = min(override, MAX_ACCESS_NS);
		c->access_ns[level] = ns;
	}
	c->ram_share = tier_share(d->timed[0], sum_levels(d->timed));
}

static void model_popularity(struct tier_demand *d, u32 slots)
{
	struct tier_curve *curve = &d->curve;
	u32 count, i;

	if (!tier_popularity_curve(d->popularity, slots, curve))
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
	d->claim.popularity = curve;
}

/*
 * From what the volume holds, which loans make more than its quota; or, with no
 * curve, from where its reads went.
 */
static u64 predict(const struct tier_demand *d,
		   const struct tier_devices *devices, const u32 *used)
{
	struct tier_claim held = { .popularity = &d->curve };
	u64 timed = sum_levels(d->timed), ns = 0;
	u8 level;

	model_levels(d, &held, devices, 1);
	for (level = 0; level < TIER_LEVELS; level++) {
		held.quota[level] = level < devices->slowest ? used[level] : 0;
		ns += tier_share_of(held.access_ns[level],
				    tier_share(d->timed[level], timed));
	}
	return d->curve.count ? tier_claim_latency(&held) : ns;
}

static bool was_misled(const struct tier_demand *d)
{
	return 2 * max(d->predicted_ns, d->measured_ns) >
	       3 * min(d->predicted_ns, d->measured_ns);
}

/*
 * No planner ranks as well as the curve does, so the curve is stretched to agree
 * with what is measured. But while a missed target's latency falls, data is
 * still on its way, and the curve is not at fault.
 */
static void correct_stretch(struct tier_demand *d, u64 margin_ns)
{
	u32 step = 0;

	if (d->measured_ns <= margin_ns) {
		step = d->stretch / 32;
		d->best_ns = U64_MAX;
		d->stalled_periods = 0;
		d->stretching = false;
	} else if (d->measured_ns < d->best_ns - d->best_ns / 32) {
		d->best_ns = d->measured_ns;
		d->stalled_periods = 0;
	} else if (++d->stalled_periods >= STALLS_TO_STRETCH) {
		d->stretching = true;
	}
	if (d->stretching)
		step = d->stretch / 16;

	if (d->predicted_ns > d->measured_ns)
		d->stretch = max(d->stretch - d->stretch / 32, TIER_WHOLE);
	else if (d->predicted_ns < d->measured_ns - d->measured_ns / 16)
		d->stretch = min(d->stretch + step, MAX_STRETCH);
}

static void score_period(struct tier_demand *d, bool met)
{
	d->met = met;
	d->periods++;
	d->periods_met += met;
	d->idle_periods = 0;
}

/* Reads that a whole period has not answered are a miss, not a rest. */
static void end_silent_period(struct tier_demand *d, u64 target_ns)
{
	if (d->arrived && target_ns && d->idle_periods) {
		score_period(d, false);
		d->arrived = 0;
	}
	d->idle_periods += d->idle_periods < U32_MAX;
}

void tier_demand_end_period(struct tier_demand *d, u64 target_ns, u32 alpha,
			    const struct tier_devices *devices,
			    const u32 used[TIER_LEVELS])
{
	u64 timed = sum_levels(d->timed);

	if (!timed) {
		end_silent_period(d, target_ns);
		return;
	}
	d->measured_ns = div64_u64(sum_levels(d->timed_ns), timed);
	if (timed > d->timed[0])
		d->disk_ns = div64_u64(sum_levels(d->timed_ns) - d->timed_ns[0],
				       timed - d->timed[0]);
	d->idle_periods = 0;
	time_levels(d, devices);
	/* Moves queue for a moment; planning for that would cause more moves. */
	model_levels(d, &d->claim, devices, TIER_ACCESS_HISTORY);
	if (target_ns)
		model_popularity(d, used[1] + used[2] + used[3]);
	d->predicted_ns = predict(d, devices, used);
	if (target_ns) {
		score_period(d, d->measured_ns <= target_ns);
		tier_popularity_fade(d->popularity, was_misled(d));
	}
	if (d->curve.count && timed >= READS_TO_CORRECT)
		correct_stretch(d, tier_percent(target_ns, alpha));
	d->arrived = 0;
	memset(d->timed, 0, sizeof(d->timed));
	memset(d->timed_ns, 0, sizeof(d->timed_ns));
}

bool tier_demand_is_stuck(const struct tier_demand *d)
{
	return !d->met && d->stalled_periods >= STALLS_TO_GIVE_UP;
}
