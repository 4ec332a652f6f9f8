// SPDX-License-Identifier: GPL-2.0
#include "format/host.h"

#define CRC_START offsetof(struct tier_disk_label, crc)
#define CRC_END (CRC_START + sizeof(__le32))

static_assert(offsetof(struct tier_disk_block, crc) == CRC_START);
static_assert(sizeof(struct tier_disk_block) == TIER_BLOCK_SIZE);
static_assert(sizeof(struct tier_disk_label) <= TIER_BLOCK_SIZE);

int tier_fail(struct tier_error *error, int code, const char *cause,
	      const char *detail, ...)
{
	va_list args;

	error->cause = cause;
	va_start(args, detail);
	vsnprintf(error->detail, sizeof(error->detail), detail, args);
	va_end(args);
	return code;
}

int tier_read_blocks(struct tier_host *host, void *device, u64 block, u32 count,
		     void *data)
{
	struct tier_transfer t = {
		.device = device,
		.data = data,
		.block = block,
		.count = count,
	};

	host->transfer(host, &t, 1);
	return t.error;
}

int tier_write_block(struct tier_host *host, void *device, u64 block,
		     void *data)
{
	struct tier_transfer t = {
		.device = device,
		.data = data,
		.block = block,
		.count = 1,
		.write = true,
	};

	host->transfer(host, &t, 1);
	return t.error;
}

bool tier_is_zero(const void *data, size_t bytes)
{
	const u8 *byte = data;

	return !*byte && !memcmp(byte, byte + 1, bytes - 1);
}

void *tier_alloc_blocks(u32 count)
{
	size_t bytes = (size_t)count << TIER_BLOCK_SHIFT;
#ifdef __KERNEL__
	return __vmalloc(bytes, GFP_KERNEL | __GFP_ZERO | __GFP_NOWARN |
					__GFP_RETRY_MAYFAIL);
#else
	void *blocks = aligned_alloc(TIER_BLOCK_SIZE, bytes);

	return blocks ? memset(blocks, 0, bytes) : NULL;
#endif
}

u32 tier_block_crc(const void *block)
{
	const u8 *bytes = block;
	u32 crc = crc32c(U32_MAX, bytes, CRC_START);

	return ~crc32c(crc, bytes + CRC_END, TIER_BLOCK_SIZE - CRC_END);
}
