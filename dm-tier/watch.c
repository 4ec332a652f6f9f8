// SPDX-License-Identifier: GPL-2.0
#include "watch.h"
#include "health.h"
#include "volume.h"

struct tier_watch {
	struct tier_pool *pool;
	struct delayed_work work;
};

static void look(struct work_struct *work)
{
	struct tier_watch *watch = container_of(work, struct tier_watch,
						work.work);
	struct tier_pool *pool = watch->pool;
	unsigned int v;

	tier_health_check(pool);
	/* A listing may be long, and the next look will do. */
	if (mutex_trylock(&pool->listing_lock)) {
		tier_for_each_volume(pool, v)
			tier_meter_sample(&pool->volume[v]->meter);
		mutex_unlock(&pool->listing_lock);
	}
	queue_delayed_work(system_unbound_wq, &watch->work, HZ);
}

void tier_watch_poke(struct tier_watch *watch)
{
	if (watch)
		mod_delayed_work(system_unbound_wq, &watch->work, 0);
}

struct tier_watch *tier_watch_create(struct tier_pool *pool)
{
	struct tier_watch *watch = kzalloc(sizeof(*watch), GFP_KERNEL);

	if (!watch)
		return NULL;
	watch->pool = pool;
	INIT_DELAYED_WORK(&watch->work, look);
	queue_delayed_work(system_unbound_wq, &watch->work, HZ);
	return watch;
}

void tier_watch_destroy(struct tier_watch *watch)
{
	if (watch)
		cancel_delayed_work_sync(&watch->work);
	kfree(watch);
}
