/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The policy's host in the kernel: a worker that feeds it events, tells it the
 * time, and starts the moves that it asks for.
 */
#ifndef DM_TIER_MOVER_H
#define DM_TIER_MOVER_H

#include "volume.h"

/* It starts out paused once. Takes the heat that the store has loaded. */
struct tier_mover *tier_mover_create(struct tier_pool *pool);
void tier_mover_destroy(struct tier_mover *mover);

/* These two run in any context. */
void tier_mover_note(struct tier_mover *mover, const struct tier_event *event);
void tier_mover_wake(struct tier_mover *mover);

/* Pauses nest. Sleeps until nothing moves, so never hold the store lock. */
void tier_mover_pause(struct tier_mover *mover);
void tier_mover_resume(struct tier_mover *mover);

/* Runs a round, and waits a while for its moves. */
void tier_mover_round(struct tier_mover *mover);
/* Ends such waits, which would hold up a suspend. */
void tier_mover_interrupt(struct tier_mover *mover);

/* The policy lock. The volumes, their maps and the space are swapped under it. */
struct tier_policy *tier_mover_lock(struct tier_mover *mover);
void tier_mover_unlock(struct tier_mover *mover);
/* With the lock: makes what the policy was just told take effect. */
void tier_mover_refresh(struct tier_mover *mover);

/*
 * Replaces the pool's space, and the policy with one to match, keeping its heat.
 * The mover is paused and there is no I/O. On error, nothing has changed.
 */
int tier_mover_set_space(struct tier_mover *mover, struct tier_space *space);

/* Its counts go on from one policy to the next. */
struct tier_policy_report tier_mover_report(struct tier_mover *mover);
u64 tier_mover_dropped(const struct tier_mover *mover);

#endif
