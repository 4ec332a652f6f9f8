// SPDX-License-Identifier: GPL-2.0
#include "policy/targets/curve.h"

static struct tier_curve_point point_before(const struct tier_curve *curve,
					    u32 index)
{
	const struct tier_curve_point origin = {};

	return index ? curve->point[index - 1] : origin;
}

void tier_curve_append(struct tier_curve *curve, u64 size, u32 share)
{
	struct tier_curve_point last = point_before(curve, curve->count);

	if (last.size == U32_MAX || curve->count == TIER_CURVE_POINTS)
		return;
	curve->point[curve->count++] = (struct tier_curve_point){
		.size = clamp_t(u64, size, last.size + 1, U32_MAX),
		.share = clamp_t(u32, share, last.share, TIER_WHOLE),
	};
}

u32 tier_curve_share(const struct tier_curve *curve, u64 size)
{
	struct tier_curve_point from, to;
	u32 low = 0, high = curve->count;

	while (low < high) {
		u32 middle = (low + high) / 2;

		if (curve->point[middle].size <= size)
			low = middle + 1;
		else
			high = middle;
	}
	from = point_before(curve, low);
	if (low == curve->count)
		return from.share;
	to = curve->point[low];
	return from.share +
	       div_u64((size - from.size) * (to.share - from.share),
		       to.size - from.size);
}

u32 tier_curve_size(const struct tier_curve *curve, u32 share)
{
	struct tier_curve_point from, to;
	u32 index = 0, rise;
	u64 run;

	share = min(share, point_before(curve, curve->count).share);
	if (!share)
		return 0;
	while (curve->point[index].share < share)
		index++;
	from = point_before(curve, index);
	to = curve->point[index];
	rise = to.share - from.share;
	run = (u64)(share - from.share) * (to.size - from.size);
	return from.size + div_u64(run + rise - 1, rise);
}
