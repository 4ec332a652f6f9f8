// SPDX-License-Identifier: GPL-2.0
#include "format/probe.h"
#include "format/label-block.h"
#include "format/strangers.h"

/* Each may take a failing disk many seconds. */
#define MAX_BAD_READS 4

struct probe {
	struct tier_host *host;
	struct tier_candidate *c;
	u8 *buffer; /* the first MiB, from which what is ours is then erased */
	bool unreadable; /* some of it was, and is zero here */
	bool starts_as_label;
	struct tier_disk_badge badge; /* zero unless it is this member's */
	struct tier_label label;
};

static u8 *block_at(const struct probe *p, u64 block)
{
	return p->buffer + (block << TIER_BLOCK_SHIFT);
}

static bool read_one(struct probe *p, u64 block)
{
	if (!tier_read_blocks(p->host, p->c->device, block, 1,
			      block_at(p, block)))
		return true;
	memset(block_at(p, block), 0, TIER_BLOCK_SIZE);
	return false;
}

static void read_start(struct probe *p)
{
	unsigned int i, bad = 0;

	p->unreadable = tier_read_blocks(p->host, p->c->device, 0,
					 TIER_MARGIN_BLOCKS, p->buffer);
	if (!p->unreadable)
		return;
	memset(p->buffer, 0, TIER_MARGIN_BYTES);
	for (i = 0; i < TIER_LABEL_PLACES; i++)
		bad += !read_one(p, TIER_LABEL_BLOCK(i));
	for (i = 0; i < TIER_MARGIN_BLOCKS && bad < MAX_BAD_READS; i++)
		bad += !tier_is_label_place(i) && !read_one(p, i);
}

/* One that a write could not replace is whole, but of no use. */
static u8 count_current(const struct tier_label *newest, const u64 *generation,
			unsigned long whole)
{
	int own = tier_label_find(newest, newest->member_uuid);
	unsigned int i;

	for (i = 0; i < TIER_LABELS; i++) {
		if (!(whole & BIT(i)) ||
		    (own >= 0 &&
		     generation[i] < newest->member[own].generation))
			return 1;
	}
	return TIER_LABELS;
}

/* TIER_BLANK if there is no trace of any. */
static enum tier_content take_labels(struct probe *p)
{
	u64 generation[TIER_LABEL_PLACES] = {}, older = 0;
	struct tier_candidate *c = p->c;
	unsigned long whole = 0;
	bool damaged = false;
	unsigned int i;

	for (i = 0; i < TIER_LABEL_PLACES; i++) {
		u8 *block = block_at(p, TIER_LABEL_BLOCK(i));
		int r = tier_label_decode(&p->label, block);

		if (r == -EOPNOTSUPP)
			return TIER_TOO_NEW;
		if (!i)
			p->starts_as_label = r != -ENODATA;
		if (!tier_is_zero(block, TIER_BLOCK_SIZE))
			c->used_places |= BIT(i);
		damaged |= r == -EUCLEAN;
		if (r)
			continue;
		memset(block, 0, TIER_BLOCK_SIZE);
		generation[i] = p->label.generation;
		if (!whole || generation[i] > c->label.generation) {
			older = whole ? c->label.generation : 0;
			c->older_seal = whole ? tier_label_seal(&c->label) : 0;
			c->label = p->label;
			c->newest_place = i;
		} else if (generation[i] > older) {
			older = generation[i];
			c->older_seal = tier_label_seal(&p->label);
		}
		whole |= BIT(i);
	}
	if (!whole)
		return damaged ? TIER_DAMAGED : TIER_BLANK;
	c->torn_places = c->used_places & ~whole;
	c->whole_labels = count_current(&c->label, generation, whole);
	return c->label.generation ? TIER_LABELLED : TIER_CLAIMED;
}

/* One without its labels is left over, and stands for nothing. */
static void take_badge(struct probe *p)
{
	struct tier_disk_badge *badge = (void *)block_at(p, TIER_BADGE_BLOCK);
	struct tier_candidate *c = p->c;

	if (!tier_is_badge(badge) ||
	    !(tier_badge_is_whole(badge) || tier_badge_is_wiped(badge)))
		return;
	if (c->content == TIER_LABELLED &&
	    tier_badge_matches(badge, &c->label)) {
		p->badge = *badge;
		if (tier_badge_is_wiped(badge))
			c->tenant = TIER_TENANT_WIPED;
		else
			c->badge_bytes = le64_to_cpu(badge->bytes);
	}
	memset(badge, 0, sizeof(*badge));
}

static void ask_host(struct probe *p, u64 start, struct tier_signature *found)
{
	if (p->host->recognise && p->c->content == TIER_LABELLED)
		p->host->recognise(p->c->device, start,
				   start + TIER_MARGIN_BYTES, found);
}

/* In a label's place, anything but a signature is mere damage. */
static void examine_start(struct probe *p)
{
	struct tier_candidate *c = p->c;
	unsigned int i;

	if (tier_is_zero(p->buffer, TIER_MARGIN_BYTES))
		return;
	tier_stranger_at_start(p->buffer, &c->signature);
	ask_host(p, 0, &c->signature);
	if (*c->signature.text) {
		c->tenant = TIER_TENANT_KNOWN;
		return;
	}
	for (i = 0; c->whole_labels && i < TIER_LABEL_PLACES; i++)
		memset(block_at(p, TIER_LABEL_BLOCK(i)), 0, TIER_BLOCK_SIZE);
	if (!c->tenant && !tier_is_zero(p->buffer, TIER_MARGIN_BYTES))
		c->tenant = TIER_TENANT_UNKNOWN;
}

/*
 * A pool may be made over old data, so a signature at the end may be older than
 * the pool. A badge tells. Without one: only an array leaves the start alone.
 */
static void examine_end(struct probe *p)
{
	struct tier_candidate *c = p->c;
	struct tier_signature found = {};
	bool dated = le64_to_cpu(p->badge.bytes) == c->bytes;
	u32 crc;

	if (tier_read_end(p->host, c->device, c->bytes, p->buffer, &crc) ||
	    (dated && crc == le32_to_cpu(p->badge.end_crc)) ||
	    tier_is_zero(p->buffer, (size_t)TIER_END_BLOCKS * TIER_BLOCK_SIZE))
		return;
	ask_host(p, c->bytes - TIER_MARGIN_BYTES, &found);
	if (!found.component)
		tier_stranger_at_end(p->buffer, c->bytes, c->block_shift,
				     &found);
	if (!*found.text)
		return;
	if (found.component || dated ||
	    (c->content == TIER_LABELLED && !p->starts_as_label)) {
		c->signature = found;
		c->tenant = TIER_TENANT_AT_END;
	}
}

static void probe(struct probe *p)
{
	struct tier_candidate *c = p->c;

	read_start(p);
	c->content = take_labels(p);
	if (c->content == TIER_BLANK && p->unreadable)
		c->content = TIER_UNREADABLE;
	if (c->content > TIER_LABELLED)
		return;
	take_badge(p);
	examine_start(p);
	if (c->tenant != TIER_TENANT_KNOWN)
		examine_end(p);
	if (c->tenant && c->content != TIER_LABELLED)
		c->content = TIER_FOREIGN;
}

int tier_probe(struct tier_host *host, struct tier_candidate *c)
{
	struct probe *p = tier_calloc(1, sizeof(*p));
	u8 *buffer = tier_alloc_blocks(TIER_MARGIN_BLOCKS);
	int r = p && buffer ? 0 : -ENOMEM;

	c->member = -1;
	c->content = TIER_FOREIGN;
	c->tenant = TIER_TENANT_NONE;
	c->signature = (struct tier_signature){};
	c->newest_place = 0;
	c->used_places = 0;
	c->torn_places = 0;
	c->whole_labels = 0;
	c->older_seal = 0;
	c->badge_bytes = 0;
	if (!r && c->bytes >= TIER_MARGIN_BYTES) {
		p->host = host;
		p->c = c;
		p->buffer = buffer;
		probe(p);
	}
	tier_free(buffer);
	tier_free(p);
	return r;
}
