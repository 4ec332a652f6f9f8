/* SPDX-License-Identifier: GPL-2.0 */
/* Turns changes of state into log records. */
#ifndef DM_TIER_FORMAT_RECORDS_H
#define DM_TIER_FORMAT_RECORDS_H

#include "format/log.h"
#include "format/state.h"

/* A transaction has room for this many runs, and for this much heat. */
#define TIER_TXN_RUNS (200 * TIER_TXN_BLOCKS)
#define TIER_TXN_PAIRED_RUNS (168 * TIER_TXN_BLOCKS)
#define TIER_HEAT_PER_BLOCK 335
#define TIER_TXN_HEAT (TIER_HEAT_PER_BLOCK * TIER_TXN_BLOCKS)
/* The lost ranges take the room of this many runs at most. */
#define TIER_LOST_PER_BLOCK 287
#define TIER_LOST_RUNS (200 * (TIER_MAX_LOST / TIER_LOST_PER_BLOCK + 2))

static inline struct tier_disk_run tier_encode_run(vslot_t slot, u32 count,
						   mslot_t mslot)
{
	return (struct tier_disk_run){
		.slot = cpu_to_le32(slot),
		.count = cpu_to_le32(count),
		.mslot = cpu_to_le32(tier_mslot_encode(mslot)),
	};
}

static inline enum tier_setting_scope tier_scope_of(u16 id)
{
	return id == TIER_WHOLE_POOL ? TIER_SCOPE_POOL : TIER_SCOPE_VOLUME;
}

/* Each appends to the open transaction. */
void tier_put_volume(struct tier_log *log, u16 id, const char *name,
		     u64 sectors);
void tier_put_delete(struct tier_log *log, u16 id);
/* For a volume, or for TIER_WHOLE_POOL. */
void tier_put_settings(struct tier_log *log, u16 id,
		       const struct tier_settings *settings);
void tier_put_pins(struct tier_log *log, const struct tier_state *state);
/* Replaces them all. Any but an empty table needs TIER_INCOMPAT_LOST first. */
void tier_put_losses(struct tier_log *log, const struct tier_state *state);
/* Maps slots to consecutive member slots, or unmaps them. */
void tier_put_run(struct tier_log *log, u16 id, vslot_t slot, u32 count,
		  mslot_t mslot);
/* The same with TIER_RUN_* flags. Those and a @second need TIER_INCOMPAT_PROTECT. */
void tier_put_paired_run(struct tier_log *log, u16 id, vslot_t slot, u32 count,
			 mslot_t mslot, mslot_t second, u16 flags);
/* Gives mapped slots consecutive second places, or takes theirs away. */
void tier_put_seconds(struct tier_log *log, u16 id, vslot_t slot, u32 count,
		      mslot_t second);
/* These need tier_label_sparse(). Grains are written, if the slot is still at @mslot. */
void tier_put_fill(struct tier_log *log, u16 id, vslot_t slot, mslot_t mslot,
		   u32 grain, u32 grains);
/* Maps a slot of which only those are. */
void tier_put_first_fill(struct tier_log *log, u16 id, vslot_t slot,
			 mslot_t mslot, mslot_t second, u32 grain, u32 grains);
void tier_put_part(struct tier_log *log, const struct tier_parts *parts,
		   const struct tier_part *part);
/* Notes of changes up to this one are outdated; in a note, it is the next change's. */
void tier_put_serial(struct tier_log *log, u64 serial);
/* Nothing more is written in this epoch, and pairs before @unsure are equal. */
void tier_put_settled(struct tier_log *log, mslot_t unsure);
void tier_put_heat(struct tier_log *log, const struct tier_heat_run *runs,
		   u32 count, bool first);
void tier_put_wear(struct tier_log *log, const struct tier_state *state);
void tier_put_stowed(struct tier_log *log, const struct tier_stowed *stowed);
void tier_put_sweep(struct tier_log *log, const struct tier_sweep *sweep);
/* All but the maps and the heat. */
void tier_put_config(struct tier_log *log, const struct tier_state *state);

/* The most runs of heat that a pool keeps. */
u32 tier_heat_limit(const struct tier_label *label);

#endif
