// SPDX-License-Identifier: GPL-2.0
#include "format/strangers.h"

#define MD_MAGIC "\xfc\x4e\x2b\xa9"
#define MD_NAME "linux_raid_member signature"
#define GPT_MAGIC "EFI PART"
#define GPT_NAME "gpt partition table"
#define MBR_ENTRIES 446

struct stranger {
	u32 offset;
	const char *magic;
	const char *name;
};

/*
 * Whatever lies outside the labels gives itself away. These can fit within a
 * label's block, where they would pass for damage, or are common.
 */
static const struct stranger at_start[] = {
	{ 0, "XFSB", "xfs file system" },
	{ 0, "LUKS\xba\xbe", "crypto_LUKS signature" },
	{ 0, MD_MAGIC, MD_NAME },
	{ 0, "LABELONE", "LVM2_member signature" },
	{ 0, "hsqs", "squashfs file system" },
	{ 0, "bluestore block", "ceph_bluestore signature" },
	{ 0, "integrt", "DM_integrity signature" },
	{ 0, "verity", "DM_verity_hash signature" },
	{ 0, "dmvdo001", "vdo signature" },
	{ 0, "SnAp", "DM_snapshot_cow signature" },
	{ 0, "QFI\xfb", "qcow image" },
	{ 3, "NTFS    ", "ntfs file system" },
	{ 3, "EXFAT   ", "exfat file system" },
	{ 32, "ORCLDISK", "oracleasm signature" },
	{ 54, "FAT1", "vfat file system" },
	{ 82, "FAT32", "vfat file system" },
	{ 512, GPT_MAGIC, GPT_NAME },
	{ 512, "LABELONE", "LVM2_member signature" },
	{ 1024, "LABELONE", "LVM2_member signature" },
	{ 1024, "\x10\x20\xf5\xf2", "f2fs file system" },
	{ 1024, "\xe2\xe1\xf5\xe0", "erofs file system" },
	{ 1080, "\x53\xef", "ext2, ext3 or ext4 file system" },
	{ 1536, "LABELONE", "LVM2_member signature" },
	{ 4086, "SWAPSPACE2", "swap signature" },
	{ 4086, "S1SUSPEND", "swsuspend signature" },
	{ 4096, GPT_MAGIC, GPT_NAME },
	{ 4096, MD_MAGIC, MD_NAME },
	{ 4120, "\xc6\x85\x73\xf6\x4e\x1a\x45\xca", "bcache signature" },
	{ 16374, "SWAPSPACE2", "swap signature" },
	{ 32769, "CD001", "iso9660 file system" },
	{ 65526, "SWAPSPACE2", "swap signature" },
	{ 65600, "_BHRfS_M", "btrfs file system" },
};

static bool has(const u8 *data, const char *magic)
{
	return !memcmp(data, magic, strlen(magic));
}

/* fdisk keeps the bytes before its table, which may be those of a label. */
static bool is_mbr(const u8 *sector)
{
	unsigned int i;

	for (i = 0; i < 4; i++) {
		if (sector[MBR_ENTRIES + 16 * i] & 0x7f)
			return false;
	}
	return has(sector + 510, "\x55\xaa");
}

static void report(struct tier_signature *found, const char *name,
		   bool component)
{
	tier_text_set(found->text, sizeof(found->text), name);
	found->component = component;
}

void tier_stranger_at_start(const u8 *first_mib, struct tier_signature *found)
{
	const struct stranger *s;

	for (s = at_start; s < at_start + ARRAY_SIZE(at_start); s++) {
		if (has(first_mib + s->offset, s->magic)) {
			report(found, s->name, false);
			return;
		}
	}
	if (is_mbr(first_mib))
		report(found, "dos partition table", false);
}

/* The device's last bytes, short of a whole block, were not read. */
static bool end_has(const u8 *end, u64 bytes, u64 offset, const char *magic)
{
	u64 known = bytes & ~(u64)(TIER_BLOCK_SIZE - 1);
	u64 start = known - (u64)TIER_END_BLOCKS * TIER_BLOCK_SIZE;

	return offset < known && has(end + (offset - start), magic);
}

void tier_stranger_at_end(const u8 *end, u64 bytes, unsigned int block_shift,
			  struct tier_signature *found)
{
	u64 md_0_90 = (bytes & ~0xffffULL) - 0x10000;
	u64 md_1_0 = (bytes - 0x2000) & ~0xfffULL;

	if (end_has(end, bytes, md_1_0, MD_MAGIC) ||
	    end_has(end, bytes, md_0_90, MD_MAGIC) ||
	    end_has(end, bytes, md_0_90, "\xa9\x2b\x4e\xfc"))
		report(found, MD_NAME, true);
	else if (end_has(end, bytes, bytes - 512, "\xde\x11\xde\x11"))
		report(found, "ddf_raid_member signature", true);
	else if (end_has(end, bytes, bytes - 2 * BIT(block_shift),
			 "Intel Raid ISM"))
		report(found, "isw_raid_member signature", true);
	else if (end_has(end, bytes, (bytes & ~0xfffULL) - 4096 + 60,
			 "\x83\x74\x02"))
		report(found, "drbd signature", true);
	else if (end_has(end, bytes, bytes - BIT(block_shift), GPT_MAGIC))
		report(found, GPT_NAME, false);
}
