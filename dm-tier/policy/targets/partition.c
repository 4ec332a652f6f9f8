// SPDX-License-Identifier: GPL-2.0
#include "policy/targets/partition.h"

/* A rise of the hit rate that is within the curve's error. */
#define NOISE (TIER_WHOLE / 200)

/* Of spare RAM, a volume that reads gets this many times an idle one's part. */
#define BUSY_WEIGHT 64

u32 tier_needed_hit_share(u64 goal_ns, u64 ram_ns, u64 disk_ns)
{
	if (disk_ns <= goal_ns || disk_ns <= ram_ns)
		return 0;
	return tier_share(disk_ns - goal_ns, disk_ns - ram_ns);
}

static void wish_for_need(struct tier_partition *p)
{
	u32 best = tier_curve_share(p->hits, p->limit);

	if (p->needed_share <= best)
		p->wish = tier_curve_size(p->hits, p->needed_share);
	else
		p->wish = tier_curve_size(p->hits, best - min(best, NOISE));
	p->gain = p->wish ? U64_MAX - p->wish : 0;
}

/* Looks past level stretches: a loop gains nothing until all of it fits. */
static void wish_for_gain(struct tier_partition *p, u32 spare)
{
	u32 most = min_t(u64, (u64)p->size + spare, p->limit);
	u32 share = tier_curve_share(p->hits, p->size), i;

	p->gain = 0;
	for (i = 0; i < p->hits->count; i++) {
		struct tier_curve_point to = p->hits->point[i];
		u64 gain;

		if (to.size > most) {
			to.size = most;
			to.share = tier_curve_share(p->hits, most);
			i = p->hits->count;
		}
		if (to.size <= p->size || to.share < share + NOISE)
			continue;
		gain = div_u64(p->disk_ns * (to.share - share),
			       to.size - p->size) +
		       1;
		if (gain > p->gain) {
			p->gain = gain;
			p->wish = to.size - p->size;
		}
	}
}

static struct tier_partition *keenest(struct tier_partition **part, u32 count)
{
	struct tier_partition *best = NULL;
	u32 i;

	for (i = 0; i < count; i++)
		if (part[i]->gain > (best ? best->gain : 0))
			best = part[i];
	return best;
}

static u32 meet_needs(struct tier_partition **part, u32 count, u32 spare)
{
	struct tier_partition *p;
	u32 i;

	for (i = 0; i < count; i++) {
		part[i]->size = 0;
		wish_for_need(part[i]);
	}
	for (p = keenest(part, count); p; p = keenest(part, count)) {
		p->size = min(p->wish, spare);
		p->gain = 0;
		spare -= p->size;
	}
	return spare;
}

static u32 save_time(struct tier_partition **part, u32 count, u32 spare)
{
	struct tier_partition *p;
	u32 i;

	for (i = 0; i < count; i++)
		wish_for_gain(part[i], spare);
	for (p = keenest(part, count); p; p = keenest(part, count)) {
		if (p->wish <= spare) {
			p->size += p->wish;
			spare -= p->wish;
		}
		wish_for_gain(p, spare);
		tier_yield();
	}
	return spare;
}

static u32 spread_weight(const struct tier_partition *p)
{
	if (p->size >= p->limit)
		return 0;
	return p->disk_ns ? BUSY_WEIGHT : 1;
}

static u32 spread(struct tier_partition **part, u32 count, u32 spare)
{
	u32 weights = 0, i;

	for (i = 0; i < count; i++)
		weights += spread_weight(part[i]);
	for (i = 0; i < count && weights; i++) {
		struct tier_partition *p = part[i];
		u32 weight = spread_weight(p);
		u32 more = min_t(u64, div_u64((u64)spare * weight, weights),
				 p->limit - p->size);

		p->size += more;
		spare -= more;
		weights -= weight;
	}
	return spare;
}

void tier_partition_ram(struct tier_partition **part, u32 count, u32 blocks)
{
	u32 spare = save_time(part, count, meet_needs(part, count, blocks));
	u32 before;

	/* What a small volume cannot fill goes round again. */
	do {
		before = spare;
		spare = spread(part, count, spare);
	} while (spare && spare < before);
}
