// SPDX-License-Identifier: GPL-2.0
#include "demand.h"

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
	u64 known = d->access_ns[level], reads = d->timed[level];

	/* A figure from a busy moment must not last for want of reads. */
	if (!reads)
		return known ? (7 * known + usual) / 8 : usual;
	if (!known)
		return div64_u64(d->timed_ns[level], reads);
	return div64_u64(d->timed_ns[level] + PRIOR_READS * known,
			 reads + PRIOR_READS);
}

/* An override stands unless the volume's reads are plainly slower. */
static u64 modelled_time(const struct tier_demand *d, u8 level,
			 const struct tier_devices *devices)
{
	u64 override = devices->override_ns[level], own = d->access_ns[level];

	return min_t(u64, own > override + override / 8 ? own : override,
		     MAX_ACCESS_NS);
}

static void model_devices(struct tier_demand *d,
			  const struct tier_devices *devices)
{
	u64 timed = sum_levels(d->timed);
	u8 level;

	for (level = 0; level < TIER_LEVELS; level++)
		d->access_ns[level] = access_time(d, level, devices);
	d->claim.ram_share = tier_share(d->timed[0], timed);
	d->predicted_ns = 0;
	for (level = 0; level < TIER_LEVELS; level++) {
		u8 real = level ? clamp_t(u8, level, devices->fastest,
					  devices->slowest) :
				  0;

		d->claim.access_ns[level] = modelled_time(d, real, devices);
		d->predicted_ns +=
			tier_share_of(d->claim.access_ns[level],
				      tier_share(d->timed[level], timed));
	}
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

/* From what the volume holds, which loans make more than its quota. */
static u64 predict(const struct tier_demand *d, u8 slowest, const u32 *used)
{
	struct tier_claim held = d->claim;
	u8 tier;

	for (tier = 1; tier < TIER_SLOWEST; tier++)
		held.quota[tier] = tier < slowest ? used[tier] : 0;
	return tier_claim_latency(&held);
}

/* While latency falls, data is still on its way, and the curve is not at fault. */
static void correct_stretch(struct tier_demand *d, u64 margin_ns)
{
	if (d->measured_ns <= margin_ns) {
		d->best_ns = U64_MAX;
		d->stalled_periods = 0;
		d->stretching = false;
	} else if (d->measured_ns < d->best_ns - d->best_ns / 32) {
		d->best_ns = d->measured_ns;
		d->stalled_periods = 0;
	} else if (++d->stalled_periods >= STALLS_TO_STRETCH) {
		d->stretching = true;
	}

	if (d->predicted_ns > d->measured_ns)
		d->stretch = max(d->stretch - d->stretch / 32, TIER_WHOLE);
	else if (d->stretching &&
		 d->predicted_ns < d->measured_ns - d->measured_ns / 16)
		d->stretch = min(d->stretch + d->stretch / 16, MAX_STRETCH);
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
	model_devices(d, devices);
	if (target_ns) {
		score_period(d, d->measured_ns <= target_ns);
		model_popularity(d, used[1] + used[2] + used[3]);
	}
	if (d->curve.count) {
		d->predicted_ns = predict(d, devices->slowest, used);
		if (timed >= READS_TO_CORRECT)
			correct_stretch(d, tier_percent(target_ns, alpha));
	}
	d->arrived = 0;
	memset(d->timed, 0, sizeof(d->timed));
	memset(d->timed_ns, 0, sizeof(d->timed_ns));
}

bool tier_demand_is_stuck(const struct tier_demand *d)
{
	return !d->met && d->stalled_periods >= STALLS_TO_GIVE_UP;
}
