// SPDX-License-Identifier: GPL-2.0
#include "device/notifier.h"
#include "format/state.h"

void tier_notifier_init(struct tier_notifier *notifier)
{
	mutex_init(&notifier->lock);
}

void tier_notifier_destroy(struct tier_notifier *notifier)
{
	mutex_destroy(&notifier->lock);
}

void tier_notifier_set(struct tier_notifier *notifier, u16 volume,
		       struct dm_target *ti)
{
	mutex_lock(&notifier->lock);
	notifier->ti[volume] = ti;
	mutex_unlock(&notifier->lock);
}

void tier_notifier_device(struct tier_notifier *notifier, u16 volume,
			  char *name, size_t size)
{
	struct dm_target *ti;

	mutex_lock(&notifier->lock);
	ti = notifier->ti[volume];
	strscpy(name, ti ? dm_device_name(dm_table_get_md(ti->table)) : "-",
		size);
	mutex_unlock(&notifier->lock);
}

static void raise_on(struct dm_target *ti)
{
	if (ti)
		dm_table_event(ti->table);
}

void tier_notify_volume(struct tier_notifier *notifier, u16 volume)
{
	mutex_lock(&notifier->lock);
	raise_on(notifier->ti[TIER_DEFAULT_VOLUME]);
	if (volume != TIER_DEFAULT_VOLUME)
		raise_on(notifier->ti[volume]);
	mutex_unlock(&notifier->lock);
}

void tier_notify(struct tier_notifier *notifier)
{
	tier_notify_volume(notifier, TIER_DEFAULT_VOLUME);
}
