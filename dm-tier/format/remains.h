/* SPDX-License-Identifier: GPL-2.0 */
/* What can still be read of a loaded pool whose members are failed or missing. */
#ifndef DM_TIER_FORMAT_REMAINS_H
#define DM_TIER_FORMAT_REMAINS_H

#include "format/store-types.h"

/* A bit for each member that has no device. */
unsigned long tier_store_missing(const struct tier_store *store);

/*
 * The place to read, or TIER_UNMAPPED. A place on one of the members that are @out,
 * having failed or being @missing, is believed only if it has no second.
 */
static inline mslot_t tier_source(mslot_t place, mslot_t second,
				  unsigned long out, unsigned long missing)
{
	if (second && tier_mslot_on(place, out))
		return tier_mslot_on(second, out) ? TIER_UNMAPPED : second;
	return tier_mslot_on(place, missing) ? TIER_UNMAPPED : place;
}

/* The same for a mapped place of this store. */
mslot_t tier_store_source(const struct tier_store *store, mslot_t place);
/* Whether a slot may have had newer data, or another place, in a write log that is lost. */
bool tier_store_doubts(const struct tier_store *store, u16 volume,
		       vslot_t slot);
/* Such slots, and mapped ones that have no place to read. */
u64 tier_store_stranded(const struct tier_store *store);
/* Whether the pool may take writes unasked, without the members that it lacks. */
bool tier_store_may_go_on(const struct tier_store *store);

/* For whole sectors. */
void tier_poison_fill(const struct tier_label *label, void *data, size_t bytes);
/* @poison is a sector that was so filled. */
bool tier_is_poison(const void *poison, const void *sector);

#endif
