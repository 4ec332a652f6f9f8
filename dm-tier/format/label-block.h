/* SPDX-License-Identifier: GPL-2.0 */
/* A label as the bytes of its block. What is read is trusted in nothing. */
#ifndef DM_TIER_FORMAT_LABEL_BLOCK_H
#define DM_TIER_FORMAT_LABEL_BLOCK_H

#include "format/label.h"

void tier_label_encode(const struct tier_label *label,
		       const u8 member_uuid[TIER_UUID_SIZE], void *block);
void tier_claim_encode(const u8 pool_uuid[TIER_UUID_SIZE],
		       const u8 member_uuid[TIER_UUID_SIZE], void *block);

/*
 * Checks every field. Returns -ENODATA if the block is no label, -EUCLEAN if it
 * is damaged, and -EOPNOTSUPP if it is whole but of a later format.
 */
int tier_label_decode(struct tier_label *label, const void *block);

#endif
