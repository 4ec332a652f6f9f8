/* SPDX-License-Identifier: GPL-2.0 */
/* What a read finds in front of a slot's place. */
#ifndef DM_TIER_IO_COVER_H
#define DM_TIER_IO_COVER_H

#include "io/request.h"

enum tier_cover_kind {
	TIER_COVER_NONE,
	TIER_COVER_LINE,
	TIER_COVER_LOST,
};

struct tier_cover {
	enum tier_cover_kind kind;
	u32 sectors;
	struct tier_spot spot; /* of a line; good while the read is in its gate */
};

/*
 * With the map lock: for as many of @most sectors, within one slot, as are alike. If a
 * line has @failed the read, only its slot is left to try.
 */
struct tier_cover tier_cover_of(const struct tier_io *io, sector_t sector,
				u32 most, bool failed);

#endif
