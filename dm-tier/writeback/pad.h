/* SPDX-License-Identifier: GPL-2.0 */
/* Makes room among the parts, by zeroing what is unwritten of slots on the slowest tier. */
#ifndef DM_TIER_WRITEBACK_PAD_H
#define DM_TIER_WRITEBACK_PAD_H

#include "writeback/destage.h"

/* For the steward: starts on one gap, from *@cursor on, if the parts are near their limit. */
void tier_pad_some(struct tier_destager *destager, struct tier_map *map,
		   u64 *cursor);

#endif
