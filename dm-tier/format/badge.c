// SPDX-License-Identifier: GPL-2.0
#include "format/badge.h"

static_assert(sizeof(struct tier_disk_badge) == BIT(TIER_SECTOR_SHIFT));

/* Big-endian: the magic, cycle 0, version 2, and a length of 512. */
static const u8 borrowed_header[] = {
	0xfe, 0xed, 0xba, 0xbe, 0, 0, 0, 0, 0, 0, 0, 2, 0, 0, 2, 0,
};

/* The last byte of the record's format, which must be one of three. */
#define BORROWED_FORMAT 299

bool tier_is_badge(const void *sector)
{
	const struct tier_disk_badge *badge = sector;

	return !memcmp(badge->magic, TIER_BADGE_MAGIC, sizeof(badge->magic));
}

bool tier_badge_matches(const struct tier_disk_badge *badge,
			const struct tier_label *label)
{
	return tier_is_badge(badge) &&
	       !memcmp(badge->member_uuid, label->member_uuid, TIER_UUID_SIZE);
}

bool tier_badge_is_wiped(const struct tier_disk_badge *badge)
{
	return tier_is_zero(badge->borrowed_magic,
			    sizeof(badge->borrowed_magic));
}

bool tier_badge_is_whole(const struct tier_disk_badge *badge)
{
	return !memcmp(badge, borrowed_header, sizeof(borrowed_header)) &&
	       badge->borrowed[BORROWED_FORMAT] == 1;
}

int tier_read_end(struct tier_host *host, void *device, u64 bytes, void *data,
		  u32 *crc)
{
	int r = tier_read_blocks(host, device,
				 (bytes >> TIER_BLOCK_SHIFT) - TIER_END_BLOCKS,
				 TIER_END_BLOCKS, data);

	*crc = r ? 0 : crc32c(U32_MAX, data, TIER_END_BLOCKS * TIER_BLOCK_SIZE);
	return r;
}

int tier_badge_write(struct tier_host *host, void *device,
		     const struct tier_label *label, unsigned int m)
{
	struct tier_disk_badge *badge = tier_alloc_blocks(TIER_END_BLOCKS);
	const struct tier_label_member *member = &label->member[m];
	u32 end_crc;
	int r;

	if (!badge)
		return -ENOMEM;
	r = tier_read_end(host, device, member->bytes, badge, &end_crc);
	memset(badge, 0, TIER_BLOCK_SIZE);
	memcpy(badge, borrowed_header, sizeof(borrowed_header));
	badge->borrowed[BORROWED_FORMAT] = 1;
	memcpy(badge->member_uuid, member->uuid, TIER_UUID_SIZE);
	memcpy(badge->magic, TIER_BADGE_MAGIC, sizeof(badge->magic));
	memcpy(badge->pool_uuid, label->pool_uuid, TIER_UUID_SIZE);
	badge->bytes = cpu_to_le64(r ? 0 : member->bytes);
	badge->end_crc = cpu_to_le32(end_crc);
	r = tier_write_block(host, device, TIER_BADGE_BLOCK, badge);
	tier_free(badge);
	return r;
}
