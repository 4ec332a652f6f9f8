// SPDX-License-Identifier: GPL-2.0
#include "append.h"
#include "commit.h"
#include "volume.h"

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

u32 tier_append_slots(struct tier_volume *volume, vslot_t slot)
{
	struct tier_appender *a = find_appender(&volume->appenders, slot);
	u64 commits = tier_commit_count(volume->pool->committer);
	u32 chunk = BIT(tier_chunk_shift(volume->pool));
	u32 most;

	lockdep_assert_held(&volume->pool->lock);
	/* With no commit between its slots, a writer has none to be spared. */
	a->window = a->commits == commits ? 1 : clamp(2 * a->window, 1U, chunk);
	a->commits = commits;
	a->slot = slot;

	most = min3(a->window, chunk - slot % chunk, volume->slots - slot);
	return tier_slot_run(volume, slot, TIER_UNMAPPED, most);
}
