// SPDX-License-Identifier: GPL-2.0
/*
 * Each use of a block takes the next stamp, and gives up the block's old one.
 * Its distance is then the number of stamps in use from the old one on, which
 * a Fenwick tree counts. When stamps run out they are dealt again from 1.
 */
#include "policy/targets/reuse.h"

#define MAX_SAMPLES 8192
#define BLOCK_SECTORS_SHIFT (TIER_BLOCK_SHIFT - TIER_SECTOR_SHIFT)
#define READ_WEIGHT 4096
#define SAMPLES_TO_AGE 2048

/* Samples and stamps are numbered from 1, so that 0 means none. */
struct sampled_block {
	u32 key;
	u16 next; /* in its hash chain */
	u16 stamp : 15;
	u16 written : 1;
};

struct tier_reuse {
	u32 depth;
	u32 key_limit;
	u32 capacity;
	u32 count;
	u32 stamps;
	u32 newest;
	u32 oldest; /* no stamp before it is in use */
	u32 fresh; /* sampled reads since the last aging */
	u64 all_reads;
	u64 sampled_reads;
	u64 hits[TIER_CURVE_POINTS];
	u16 *chain;
	u16 *holder; /* of each stamp */
	u16 *tree;
	struct sampled_block sample[];
};

static u32 stamps_for(u32 capacity)
{
	return 2 * capacity;
}

static size_t bytes_for(u32 capacity)
{
	return sizeof(struct tier_reuse) +
	       (capacity + 1) * sizeof(struct sampled_block) +
	       (capacity + 2 * (stamps_for(capacity) + 1)) * sizeof(u16);
}

struct tier_reuse *tier_reuse_create(u32 depth)
{
	u32 capacity = min_t(u32, depth, MAX_SAMPLES);
	struct tier_reuse *r = tier_calloc(1, bytes_for(capacity));

	if (!r)
		return NULL;
	r->depth = depth;
	r->key_limit = div_u64((u64)U32_MAX * capacity, depth);
	r->capacity = capacity;
	r->stamps = stamps_for(capacity);
	r->chain = (u16 *)(r->sample + capacity + 1);
	r->holder = r->chain + capacity;
	r->tree = r->holder + r->stamps + 1;
	return r;
}

void tier_reuse_destroy(struct tier_reuse *r)
{
	tier_free(r);
}

u32 tier_reuse_depth(const struct tier_reuse *r)
{
	return r->depth;
}

u64 tier_reuse_memory(const struct tier_reuse *r)
{
	return bytes_for(r->capacity);
}

static void set_holder(struct tier_reuse *r, u32 stamp, u16 id)
{
	r->holder[stamp] = id;
	for (; stamp <= r->stamps; stamp += stamp & -stamp)
		r->tree[stamp] += id ? 1 : -1;
}

static u32 distance(const struct tier_reuse *r, u32 stamp)
{
	u32 older = 0;

	for (stamp--; stamp; stamp &= stamp - 1)
		older += r->tree[stamp];
	return r->count - older;
}

static void take_stamp(struct tier_reuse *r, u16 id)
{
	r->sample[id].stamp = ++r->newest;
	set_holder(r, r->newest, id);
}

static void deal_stamps_again(struct tier_reuse *r)
{
	u32 stamp;

	memset(r->tree, 0, (r->stamps + 1) * sizeof(*r->tree));
	r->newest = 0;
	r->oldest = 0;
	for (stamp = 1; stamp <= r->stamps; stamp++) {
		u16 id = r->holder[stamp];

		r->holder[stamp] = 0;
		if (id)
			take_stamp(r, id);
	}
}

static u16 *chain_of(struct tier_reuse *r, u32 key)
{
	return &r->chain[(u64)tier_sample_key(key) * r->capacity >> 32];
}

/* The link that leads to the key's sample, or the empty one at the end. */
static u16 *find_link(struct tier_reuse *r, u32 key)
{
	u16 *link = chain_of(r, key);

	while (*link && r->sample[*link].key != key)
		link = &r->sample[*link].next;
	return link;
}

static u16 evict_oldest(struct tier_reuse *r)
{
	u16 id;

	while (!r->holder[r->oldest])
		r->oldest++;
	id = r->holder[r->oldest];
	set_holder(r, r->oldest, 0);
	*find_link(r, r->sample[id].key) = r->sample[id].next;
	return id;
}

static u16 add_sample(struct tier_reuse *r, u32 key)
{
	u16 id = r->count < r->capacity ? ++r->count : evict_oldest(r);

	r->sample[id] = (struct sampled_block){ .key = key };
	*find_link(r, key) = id;
	return id;
}

static void read_sample(struct tier_reuse *r, u32 key, u32 weight)
{
	u16 id = *find_link(r, key);

	if (id) {
		struct sampled_block *s = &r->sample[id];
		u32 step = (distance(r, s->stamp) * TIER_CURVE_POINTS - 1) /
			   r->capacity;

		if (!s->written)
			r->hits[step] += weight;
		s->written = 0;
		set_holder(r, s->stamp, 0);
	} else {
		id = add_sample(r, key);
	}
	if (r->newest == r->stamps)
		deal_stamps_again(r);
	take_stamp(r, id);
	r->sampled_reads += weight;
	r->fresh++;
}

/* Of a longer request, which RAM does not keep, only the start is looked at. */
static u32 blocks_in(u64 sector, u32 sectors)
{
	u64 last = (sector + max(sectors, 1U) - 1) >> BLOCK_SECTORS_SHIFT;

	return min_t(u64, last - (sector >> BLOCK_SECTORS_SHIFT) + 1,
		     READ_WEIGHT);
}

void tier_reuse_read(struct tier_reuse *r, u64 sector, u32 sectors)
{
	u64 block = sector >> BLOCK_SECTORS_SHIFT;
	u32 blocks = blocks_in(sector, sectors);
	u32 weight = READ_WEIGHT / blocks;

	r->all_reads += (u64)weight * blocks;
	for (; blocks; blocks--, block++)
		if (tier_sample_key(block) <= r->key_limit)
			read_sample(r, tier_sample_key(block), weight);
}

void tier_reuse_write(struct tier_reuse *r, u64 sector, u32 sectors)
{
	u64 block = sector >> BLOCK_SECTORS_SHIFT;
	u32 blocks;

	for (blocks = blocks_in(sector, sectors); blocks; blocks--, block++) {
		u32 key = tier_sample_key(block);

		/* Sample 0 takes the mark of a block that is not there. */
		if (key <= r->key_limit)
			r->sample[*find_link(r, key)].written = 1;
	}
}

/*
 * Whether the few hottest blocks are in the sample is luck, which sways the
 * count of hits but hardly that of misses. So misses are scaled up, and all
 * the other reads are taken for hits.
 */
void tier_reuse_curve(const struct tier_reuse *r, struct tier_curve *curve)
{
	u64 due = mul_u64_u64_div_u64(r->all_reads, r->capacity, r->depth);
	u64 misses = r->sampled_reads;
	u32 step;

	curve->count = 0;
	if (!due || !misses)
		return;
	for (step = 0; step < TIER_CURVE_POINTS; step++) {
		u64 size = (u64)r->depth * (step + 1) / TIER_CURVE_POINTS;

		misses -= r->hits[step];
		if (size > (u64)r->depth * step / TIER_CURVE_POINTS)
			tier_curve_append(curve, size,
					  TIER_WHOLE - tier_share(misses, due));
	}
}

void tier_reuse_age(struct tier_reuse *r)
{
	u32 step;

	if (r->fresh < SAMPLES_TO_AGE)
		return;
	r->fresh = 0;
	r->all_reads /= 2;
	r->sampled_reads /= 2;
	for (step = 0; step < TIER_CURVE_POINTS; step++)
		r->hits[step] /= 2;
}
