// SPDX-License-Identifier: GPL-2.0
#include "handover/marks.h"

#include "handover/bytes.h"

#define MARK_MAGIC "TIERMARK"
#define SECTOR_BYTES (1U << TIER_SECTOR_SHIFT)

/* Zeros fill the rest of its logical block. */
struct mark {
	u8 magic[8];
	u8 pool_uuid[TIER_UUID_SIZE];
	__le64 offset; /* its own, so that a copy elsewhere is no mark */
	__le32 order;
} __packed;

#define NO_MARK U64_MAX

static u32 mark_bytes(const struct handover *h)
{
	return 1U << the_disk(h)->block_shift;
}

static void add_once(struct offsets *marks, u64 offset)
{
	unsigned int i;

	for (i = 0; i < marks->count; i++) {
		if (marks->at[i] == offset)
			return;
	}
	marks->at[marks->count++] = offset;
}

int plan_marks(struct handover *h, image_fn image, struct offsets *marks)
{
	struct offsets found = {};
	unsigned int i;
	int r = h->ops->signatures(h, image, &found);

	if (r)
		return r;
	if (found.count == MAX_MARKS)
		return tier_fail(&h->error, -E2BIG, "Too many signatures",
				 "%s would show %u or more", the_disk(h)->name,
				 MAX_MARKS);
	marks->count = 0;
	for (i = 0; i < found.count; i++)
		add_once(marks, found.at[i] - found.at[i] % mark_bytes(h));
	add_once(marks, 0);
	return 0;
}

static void encode_mark(const struct handover *h, const struct offsets *marks,
			unsigned int i, void *block)
{
	struct mark *mark = memset(block, 0, mark_bytes(h));

	memcpy(mark->magic, MARK_MAGIC, sizeof(mark->magic));
	memcpy(mark->pool_uuid, h->store->label.pool_uuid, TIER_UUID_SIZE);
	mark->offset = cpu_to_le64(marks->at[i]);
	mark->order = cpu_to_le32(i);
}

void overlay_marks(const struct handover *h, const struct offsets *marks,
		   u8 *data, u64 offset, size_t bytes)
{
	unsigned int i;

	for (i = 0; i < marks->count; i++) {
		if (marks->at[i] >= offset && marks->at[i] < offset + bytes)
			encode_mark(h, marks, i,
				    data + (marks->at[i] - offset));
	}
}

/* Marks come and go one at a time: each signature outlives those before it. */
static int replace_block(struct handover *h, const void *block, u64 offset)
{
	int r = write_bytes(h, the_disk(h), block, offset, mark_bytes(h));

	return r ? r : flush_device(h, the_disk(h));
}

int write_marks(struct handover *h, const struct offsets *marks)
{
	unsigned int i;
	int r = 0;

	for (i = 0; !r && i < marks->count; i++) {
		encode_mark(h, marks, i, h->buffer);
		r = replace_block(h, h->buffer, marks->at[i]);
	}
	return r;
}

static bool is_pool(const u8 *uuid, const u8 *pool)
{
	return !pool || !memcmp(uuid, pool, TIER_UUID_SIZE);
}

static void note_mark(const struct mark *mark, u64 offset, const u8 *pool,
		      struct offsets *marks)
{
	u32 order = le32_to_cpu(mark->order);

	if (memcmp(mark->magic, MARK_MAGIC, sizeof(mark->magic)) ||
	    le64_to_cpu(mark->offset) != offset || order >= MAX_MARKS ||
	    !is_pool(mark->pool_uuid, pool))
		return;
	while (marks->count <= order)
		marks->at[marks->count++] = NO_MARK;
	marks->at[order] = offset;
}

static int scan(struct handover *h, u64 start, u64 end, const u8 *pool,
		struct offsets *marks)
{
	for (; start < end; start += TIER_MARGIN_BYTES) {
		int r = read_disk(h, h->buffer, start, TIER_MARGIN_BYTES);
		u32 at;

		if (r)
			return r;
		for (at = 0; at < TIER_MARGIN_BYTES; at += SECTOR_BYTES)
			note_mark((const void *)(h->buffer + at), start + at,
				  pool, marks);
	}
	return 0;
}

/* Each in the place of its order, with NO_MARK for those that are gone. */
static int find_marks(struct handover *h, const u8 *pool, struct offsets *marks)
{
	int r;

	marks->count = 0;
	r = scan(h, 0, HEAD_BYTES, pool, marks);
	return r ? r : scan(h, tail_start(h), the_disk(h)->bytes, pool, marks);
}

int remove_marks(struct handover *h)
{
	struct offsets marks;
	int r = find_marks(h, h->store->label.pool_uuid, &marks);

	while (!r && marks.count--) {
		u64 offset = marks.at[marks.count];
		u32 skip = offset % TIER_BLOCK_SIZE;

		if (offset == NO_MARK)
			continue;
		r = read_volume(h, h->buffer, offset - skip, TIER_BLOCK_SIZE);
		if (r)
			break;
		memmove(h->buffer, h->buffer + skip, mark_bytes(h));
		r = replace_block(h, h->buffer, offset);
	}
	return r;
}

int disk_names_pool(struct handover *h, const u8 *pool)
{
	const struct tier_disk_label *first = (const void *)h->buffer;
	const struct tier_candidate *disk = the_disk(h);
	struct offsets marks;
	int r;

	if (disk->whole_labels && is_pool(disk->label.pool_uuid, pool))
		return 1;

	/* However a label's write was torn, its first sector names the pool. */
	r = read_disk(h, h->buffer, 0, TIER_BLOCK_SIZE);
	if (r)
		return r;
	if (!memcmp(first->magic, TIER_LABEL_MAGIC, sizeof(first->magic)) &&
	    is_pool(first->pool_uuid, pool))
		return 1;

	r = find_marks(h, pool, &marks);
	return r ? r : marks.count > 0;
}

static bool within(struct tier_span span, vslot_t slot)
{
	return slot >= span.first && slot < span.end;
}

bool can_be_home(const struct handover *h, const struct offsets *marks,
		 vslot_t slot)
{
	const struct tier_label *label = &h->store->label;
	u64 start = slots_to_bytes(h, slot),
	    end = slots_to_bytes(h, slot + 1ULL);
	unsigned int i;

	if (!within(tier_member_span(label, h->disk), slot))
		return false;
	tier_for_each_copy(label, i) {
		if (label->copy[i].member == h->disk &&
		    within(tier_copy_span(label, &label->copy[i]), slot))
			return false;
	}
	if (start >= HEAD_BYTES && end <= tail_start(h))
		return true;
	for (i = 0; i < marks->count; i++) {
		if (marks->at[i] >= start && marks->at[i] < end)
			return false;
	}
	return true;
}
