// SPDX-License-Identifier: GPL-2.0
#include "format/remains.h"

unsigned long tier_store_missing(const struct tier_store *store)
{
	unsigned long members = 0;
	unsigned int m;

	tier_for_each_member(&store->label, m)
		__assign_bit(m, &members, !store->device[m]);
	return members;
}

static mslot_t second_of(const struct tier_store *store, mslot_t place)
{
	if (store->host->second)
		return store->host->second(store->host, place);
	return tier_seconds_get(&store->state.seconds, place);
}

static unsigned long members_out(const struct tier_store *store)
{
	return tier_store_missing(store) |
	       tier_label_flagged(&store->label, TIER_MEMBER_FAILED);
}

mslot_t tier_store_source(const struct tier_store *store, mslot_t place)
{
	unsigned int m = tier_mslot_member(place);

	if (store->device[m] &&
	    !(store->label.member[m].flags & TIER_MEMBER_FAILED))
		return place;
	return tier_source(place, second_of(store, place), members_out(store),
			   tier_store_missing(store));
}

bool tier_store_doubts(const struct tier_store *store, u16 volume, vslot_t slot)
{
	const struct tier_wlog_state *wlog = &store->state.wlog;

	return tier_wlog_in_doubt(wlog) &&
	       tier_is_leased(&wlog->leases, volume, slot, 1);
}

u64 tier_store_stranded(const struct tier_store *store)
{
	u64 slots = 0;
	unsigned int v;
	vslot_t slot;

	tier_for_each_volume(&store->state, v) {
		const struct tier_volume_state *volume = store->state.volume[v];

		for (slot = 0; slot < volume->slots; slot++) {
			mslot_t place = volume->map[slot];

			slots += (place && !tier_store_source(store, place)) ||
				 tier_store_doubts(store, v, slot);
			if (!(slot & U16_MAX))
				tier_yield();
		}
	}
	return slots;
}

bool tier_store_may_go_on(const struct tier_store *store)
{
	return !(tier_store_missing(store) & tier_witness(&store->label)) &&
	       !tier_store_stranded(store);
}

void tier_poison_fill(const struct tier_label *label, void *data, size_t bytes)
{
	size_t at;

	memset(data, 0, bytes);
	for (at = 0; at < bytes; at += BIT(TIER_SECTOR_SHIFT)) {
		struct tier_disk_poison *poison = (void *)((u8 *)data + at);

		memcpy(poison->magic, TIER_POISON_MAGIC, sizeof(poison->magic));
		memcpy(poison->pool_uuid, label->pool_uuid, TIER_UUID_SIZE);
	}
}

bool tier_is_poison(const void *poison, const void *sector)
{
	return !memcmp(poison, sector, sizeof(struct tier_disk_poison));
}
