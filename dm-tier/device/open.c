// SPDX-License-Identifier: GPL-2.0
#include "device/open.h"
#include "device/failure.h"
#include "device/flush.h"
#include "device/health.h"
#include "device/mode.h"
#include "format/remains.h"

void tier_members_seat(struct tier_members *members,
		       const struct tier_store *store)
{
	unsigned int m;

	tier_for_each_member(&store->label, m)
		tier_member_set(members, m, store->device[m],
				store->label.member[m].tier);
}

void tier_members_forget(struct tier_members *members, unsigned int m)
{
	tier_member_reset(members, m);
	tier_health_forget(members, m);
	tier_flusher_forget(members, m);
	tier_failure_forget(members, m);
}

void tier_members_detach(struct tier_members *members)
{
	unsigned int m;

	tier_mode_set(members, TIER_DETACHED);
	for (m = 0; m < TIER_MAX_MEMBERS; m++)
		tier_member_set(members, m, NULL, members->member[m].tier);
}

struct tier_members *tier_members_create(const char *name,
					 const struct tier_store *store,
					 struct tier_worker *stamper,
					 struct tier_backlog *backlog)
{
	struct tier_members *members = tier_calloc(1, sizeof(*members));
	unsigned long failed = tier_label_flagged(&store->label,
						  TIER_MEMBER_FAILED);
	const u64 *setting = store->state.settings.value;

	if (!members)
		return NULL;
	members->name = name;
	members->mode.access =
		tier_store_missing(store) ||
				tier_wlog_in_doubt(&store->state.wlog) ?
			TIER_DEGRADED :
			TIER_READ_ONLY;
	members->failures = (struct tier_failures){
		.failed = failed | tier_store_missing(store),
		.recorded = failed,
		.from_start = tier_store_missing(store),
		.recorder = stamper,
	};
	members->slot_shift = store->label.slot_shift - SECTOR_SHIFT;
	members->block_shift = store->label.block_shift - SECTOR_SHIFT;
	spin_lock_init(&members->lock);
	tier_notifier_init(&members->notifier);

	members->load = alloc_percpu(struct tier_load);
	members->flusher = tier_flusher_create(stamper, backlog);
	members->health = tier_health_create(members,
					     &setting[TIER_SET_PATIENCE_MS]);
	/* One bio may need several children, under submit_bio_noacct(). */
	if (!members->load || !members->flusher || !members->health ||
	    bioset_init(&members->bios, 2 * TIER_MAX_MEMBERS,
			offsetof(struct tier_child, bio),
			BIOSET_NEED_BVECS | BIOSET_NEED_RESCUER)) {
		tier_members_destroy(members);
		return NULL;
	}
	tier_members_seat(members, store);
	return members;
}

void tier_members_destroy(struct tier_members *members)
{
	if (!members)
		return;
	tier_health_destroy(members->health);
	tier_flusher_destroy(members->flusher);
	bioset_exit(&members->bios);
	free_percpu(members->load);
	tier_notifier_destroy(&members->notifier);
	tier_free(members);
}
