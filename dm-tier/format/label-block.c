// SPDX-License-Identifier: GPL-2.0
#include "format/label-block.h"
#include "format/geometry.h"

static void encode_identity(struct tier_disk_label *disk, const u8 *pool_uuid,
			    const u8 *member_uuid)
{
	memset(disk, 0, TIER_BLOCK_SIZE);
	memcpy(disk->magic, TIER_LABEL_MAGIC, sizeof(disk->magic));
	disk->version = cpu_to_le32(TIER_FORMAT_VERSION);
	memcpy(disk->pool_uuid, pool_uuid, TIER_UUID_SIZE);
	memcpy(disk->member_uuid, member_uuid, TIER_UUID_SIZE);
}

void tier_claim_encode(const u8 pool_uuid[TIER_UUID_SIZE],
		       const u8 member_uuid[TIER_UUID_SIZE], void *block)
{
	struct tier_disk_label *disk = block;

	encode_identity(disk, pool_uuid, member_uuid);
	disk->crc = cpu_to_le32(tier_block_crc(block));
}

static void encode_notes(const struct tier_label *label,
			 struct tier_disk_notes *notes)
{
	unsigned int m;

	memcpy(notes->host, label->host, TIER_UUID_SIZE);
	memcpy(notes->host_name, label->host_name, TIER_HOST_NAME_SIZE);
	notes->flags = label->manual ? TIER_NOTE_MANUAL : 0;
	tier_for_each_member(label, m) {
		memcpy(notes->path[m], label->member[m].path, TIER_PATH_SIZE);
		memcpy(notes->serial[m], label->member[m].serial,
		       TIER_SERIAL_SIZE);
	}
}

static void decode_notes(struct tier_label *label,
			 const struct tier_disk_notes *notes)
{
	unsigned int m;

	memcpy(label->host, notes->host, TIER_UUID_SIZE);
	tier_text_set(label->host_name, TIER_HOST_NAME_SIZE, notes->host_name);
	label->manual = notes->flags & TIER_NOTE_MANUAL;
	tier_for_each_member(label, m) {
		struct tier_label_member *member = &label->member[m];

		tier_text_set(member->path, TIER_PATH_SIZE, notes->path[m]);
		tier_text_set(member->serial, TIER_SERIAL_SIZE,
			      notes->serial[m]);
	}
}

void tier_label_encode(const struct tier_label *label,
		       const u8 member_uuid[TIER_UUID_SIZE], void *block)
{
	struct tier_disk_label *disk = block;
	unsigned int i, s;

	encode_identity(disk, label->pool_uuid, member_uuid);
	disk->incompat = cpu_to_le64(label->incompat);
	disk->generation = cpu_to_le64(label->generation);
	disk->epoch = cpu_to_le64(label->epoch);
	disk->tail = cpu_to_le64(label->tail);
	disk->committed = cpu_to_le64(label->committed);
	disk->committed_crc = cpu_to_le32(label->committed_crc);
	disk->reserve = cpu_to_le32(label->reserve);
	disk->slot_shift = label->slot_shift;
	disk->block_shift = label->block_shift;
	disk->phase = label->phase;
	memcpy(disk->name, label->name, sizeof(disk->name));

	tier_for_each_copy(label, i) {
		disk->copy[i].start = cpu_to_le64(label->copy[i].start);
		disk->copy[i].blocks = cpu_to_le32(label->copy[i].blocks);
		disk->copy[i].member = label->copy[i].member;
		disk->copy[i].flags = label->copy[i].flags;
	}
	tier_for_each_member(label, i) {
		const struct tier_label_member *from = &label->member[i];
		struct tier_disk_member *to = &disk->member[i];

		memcpy(to->uuid, from->uuid, TIER_UUID_SIZE);
		to->bytes = cpu_to_le64(from->bytes);
		to->generation = cpu_to_le64(from->generation);
		to->tier = from->tier;
		to->flags = from->flags;
		for (s = 0; s < TIER_SEALS; s++)
			disk->seal[i][s] = cpu_to_le32(from->seal[s]);
	}
	disk->compat = cpu_to_le64(TIER_COMPAT_NOTES | TIER_COMPAT_SEALS |
				   (label->sole ? TIER_COMPAT_SOLE : 0) |
				   (label->seconds ? TIER_COMPAT_SECONDS : 0));
	encode_notes(label, &disk->notes);
	disk->crc = cpu_to_le32(tier_block_crc(block));
}

static void decode_seals(struct tier_label *label,
			 const struct tier_disk_label *disk)
{
	int own = tier_label_find(label, label->member_uuid);
	unsigned int m, s;

	label->sealed = le64_to_cpu(disk->compat) & TIER_COMPAT_SEALS;
	if (!label->sealed) {
		if (own >= 0)
			label->member[own].seal[0] = le32_to_cpu(disk->crc);
		return;
	}
	tier_for_each_member(label, m) {
		for (s = 0; s < TIER_SEALS; s++)
			label->member[m].seal[s] =
				le32_to_cpu(disk->seal[m][s]);
	}
}

static void decode_pool(struct tier_label *label,
			const struct tier_disk_label *disk)
{
	unsigned int i;

	label->incompat = le64_to_cpu(disk->incompat);
	label->epoch = le64_to_cpu(disk->epoch);
	label->tail = le64_to_cpu(disk->tail);
	label->committed = le64_to_cpu(disk->committed);
	label->committed_crc = le32_to_cpu(disk->committed_crc);
	label->reserve = le32_to_cpu(disk->reserve);
	label->slot_shift = disk->slot_shift;
	label->block_shift = disk->block_shift;
	label->phase = disk->phase;
	memcpy(label->name, disk->name, sizeof(label->name));

	for (i = 0; i < TIER_MAX_COPIES; i++) {
		label->copy[i].start = le64_to_cpu(disk->copy[i].start);
		label->copy[i].blocks = le32_to_cpu(disk->copy[i].blocks);
		label->copy[i].member = disk->copy[i].member;
		label->copy[i].flags = disk->copy[i].flags;
	}
	for (i = 0; i < TIER_MAX_MEMBERS; i++) {
		const struct tier_disk_member *from = &disk->member[i];
		struct tier_label_member *to = &label->member[i];

		if (!from->tier)
			continue;
		memcpy(to->uuid, from->uuid, TIER_UUID_SIZE);
		to->bytes = le64_to_cpu(from->bytes);
		to->generation = le64_to_cpu(from->generation);
		to->tier = from->tier;
		to->flags = from->flags;
	}
	decode_seals(label, disk);
	label->sole = le64_to_cpu(disk->compat) & TIER_COMPAT_SOLE;
	label->seconds = le64_to_cpu(disk->compat) & TIER_COMPAT_SECONDS;
	if (le64_to_cpu(disk->compat) & TIER_COMPAT_NOTES)
		decode_notes(label, &disk->notes);
}

static bool member_is_sound(const struct tier_label *label, unsigned int m)
{
	const struct tier_label_member *member = &label->member[m];
	u8 known = TIER_MEMBER_DRAINING | TIER_MEMBER_ADOPTED;

	if (label->incompat & TIER_INCOMPAT_PROTECT)
		known |= TIER_MEMBER_FAILED;
	return member->tier < TIER_LEVELS && !(member->flags & ~known) &&
	       member->generation <= label->generation &&
	       tier_member_fits(member->bytes, label->slot_shift) == 0 &&
	       tier_label_find(label, member->uuid) == (int)m;
}

static bool copies_overlap(const struct tier_label_copy *a,
			   const struct tier_label_copy *b)
{
	return a->member == b->member && a->start < b->start + b->blocks &&
	       b->start < a->start + a->blocks;
}

static bool copy_is_sound(const struct tier_label *label, unsigned int c)
{
	const struct tier_label_copy *copy = &label->copy[c];
	unsigned int other;
	u64 end;

	if (copy->member >= TIER_MAX_MEMBERS ||
	    !label->member[copy->member].tier ||
	    copy->flags & ~TIER_COPY_BEHIND)
		return false;

	end = (label->member[copy->member].bytes >> TIER_BLOCK_SHIFT) -
	      TIER_MARGIN_BLOCKS;
	if (copy->start < TIER_MARGIN_BLOCKS || copy->start > end ||
	    copy->blocks > end - copy->start ||
	    copy->blocks < TIER_MIN_RING_BLOCKS ||
	    copy->blocks > TIER_MAX_RING_BLOCKS ||
	    copy->blocks < label->committed - label->tail)
		return false;

	tier_for_each_copy(label, other) {
		if (other < c && copies_overlap(copy, &label->copy[other]))
			return false;
	}
	return true;
}

static bool label_is_sound(const struct tier_label *label)
{
	unsigned int i, current_copies = 0;

	if (label->slot_shift < TIER_MIN_SLOT_SHIFT ||
	    label->slot_shift > TIER_MAX_SLOT_SHIFT ||
	    label->block_shift < TIER_SECTOR_SHIFT ||
	    label->block_shift > TIER_BLOCK_SHIFT ||
	    label->phase > TIER_PHASE_UNMARKING ||
	    label->name[sizeof(label->name) - 1] ||
	    label->generation >= TIER_MAX_COUNTER ||
	    label->epoch > label->generation ||
	    label->committed >= TIER_MAX_COUNTER ||
	    label->tail >= label->committed ||
	    tier_label_find(label, label->member_uuid) < 0)
		return false;

	tier_for_each_member(label, i) {
		if (!member_is_sound(label, i))
			return false;
	}
	tier_for_each_copy(label, i) {
		if (!copy_is_sound(label, i))
			return false;
		current_copies += !(label->copy[i].flags & TIER_COPY_BEHIND);
	}
	return current_copies && label->reserve &&
	       label->reserve < tier_pool_slots(label);
}

int tier_label_decode(struct tier_label *label, const void *block)
{
	const struct tier_disk_label *disk = block;

	memset(label, 0, sizeof(*label));
	if (memcmp(disk->magic, TIER_LABEL_MAGIC, sizeof(disk->magic)))
		return -ENODATA;
	if (le32_to_cpu(disk->crc) != tier_block_crc(block))
		return -EUCLEAN;
	if (le32_to_cpu(disk->version) != TIER_FORMAT_VERSION ||
	    le64_to_cpu(disk->incompat) & ~(u64)TIER_INCOMPAT_KNOWN)
		return -EOPNOTSUPP;

	memcpy(label->pool_uuid, disk->pool_uuid, TIER_UUID_SIZE);
	memcpy(label->member_uuid, disk->member_uuid, TIER_UUID_SIZE);
	label->generation = le64_to_cpu(disk->generation);
	if (!label->generation)
		return 0;

	decode_pool(label, disk);
	return label_is_sound(label) ? 0 : -EUCLEAN;
}
