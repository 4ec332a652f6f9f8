/* SPDX-License-Identifier: GPL-2.0 */
#ifndef TESTS_FUZZ_H
#define TESTS_FUZZ_H

#include <assert.h>

#include "support/unit/store-churn.h"

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

/* Labels and log blocks alike. */
static inline u32 fix_checksum(void *block)
{
	u32 crc = tier_block_crc(block);

	((struct tier_disk_label *)block)->crc = cpu_to_le32(crc);
	return crc;
}

static inline void assert_explained(const struct tier_error *error)
{
	assert(error->cause[0] && error->detail[0]);
}

/*
 * What the module takes for granted in a loaded pool, worked out afresh: each
 * place and second place lies on a member, clear of its margins, the log and all
 * others.
 */
void assert_safe_to_serve(const struct tier_store *store);

#endif
