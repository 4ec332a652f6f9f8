// SPDX-License-Identifier: GPL-2.0
#include "handover/phase.h"

#include "format/badge.h"
#include "handover/bytes.h"
#include "handover/marks.h"
#include "offline/unfinished.h"

int reset_store(struct handover *h)
{
	tier_store_destroy(h->store);
	memset(h->member, 0, sizeof(h->member));
	h->store = tier_store_create(h->host);
	return h->store ? 0 : no_memory(h);
}

int handover_begin(struct handover *h)
{
	unsigned int i;

	h->store = NULL;
	h->buffer = aligned_alloc(TIER_BLOCK_SIZE, CHUNK_BYTES);
	if (!h->buffer)
		return no_memory(h);
	for (i = 0; i < h->count; i++) {
		if (tier_probe(h->host, &h->devices[i]))
			return no_memory(h);
	}
	return 0;
}

int handover_end(struct handover *h, int result)
{
	tier_store_destroy(h->store);
	free(h->buffer);
	h->store = NULL;
	h->buffer = NULL;
	return result;
}

static bool is_of_pool(const struct tier_candidate *c, const u8 *pool)
{
	return c->whole_labels &&
	       !memcmp(c->label.pool_uuid, pool, TIER_UUID_SIZE);
}

static const struct tier_label *newest_label(const struct handover *h,
					     const struct tier_label *newest)
{
	const struct tier_candidate *c;

	for (c = h->devices; c < h->devices + h->count; c++) {
		if (is_of_pool(c, newest->pool_uuid) &&
		    c->label.generation > newest->generation)
			newest = &c->label;
	}
	return newest;
}

int find_disks_pool(struct handover *h, const struct tier_label **label)
{
	unsigned int i = h->count;

	*label = NULL;
	/* The disk last: among its data may be a label from an earlier life. */
	while (i--) {
		const struct tier_candidate *c = &h->devices[i];
		int r;

		if (c->content != TIER_LABELLED)
			continue;
		r = disk_names_pool(h, c->label.pool_uuid);
		if (r > 0)
			*label = newest_label(h, &c->label);
		if (r)
			return min(r, 0);
	}
	return 0;
}

void detach_disk(struct handover *h)
{
	struct tier_label *label = &h->store->label;
	unsigned int c;

	h->store->device[h->disk] = NULL;
	tier_for_each_copy(label, c) {
		if (label->copy[c].member == h->disk)
			label->copy[c].flags |= TIER_COPY_BEHIND;
	}
}

int check_others_writable(struct handover *h)
{
	unsigned int i;
	int r = 0;

	for (i = 1; !r && i < h->count; i++) {
		const struct tier_candidate *c = &h->devices[i];

		if (c->content == TIER_LABELLED)
			r = tier_check_host(h->host, &c->label, 0, &h->error);
		if (!r)
			r = tier_check_writable(c, &h->error);
	}
	return r;
}

/* The disk's labels may be anything by now, so the others' word is taken. */
static int seat_for_handover(struct handover *h, const struct tier_label *label)
{
	const struct tier_candidate *disk = the_disk(h);
	int r = handover_disk(label);
	char uuid[TIER_UUID_TEXT];
	unsigned int m;

	if (r < 0 || disk->bytes < label->member[r].bytes ||
	    (is_of_pool(disk, label->pool_uuid) &&
	     tier_label_find(label, disk->label.member_uuid) != r))
		return tier_fail(
			&h->error, -EINVAL, "Wrong disk",
			"pool %s is in the midst of a handover of another disk than %s",
			label->name, disk->name);
	h->disk = r;
	h->devices[0].member = r;

	r = check_others_writable(h);
	if (!r)
		r = tier_assemble(h->store, h->devices + 1, h->count - 1,
				  TIER_ASSEMBLE_DEGRADED, &h->error);
	if (r)
		return r;
	h->store->label = *label;
	tier_for_each_member(label, m) {
		if (m == h->disk || h->store->device[m])
			continue;
		tier_uuid_format(label->member[m].uuid, uuid);
		return tier_fail(
			&h->error, -ENODEV, "Member is missing",
			"member %s of tier %u is missing or stale, and the handover of %s needs it",
			uuid, label->member[m].tier, disk->name);
	}
	detach_disk(h);
	return 0;
}

int load_pool(struct handover *h, const struct tier_label *label)
{
	unsigned int i;
	int r = reset_store(h);

	if (r)
		return r;
	if (label->phase == TIER_PHASE_ACTIVE)
		r = tier_assemble(h->store, h->devices, h->count,
				  TIER_ASSEMBLE_WITHOUT_FAILED, &h->error);
	else
		r = seat_for_handover(h, label);
	if (r)
		return r;

	if (the_disk(h)->member < 0)
		return tier_fail(&h->error, -EIO, "A member has failed",
				 "pool %s has left %s behind", label->name,
				 the_disk(h)->name);
	h->disk = the_disk(h)->member;
	for (i = 0; i < h->count; i++) {
		if (h->devices[i].member >= 0)
			h->member[h->devices[i].member] = &h->devices[i];
	}
	/* A run that was killed may have left what we have read in a cache. */
	r = flush_all(h);
	return r ? r : tier_store_load(h->store, &h->error);
}

int store_failed(struct handover *h, int code)
{
	unsigned int m;

	tier_for_each_member(&h->store->label, m) {
		if (h->store->unstamped & BIT(m))
			return tier_fail(&h->error, -EIO, "A device failed",
					 "cannot write the label of %s",
					 h->member[m]->name);
	}
	if (!code)
		return 0;
	return tier_fail(&h->error, code, "A device failed",
			 "cannot write the metadata of pool %s: %s",
			 h->store->label.name, strerror(-code));
}

int enter_phase(struct handover *h, enum tier_phase phase)
{
	h->store->label.phase = phase;
	return store_failed(h, tier_store_stamp(h->store, TIER_ALL_MEMBERS));
}

/* The badge comes before an adoption ends, and goes after a release begins. */
static int drop_own_badge(struct handover *h, struct offsets *found)
{
	const struct tier_disk_badge *badge = (const void *)h->buffer;
	const u64 offset = (u64)TIER_BADGE_BLOCK << TIER_BLOCK_SHIFT;
	int r = read_disk(h, h->buffer, offset, TIER_BLOCK_SIZE);
	unsigned int i;

	if (r || !tier_is_badge(badge) ||
	    memcmp(badge->pool_uuid, h->store->label.pool_uuid, TIER_UUID_SIZE))
		return r;
	for (i = 0; i < found->count; i++) {
		if (found->at[i] == offset)
			found->at[i] = found->at[--found->count];
	}
	return 0;
}

int check_still_hidden(struct handover *h)
{
	struct offsets found = {};
	int r = h->ops->signatures(h, read_disk, &found);

	if (!r)
		r = drop_own_badge(h, &found);
	if (r || !found.count || h->force)
		return r;
	return tier_fail(
		&h->error, -EEXIST, "The disk was changed meanwhile",
		"%s has a new signature at byte %llu; --force overwrites the disk's ends with the pool's copy",
		the_disk(h)->name, found.at[0]);
}

/* Without its first sector, a label or badge is gone rather than damaged. */
static int erase_block(struct handover *h, const struct tier_candidate *c,
		       u64 block)
{
	int r = zero_bytes(h, c, block << TIER_BLOCK_SHIFT,
			   BIT(c->block_shift));

	return r ? r : flush_device(h, c);
}

static int clear_device(struct handover *h, const struct tier_candidate *c)
{
	/* First, since nothing would find it once the labels are gone. */
	int r = erase_block(h, c, TIER_BADGE_BLOCK);
	unsigned int place;

	/* The newest goes last, so that no cut leaves an older one in charge. */
	for (place = 0; !r && place < TIER_LABEL_PLACES; place++) {
		if (place != c->newest_place && c->used_places & BIT(place))
			r = erase_block(h, c, TIER_LABEL_BLOCK(place));
	}
	if (!r)
		r = erase_block(h, c, TIER_LABEL_BLOCK(c->newest_place));
	if (!r)
		r = zero_bytes(h, c, 0, TIER_MARGIN_BYTES);
	if (!r)
		r = zero_bytes(h, c, c->bytes - TIER_MARGIN_BYTES,
			       TIER_MARGIN_BYTES);
	return r ? r : flush_device(h, c);
}

int clear_other_devices(struct handover *h)
{
	unsigned int i;
	int r = 0;

	for (i = 1; !r && i < h->count; i++)
		r = clear_device(h, &h->devices[i]);
	return r;
}
