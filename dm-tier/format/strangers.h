/* SPDX-License-Identifier: GPL-2.0 */
/* The signatures of others, as far as the module must know them by itself. */
#ifndef DM_TIER_FORMAT_STRANGERS_H
#define DM_TIER_FORMAT_STRANGERS_H

#include "format/badge.h"

/* Each leaves @found alone if it finds nothing. */
void tier_stranger_at_start(const u8 *first_mib, struct tier_signature *found);
/* @end is what tier_read_end() gave. */
void tier_stranger_at_end(const u8 *end, u64 bytes, unsigned int block_shift,
			  struct tier_signature *found);

#endif
