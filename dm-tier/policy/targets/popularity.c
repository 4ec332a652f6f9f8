// SPDX-License-Identifier: GPL-2.0
#include "policy/targets/popularity.h"

#define TABLE_SHIFT 12
#define TABLE_SIZE (1U << TABLE_SHIFT)
#define MAX_SAMPLES (TABLE_SIZE * 3 / 4)

/* By how many times the past has faded since an extent was read. */
enum recency {
	JUST_NOW,
	LATELY,
	LONG_AGO,
	RECENCIES
};
#define FADES_TO_LATELY 2
#define FADES_TO_LONG_AGO 4

/* A class for each doubling of the count, and each recency. */
#define CLASSES ((u8)(16 * RECENCIES))
#define SEEN_ONCE JUST_NOW
#define UNSEEN CLASSES

#define READS_TO_AGE 4 /* for each sample */
#define READS_TO_DRAW 16
#define READS_TO_FADE 128
#define FADES_TO_HALVE_LONG 32

struct sampled_extent {
	u32 key;
	u16 count; /* 0 if the entry is empty */
	bool recent; /* read since the last aging */
	u8 fades;
};

/* Reads and exposure are scaled up, from the sample to the whole volume. */
struct heat_class {
	u64 reads[TIER_MEMORIES];
	/* Its extents, summed over every read of the volume. */
	u64 exposure[TIER_MEMORIES];
	u64 exposed_at;
	u32 members;
};

struct tier_popularity {
	u32 extent_shift;
	u32 rate_shift; /* one extent in 2^rate_shift is sampled */
	u32 max_rate_shift;
	u32 samples;
	u32 since_aging;
	u32 since_fading;
	u32 fades;
	u32 last_key;
	u8 last_class;
	bool in_burst;
	u64 clock; /* counts reads */
	u64 reads[TIER_MEMORIES];
	struct heat_class class[CLASSES + 1];
	struct sampled_extent table[TABLE_SIZE];
};

struct tier_popularity *tier_popularity_create(void)
{
	return tier_calloc(1, sizeof(struct tier_popularity));
}

void tier_popularity_destroy(struct tier_popularity *p)
{
	tier_free(p);
}

u64 tier_popularity_memory(void)
{
	return sizeof(struct tier_popularity);
}

void tier_popularity_reset(struct tier_popularity *p, u32 extent_shift,
			   u64 fast_slots)
{
	u64 worth_ranking = 4 * (fast_slots >> extent_shift);

	memset(p, 0, sizeof(*p));
	p->extent_shift = extent_shift;
	p->max_rate_shift = fls64(div_u64(worth_ranking, MAX_SAMPLES));
}

static bool is_sampled(const struct tier_popularity *p, u32 key)
{
	return key <= U32_MAX >> p->rate_shift;
}

static u8 class_of(const struct sampled_extent *s)
{
	if (!s->count)
		return UNSEEN;
	return RECENCIES * ilog2(s->count) + (s->fades >= FADES_TO_LATELY) +
	       (s->fades >= FADES_TO_LONG_AGO);
}

static void remember(u64 sum[TIER_MEMORIES], u64 amount)
{
	sum[TIER_SHORT_MEMORY] += amount;
	sum[TIER_LONG_MEMORY] += amount;
}

/* Due before the members of a class, or the sampling rate, change. */
static struct heat_class *expose(struct tier_popularity *p, u8 id)
{
	struct heat_class *c = &p->class[id];

	remember(c->exposure,
		 (p->clock - c->exposed_at) * c->members << p->rate_shift);
	c->exposed_at = p->clock;
	return c;
}

static struct sampled_extent *find(struct tier_popularity *p, u32 key)
{
	u32 at = tier_sample_key(key) >> (32 - TABLE_SHIFT);

	while (p->table[at].count && p->table[at].key != key)
		at = (at + 1) % TABLE_SIZE;
	return &p->table[at];
}

static void store(struct tier_popularity *p, struct sampled_extent *at,
		  struct sampled_extent s)
{
	*at = s;
	expose(p, class_of(at))->members++;
	p->samples++;
}

static struct sampled_extent take(struct tier_popularity *p,
				  struct sampled_extent *at)
{
	struct sampled_extent s = *at;

	expose(p, class_of(at))->members--;
	p->samples--;
	at->count = 0;
	return s;
}

enum sweep {
	SWEEP_THIN,
	SWEEP_AGE,
	SWEEP_FADE
};

/*
 * Drops what is no longer sampled or has aged away. Starting from an empty
 * entry, every sample is put back at or before its place, so is met once.
 */
static void sweep(struct tier_popularity *p, enum sweep why)
{
	u32 start = 0, i;

	while (p->table[start].count)
		start++;
	for (i = 1; i < TABLE_SIZE; i++) {
		struct sampled_extent *at = &p->table[(start + i) % TABLE_SIZE];
		struct sampled_extent s;

		if (!at->count)
			continue;
		s = take(p, at);
		if (why == SWEEP_FADE && s.fades < FADES_TO_LONG_AGO)
			s.fades++;
		if (why == SWEEP_AGE) {
			s.count = s.recent ? (s.count + 1) / 2 : s.count / 4;
			s.recent = false;
		}
		if (s.count && is_sampled(p, s.key))
			store(p, find(p, s.key), s);
	}
	if (why == SWEEP_AGE)
		p->since_aging = 0;
}

static void set_rate(struct tier_popularity *p, u32 rate_shift)
{
	u8 id;

	for (id = 0; id < CLASSES; id++)
		expose(p, id);
	p->rate_shift = rate_shift;
}

static void keep_table_in_shape(struct tier_popularity *p)
{
	while (p->samples >= MAX_SAMPLES) {
		bool thin = p->rate_shift < p->max_rate_shift;

		if (thin)
			set_rate(p, p->rate_shift + 1);
		sweep(p, thin ? SWEEP_THIN : SWEEP_AGE);
	}
	if (p->since_aging < READS_TO_AGE * max(p->samples, MAX_SAMPLES / 8))
		return;
	sweep(p, SWEEP_AGE);
	if (p->rate_shift && p->samples < MAX_SAMPLES / 8)
		set_rate(p, p->rate_shift - 1);
}

static void count_read(struct tier_popularity *p, u32 key)
{
	struct sampled_extent *at = find(p, key);
	struct sampled_extent s = { .key = key };

	p->last_key = key;
	p->last_class = class_of(at);
	p->in_burst = true;
	if (at->count)
		s = take(p, at);
	s.count += s.count < U16_MAX;
	s.recent = true;
	s.fades = 0;
	store(p, at, s);
	p->since_aging++;
}

void tier_popularity_read(struct tier_popularity *p, vslot_t slot)
{
	u32 key = tier_sample_key(slot >> p->extent_shift);

	p->clock++;
	remember(p->reads, 1);
	if (!is_sampled(p, key))
		return;
	/* No planner could act between the reads of one burst. */
	if (!p->in_burst || key != p->last_key)
		count_read(p, key);
	remember(p->class[p->last_class].reads, BIT_ULL(p->rate_shift));
	p->since_fading++;
	keep_table_in_shape(p);
}

/* In slots, on average over the reads that are remembered. */
static u64 size_of(const struct tier_popularity *p, enum tier_memory m,
		   u64 exposure)
{
	return mul_u64_u64_div_u64(exposure, BIT_ULL(p->extent_shift),
				   p->reads[m]);
}

static u64 class_size(const struct tier_popularity *p, enum tier_memory m,
		      u8 id)
{
	return size_of(p, m, p->class[id].exposure[m]);
}

static u64 class_worth(const struct tier_popularity *p, enum tier_memory m,
		       u8 id)
{
	return mul_u64_u64_div_u64(p->class[id].reads[m], TIER_WHOLE,
				   class_size(p, m, id) + 1);
}

/* Lists the classes that earned reads, best first. Returns how many. */
static u32 rank_classes(struct tier_popularity *p, enum tier_memory m, u8 *rank)
{
	u32 count = 0, at;
	u8 id;

	for (id = 0; id < CLASSES; id++) {
		u64 worth;

		if (!expose(p, id)->reads[m])
			continue;
		worth = class_worth(p, m, id);
		for (at = count++;
		     at && class_worth(p, m, rank[at - 1]) < worth; at--)
			rank[at] = rank[at - 1];
		rank[at] = id;
	}
	return count;
}

/* Extents never seen are taken to earn as those seen once do, and something. */
static u64 unseen_size(const struct tier_popularity *p, enum tier_memory m)
{
	u64 reads = p->class[SEEN_ONCE].reads[m] + BIT_ULL(p->rate_shift);

	return mul_u64_u64_div_u64(p->class[UNSEEN].reads[m],
				   class_size(p, m, SEEN_ONCE), reads);
}

static void forget(struct tier_popularity *p, enum tier_memory m, u32 shift)
{
	u8 id;

	p->reads[m] >>= shift;
	for (id = 0; id <= UNSEEN; id++) {
		p->class[id].reads[m] >>= shift;
		p->class[id].exposure[m] >>= shift;
	}
}

void tier_popularity_fade(struct tier_popularity *p, bool misled)
{
	if (p->since_fading < READS_TO_FADE)
		return;
	sweep(p, SWEEP_FADE);
	p->since_fading = 0;
	forget(p, TIER_SHORT_MEMORY, misled ? 3 : 1);
	if (!(++p->fades % FADES_TO_HALVE_LONG))
		forget(p, TIER_LONG_MEMORY, 1);
}

/*
 * Shares are counted back from the cold end, so that the luck of having the
 * hottest extents in the sample or not stays with the hottest class.
 */
bool tier_popularity_curve(struct tier_popularity *p, u32 slots,
			   enum tier_memory m, struct tier_curve *curve)
{
	u64 colder = p->class[UNSEEN].reads[m], exposure = 0, size = 0;
	u8 rank[CLASSES];
	u32 count, i;

	p->in_burst = false;
	if (p->reads[m] < READS_TO_DRAW || !slots)
		return false;
	count = rank_classes(p, m, rank);
	for (i = 0; i < count; i++)
		colder += p->class[rank[i]].reads[m];

	curve->count = 0;
	for (i = 0; i < count; i++) {
		colder -= p->class[rank[i]].reads[m];
		/* Rounding each class by itself would lose a slot for every two. */
		exposure += p->class[rank[i]].exposure[m];
		size = size_of(p, m, exposure);
		if (size >= slots)
			break;
		tier_curve_append(curve, size,
				  TIER_WHOLE - tier_share(colder, p->reads[m]));
	}
	tier_curve_append(curve, min_t(u64, size + unseen_size(p, m), slots),
			  TIER_WHOLE);
	return true;
}
