// SPDX-License-Identifier: GPL-2.0
#include "journal/homes.h"
#include "device/flush.h"
#include "journal/commit.h"
#include "map/stock.h"
#include "space/homes.h"
#include "space/pairs.h"

static bool record_home(struct tier_map *map, struct tier_vmap *volume,
			mslot_t place)
{
	struct tier_space *space = tier_map_space(map);
	unsigned long flags = tier_map_lock(map);
	mslot_t home = tier_good_home(space, place);
	bool fit = home && !tier_second(space, place) &&
		   !tier_space_fenced(space, home) &&
		   tier_seconds_fit(space, 1);

	if (fit) {
		bool unsure = tier_home_unsure(space, place);

		tier_seconds_claim(space, home, 1);
		tier_pair(space, volume, place, tier_home_take(space, place));
		tier_pair_set_unsure(space, place, unsure);
	}
	tier_map_unlock(map, flags);
	return fit;
}

/* Returns whether there were any. */
static bool record_homes(struct tier_map *map)
{
	mslot_t at = TIER_UNMAPPED;
	u32 budget = U32_MAX;
	bool any = false;
	vslot_t slot;
	u16 id;

	while (tier_space_next_resident(tier_map_space(map), &at, &budget, &id,
					&slot)) {
		any |= record_home(map, map->view.volume[id], at);
		at = tier_mslot_add(at, 1);
		cond_resched();
	}
	return any;
}

/* A member that has failed a flush may lack writes that the other place has. */
static mslot_t first_unsure(struct tier_map *map)
{
	unsigned int m;

	for (m = 0; m < TIER_MAX_MEMBERS; m++) {
		if (tier_flush_doubted(map->members, m) &&
		    tier_stock_has_pairs(map, BIT(m)))
			return TIER_UNMAPPED;
	}
	return tier_first_unsure(tier_map_space(map));
}

static int save(struct tier_store *store, struct tier_map *map)
{
	int r = record_homes(map) ? tier_store_sweep(store) : 0;

	if (r || !tier_stock_has_pairs(map, TIER_ALL_MEMBERS))
		return r;
	r = tier_store_begin(store);
	if (r)
		return r;
	tier_put_settled(&store->log, first_unsure(map));
	return tier_store_commit(store);
}

void tier_journal_save_homes(struct tier_journal *journal)
{
	struct tier_map *map = journal->map;

	if (!tier_journal_may_write(journal) || tier_commit(journal))
		return;
	tier_flush_wait(map->members, 0, tier_stock_flushable(map));
	tier_journal_result(journal, save(tier_journal_store(journal), map));
}
