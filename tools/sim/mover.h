/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Moves as the module makes them: read a chunk, write it, and when all are
 * copied, join the next commit. All of it queues at the devices with requests.
 */
#ifndef TIERCTL_SIM_MOVER_H
#define TIERCTL_SIM_MOVER_H

#include "sim/engine.h"

#define SIM_CHUNK_SLOTS (1U << (TIER_CHUNK_SHIFT - SIM_GRAIN_SHIFT))
/* A move may be split into as many jobs as it has slots. */
#define SIM_MAX_JOBS (TIER_MAX_MOVES * SIM_CHUNK_SLOTS)
/* On the agenda: one for each job, the commit, and its timer. */
#define SIM_MOVER_ITEMS (SIM_MAX_JOBS + 2)

struct sim_mover *sim_mover_create(void);
void sim_mover_destroy(struct sim_mover *mover);

/* Slots that cannot move as asked are reported to the placer as skipped. */
void sim_mover_start(struct sim *sim, const struct tier_move *move);
void sim_mover_advance(struct sim *sim, struct sim_item item);
u32 sim_mover_jobs(const struct sim_mover *mover);
u64 sim_mover_written_bytes(const struct sim_mover *mover, u32 tier);
u64 sim_mover_remapped_bytes(const struct sim_mover *mover);

/* Where some bytes of a moving slot have been copied to. */
struct sim_copy {
	u64 position;
	u32 tier; /* 0 if they have not been */
	bool readable;
};

struct sim_copy sim_mover_copy_of(const struct sim *sim,
				  const struct sim_slot *s, vslot_t slot,
				  u64 within);
/* If these bytes are being copied, keeps the request, to submit it later. */
bool sim_mover_holds(struct sim *sim, const struct sim_slot *s, u32 request,
		     u64 within, u64 bytes);

#endif
