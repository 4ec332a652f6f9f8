// SPDX-License-Identifier: GPL-2.0
#include "live/protection.h"

#include <unistd.h>

#include "util/monotonic.h"
#include "util/progress.h"
#include "util/units.h"

#define POLL_US 200000
#define PATIENCE_MS 10000

u64 volume_claim(const struct pool *pool, const struct pool_volume *volume)
{
	u64 slot = slot_size_of(pool);

	return DIV_ROUND_UP(volume->bytes, slot) * slot;
}

u64 protected_bytes(const struct pool *pool)
{
	u64 bytes = 0;

	for (unsigned int v = 0; v < pool->nr_volumes; v++) {
		if (pool->volume[v].protect)
			bytes += volume_claim(pool, &pool->volume[v]);
	}
	return bytes;
}

u64 protected_spare(const struct pool *pool)
{
	u64 capacity = tier_number(pool->devno, "protected_capacity_bytes");

	return capacity - min(capacity, protected_bytes(pool));
}

u64 protected_exposure(const struct pool *pool)
{
	u64 bytes = 0;

	for (unsigned int v = 0; v < pool->nr_volumes; v++) {
		if (pool->volume[v].protect)
			bytes += pool->volume[v].unprotected_bytes;
	}
	return bytes;
}

unsigned int slowest_tier(const struct pool *pool)
{
	return pool->member[pool->nr_members - 1].tier;
}

int protection_check_room(const struct pool *pool, const char *volume,
			  u64 bytes)
{
	u64 spare = protected_spare(pool);

	if (pool_require_protection(pool))
		return -1;
	if (bytes <= spare)
		return 0;
	fail("no room to protect %s/%s: it needs %s of the slowest tier, which can protect %s more, and so is %s (%llu bytes) short",
	     pool->name, volume, size_text(bytes).text, size_text(spare).text,
	     size_text(bytes - spare).text, bytes - spare);
	return way_out(
		"Nothing was changed. Add that much with 'tierctl add %s --tier%u DEV', or protect a smaller volume.",
		pool->name, slowest_tier(pool));
}

int protection_await(struct pool *pool)
{
	u64 left, total = 0, least = U64_MAX;
	struct progress bar;
	s64 advanced = 0;
	int r;

	progress_start_bytes(&bar, "protecting");
	while (!(r = pool_refresh(pool)) && (left = protected_exposure(pool))) {
		total = max(total, left);
		progress_update(&bar, total - left, total);
		if (left < least) {
			least = left;
			advanced = monotonic_ms();
		} else if (monotonic_ms() - advanced > PATIENCE_MS) {
			break;
		}
		usleep(POLL_US);
	}
	progress_finish(&bar);
	return r;
}
