// SPDX-License-Identifier: GPL-2.0
#include "format/parts.h"
#include "format/layout.h"

void tier_parts_shape(struct tier_parts *parts, unsigned int slot_shift)
{
	u32 grains = min(1U << (slot_shift - TIER_BLOCK_SHIFT),
			 TIER_MAX_GRAINS);

	parts->grains = grains;
	parts->grain_shift = slot_shift - TIER_SECTOR_SHIFT - ilog2(grains);
}

size_t tier_part_bytes(const struct tier_parts *parts)
{
	return sizeof(struct tier_part) +
	       BITS_TO_LONGS(parts->grains) * sizeof(long);
}

/* A sweep gives the runs or the bits, whichever are shorter. */
static u32 weight_for(const struct tier_parts *parts, u32 runs)
{
	return TIER_PART_WEIGHT - 1 +
	       min_t(u32, runs, DIV_ROUND_UP(parts->grains, 32));
}

u32 tier_part_most_weight(const struct tier_parts *parts)
{
	return weight_for(parts, parts->grains);
}

struct tier_part *tier_part_from(const struct tier_parts *parts, u64 key)
{
	struct tier_node *before,
		*node = tier_tree_seek(&parts->root, key, &before);

	return node ? container_of(node, struct tier_part, node) : NULL;
}

struct tier_part *tier_part_find(const struct tier_parts *parts, u16 volume,
				 vslot_t slot)
{
	struct tier_part *part = tier_part_from(parts, tier_key(volume, slot));

	return part && part->node.key == tier_key(volume, slot) ? part : NULL;
}

void tier_part_add(struct tier_parts *parts, struct tier_part *part, u16 volume,
		   vslot_t slot, unsigned long *partial)
{
	part->node.key = tier_key(volume, slot);
	tier_tree_add(&parts->root, &part->node);
	parts->count++;
	parts->weight += weight_for(parts, 0);
	set_bit(slot, partial);
}

static void remove_part(struct tier_parts *parts, struct tier_part *part,
			unsigned long *partial)
{
	/* Who finds it clear sees the change of the map that came before. */
	clear_bit_unlock(tier_key_address(part->node.key), partial);
	rb_erase(&part->node.rb, &parts->root);
	parts->count--;
	parts->weight -= weight_for(parts, part->runs);
	tier_free(part);
}

void tier_part_mark(struct tier_parts *parts, struct tier_part *part, u32 grain,
		    u32 grains, bool written, unsigned long *partial)
{
	unsigned long carry = 0;
	u32 i;

	if (written)
		bitmap_set(part->bits, grain, grains);
	else
		bitmap_clear(part->bits, grain, grains);

	parts->weight -= weight_for(parts, part->runs);
	part->runs = 0;
	part->written = 0;
	for (i = 0; i < BITS_TO_LONGS(parts->grains); i++) {
		unsigned long word = part->bits[i];

		part->written += hweight_long(word);
		part->runs += hweight_long(word & ~(word << 1 | carry));
		carry = word >> (BITS_PER_LONG - 1);
	}
	parts->weight += weight_for(parts, part->runs);
	if (part->written == parts->grains)
		remove_part(parts, part, partial);
}

void tier_parts_drop(struct tier_parts *parts, u16 volume, vslot_t slot,
		     u32 count, unsigned long *partial)
{
	vslot_t end = slot + count;

	while ((slot = find_next_bit(partial, end, slot)) < end)
		remove_part(parts, tier_part_find(parts, volume, slot),
			    partial);
}

u32 tier_part_run(const struct tier_parts *parts, const struct tier_part *part,
		  u32 offset, u32 most, bool *written)
{
	u32 end, grain = offset >> parts->grain_shift;

	*written = !part || test_bit(grain, part->bits);
	if (!part)
		return most;
	end = *written ? find_next_zero_bit(part->bits, parts->grains, grain) :
			 find_next_bit(part->bits, parts->grains, grain);
	return min(most, (end << parts->grain_shift) - offset);
}
