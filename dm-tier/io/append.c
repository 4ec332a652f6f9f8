// SPDX-License-Identifier: GPL-2.0
#include "io/append.h"
#include "journal/commit.h"

static struct tier_appender *find_appender(struct tier_appenders *all,
					   vslot_t slot)
{
	struct tier_appender *a;

	for (a = all->appender; a < all->appender + TIER_APPENDERS; a++) {
		/* It may have been given fewer slots than it asked for. */
		if (slot > a->slot && slot - a->slot <= a->window)
			return a;
	}
	a = &all->appender[all->oldest++ % TIER_APPENDERS];
	a->window = 0;
	return a;
}

u32 tier_append_slots(struct tier_appenders *all, struct tier_journal *journal,
		      const struct tier_vmap *volume, vslot_t slot)
{
	struct tier_appender *a = find_appender(all, slot);
	u64 commits = tier_commit_count(journal);
	u32 chunk = BIT(tier_map_chunk(journal->map));
	u32 most;

	tier_map_assert_locked(journal->map);
	/* With no commit between its slots, a writer has none to be spared. */
	a->window = a->commits == commits ? 1 : clamp(2 * a->window, 1U, chunk);
	a->commits = commits;
	a->slot = slot;

	most = min(a->window,
		   tier_chunk_rest(volume, slot, tier_map_chunk(journal->map)));
	return tier_slot_run(volume, slot, TIER_UNMAPPED, most);
}
