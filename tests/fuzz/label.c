// SPDX-License-Identifier: GPL-2.0
/* The input is XORed into a sound label, whose checksum is then put right. */
#include "fuzz.h"
#include "format/label-block.h"

static void assert_geometry_sound(const struct tier_label *label)
{
	u32 ring = tier_ring_blocks(label);
	unsigned int i;

	assert(tier_pool_capacity(label) < tier_pool_slots(label));
	assert(2 * tier_sweep_blocks(tier_ring_slots(ring)) < ring);
	tier_for_each_member(label, i) {
		struct tier_span span = tier_member_span(label, i);

		assert(span.first && span.first < span.end);
		assert(span.end <= TIER_MAX_MEMBER_SLOTS);
	}
	tier_for_each_copy(label, i) {
		const struct tier_label_copy *copy = &label->copy[i];
		struct tier_span span = tier_copy_span(label, copy);

		assert(span.first <= span.end);
		assert(copy->start + copy->blocks <
		       label->member[copy->member].bytes / TIER_BLOCK_SIZE);
	}
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	static struct rig *rig;
	u8 block[TIER_BLOCK_SIZE], again[TIER_BLOCK_SIZE];
	struct tier_label label;
	size_t i;

	if (!rig)
		rig = churn_pool(1);
	memcpy(block, rig_block(&rig->disk[0], 0), sizeof(block));
	for (i = 0; i < min(size, sizeof(block)); i++)
		block[i] ^= data[i];
	fix_checksum(block);
	if (tier_label_decode(&label, block) || !label.generation)
		return 0;

	assert_geometry_sound(&label);
	tier_label_encode(&label, label.member_uuid, block);
	assert(!tier_label_decode(&label, block));
	tier_label_encode(&label, label.member_uuid, again);
	assert(!memcmp(block, again, sizeof(block)));
	return 0;
}
