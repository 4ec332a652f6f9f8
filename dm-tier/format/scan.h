/* SPDX-License-Identifier: GPL-2.0 */
/* Reads the write log back. */
#ifndef DM_TIER_FORMAT_SCAN_H
#define DM_TIER_FORMAT_SCAN_H

#include "format/store-types.h"

/*
 * For a store whose log has been replayed. Builds the index of dirty lines, and applies
 * the changes that only notes have. What cannot be read is no error: it leaves lines
 * damaged, or the write log incomplete.
 */
int tier_wlog_scan(struct tier_store *store, struct tier_error *error);

#endif
