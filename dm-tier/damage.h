/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: Damage
 *
 * Ranges of volumes that a drain cannot read, and those that it was told to give
 * up. A lost range reads as errors until it is written. The table of them is
 * committed with the moves that lose data and the writes that replace it.
 */
#ifndef DM_TIER_DAMAGE_H
#define DM_TIER_DAMAGE_H

#include "format/losses.h"
#include "volume.h"

/* Takes the lost ranges that the store has loaded. tier_free() ends it. */
struct tier_damage *tier_damage_create(struct tier_pool *pool);

static inline struct tier_range tier_range_of(const struct tier_volume *volume,
					      sector_t sector, u32 sectors)
{
	return (struct tier_range){ sector, sectors, volume->id };
}

/* The rest need the pool's lock. */
bool tier_is_lost(struct tier_volume *volume, sector_t sector, u32 sectors);
/* False, with nothing changed, if there are too many lost ranges. */
bool tier_give_up(struct tier_volume *volume, sector_t sector, u32 sectors);
bool tier_regain(struct tier_volume *volume, sector_t sector, u32 sectors);

void tier_note_unreadable(struct tier_volume *volume, sector_t sector,
			  u32 sectors, bool unreadable);
bool tier_is_unreadable(struct tier_volume *volume, sector_t sector,
			u32 sectors);
void tier_forget_unreadable(struct tier_damage *damage);

const struct tier_losses *tier_lost_ranges(const struct tier_damage *damage);
const struct tier_losses *
tier_unreadable_ranges(const struct tier_damage *damage);
void tier_damage_drop_volume(struct tier_volume *volume);
/* With the store lock too. Returns whether it gave the store a new table. */
bool tier_damage_seal(struct tier_damage *damage);

#endif
