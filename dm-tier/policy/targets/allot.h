/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Private to targets.c, which keeps the volumes and the time, and allot.c,
 * which shares out the levels among them.
 */
#ifndef DM_TIER_POLICY_TARGETS_ALLOT_H
#define DM_TIER_POLICY_TARGETS_ALLOT_H

#include "policy/targets/demand.h"
#include "policy/targets/partition.h"
#include "policy/targets/reuse.h"

struct tier_tenant {
	u16 id;
	u32 slots;
	u64 target_ns;
	enum tier_placement placement;
	u32 reserved[TIER_LEVELS];
	u32 hopeless_periods;
	u64 ram_reads; /* lately */
	struct tier_reuse *reuse; /* only with a RAM level */
	struct tier_reuse *next_reuse; /* while settings change */
	struct tier_volume_report report;
	struct tier_demand demand;
	struct tier_partition partition;
	struct tier_curve hits;
};

struct tier_targets {
	struct tier_view *view;
	struct tier_geometry geometry;
	struct tier_settings settings;
	struct tier_devices devices;
	u64 rebalance_at; /* 0 while there is nothing to watch */
	u64 retarget_at;
	u64 revision;
	bool stirred; /* by a read, in this period */
	bool changed; /* by a setting or a volume, since the last tick */
	bool enforced;
	u32 count;
	struct tier_claim commons;
	struct tier_tenant *list[TIER_MAX_VOLUMES];
	struct tier_tenant *by_id[TIER_MAX_VOLUMES];
	union {
		struct tier_claim *claims[TIER_MAX_VOLUMES + 1];
		struct tier_partition *partitions[TIER_MAX_VOLUMES];
	};
};

static inline u64 setting(const struct tier_targets *t, enum tier_setting_id id)
{
	return t->settings.value[id];
}

static inline u32 to_blocks(u64 bytes)
{
	return min_t(u64, bytes >> TIER_BLOCK_SHIFT, U32_MAX);
}

static inline u64 to_bytes(const struct tier_targets *t, u64 slots)
{
	return slots << t->geometry.slot_shift;
}

u32 tier_tenant_used(const struct tier_targets *t, const struct tier_tenant *v,
		     u8 tier);
/* Whether the rebalancer decides its quota. */
bool tier_tenant_has_claim(const struct tier_tenant *v);

void tier_allot_tiers(struct tier_targets *t);
void tier_allot_ram(struct tier_targets *t);
/* Once a period, after the tiers are allotted: is the target out of reach? */
void tier_allot_judge(const struct tier_targets *t, struct tier_tenant *v);
/* Brings the reports and the revision up to date. */
void tier_allot_publish(struct tier_targets *t);

#endif
