// SPDX-License-Identifier: GPL-2.0
#include "support/unit/store-assert.h"
#include "format/label-block.h"

#define FORGE(field, forged)                                                \
	((struct forgery){ offsetof(struct tier_disk_label, field),         \
			   sizeof(((struct tier_disk_label *)NULL)->field), \
			   #field, forged })

struct forgery {
	size_t offset;
	size_t size;
	const char *name;
	u64 value;
};

static u8 block[TIER_BLOCK_SIZE];
static struct tier_label original, label;

static int encode(void **unused)
{
	struct rig *rig = churn_pool(1);

	original = rig->store->label;
	memcpy(original.member_uuid, original.member[1].uuid, TIER_UUID_SIZE);
	tier_label_encode(&original, original.member_uuid, block);
	rig_destroy(rig);
	return 0;
}

/* Decodes the label with one field changed, and its checksum right. */
static int decode_forged(struct forgery forgery)
{
	u8 copy[TIER_BLOCK_SIZE];
	__le64 value = cpu_to_le64(forgery.value);

	memcpy(copy, block, sizeof(copy));
	memcpy(copy + forgery.offset, &value, forgery.size);
	((struct tier_disk_label *)copy)->crc =
		cpu_to_le32(tier_block_crc(copy));
	return tier_label_decode(&label, copy);
}

static void the_checksum_is_crc32c(void **unused)
{
	assert_int_equal(~crc32c(U32_MAX, "123456789", 9), 0xe3069283);
}

static void a_label_decodes_as_it_was_encoded(void **unused)
{
	assert_ok(tier_label_decode(&label, block));
	assert_memory_equal(&label, &original, sizeof(label));
}

static void any_flipped_bit_is_noticed(void **unused)
{
	unsigned int byte;

	for (byte = 0; byte < sizeof(block); byte++) {
		block[byte] ^= BIT(byte % 8);
		assert_int_equal(tier_label_decode(&label, block),
				 byte < 8 ? -ENODATA : -EUCLEAN);
		block[byte] ^= BIT(byte % 8);
	}
}

static void a_field_out_of_range_is_refused(void **unused)
{
	const struct forgery forgeries[] = {
		FORGE(generation, TIER_MAX_COUNTER),
		FORGE(epoch, 1000),
		FORGE(tail, 1),
		FORGE(committed, 0),
		FORGE(committed, TIER_MIN_RING_BLOCKS + 1),
		FORGE(reserve, 0),
		FORGE(reserve, U32_MAX),
		FORGE(slot_shift, TIER_MIN_SLOT_SHIFT - 1),
		FORGE(slot_shift, TIER_MAX_SLOT_SHIFT),
		FORGE(slot_shift, 64),
		FORGE(block_shift, 8),
		FORGE(block_shift, 13),
		FORGE(phase, TIER_PHASE_UNMARKING + 1),
		FORGE(name[TIER_POOL_NAME_SIZE - 1], 'x'),
		FORGE(member_uuid[6], 0),
		FORGE(member[0].tier, 0),
		FORGE(member[2].tier, TIER_LEVELS),
		FORGE(member[2].flags, 0x80),
		FORGE(member[2].bytes, TIER_MIN_MEMBER_BYTES - 1),
		FORGE(member[2].bytes, U64_MAX),
		FORGE(member[2].generation, 1000),
		FORGE(copy[0].member, 3),
		FORGE(copy[0].member, TIER_MAX_MEMBERS),
		FORGE(copy[0].member, 1), /* on top of the other */
		FORGE(copy[0].start, TIER_MARGIN_BLOCKS - 1),
		FORGE(copy[0].start, 21 * TIER_MARGIN_BLOCKS + 1),
		FORGE(copy[0].start, U64_MAX),
		FORGE(copy[0].blocks, TIER_MIN_RING_BLOCKS - 1),
		FORGE(copy[0].blocks, U32_MAX),
		FORGE(copy[0].flags, 0x80),
	};
	unsigned int i;

	assert_ok(decode_forged(FORGE(reserve, 3)));
	for (i = 0; i < ARRAY_SIZE(forgeries); i++) {
		if (decode_forged(forgeries[i]) != -EUCLEAN)
			fail_msg("%s may be %llu", forgeries[i].name,
				 forgeries[i].value);
	}
}

static void a_later_format_is_told_from_damage(void **unused)
{
	assert_int_equal(decode_forged(FORGE(version, 2)), -EOPNOTSUPP);
	assert_int_equal(decode_forged(
				 FORGE(incompat, TIER_INCOMPAT_KNOWN + 1)),
			 -EOPNOTSUPP);
	assert_ok(decode_forged(FORGE(compat, U64_MAX)));
}

static void a_claim_lies_in_one_sector(void **unused)
{
	u8 claim[TIER_BLOCK_SIZE];

	tier_claim_encode(original.pool_uuid, original.member_uuid, claim);
	memset(claim + 512, 0, sizeof(claim) - 512);
	assert_ok(tier_label_decode(&label, claim));
	assert_int_equal(label.generation, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_checksum_is_crc32c),
		cmocka_unit_test(a_label_decodes_as_it_was_encoded),
		cmocka_unit_test(any_flipped_bit_is_noticed),
		cmocka_unit_test(a_field_out_of_range_is_refused),
		cmocka_unit_test(a_later_format_is_told_from_damage),
		cmocka_unit_test(a_claim_lies_in_one_sector),
	};

	return cmocka_run_group_tests(tests, encode, NULL);
}
