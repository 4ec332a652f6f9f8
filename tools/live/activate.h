/* SPDX-License-Identifier: GPL-2.0 */
/* Gives pools and volumes their devices, and takes them away. */
#ifndef TIERCTL_LIVE_ACTIVATE_H
#define TIERCTL_LIVE_ACTIVATE_H

#include "live/pool.h"

#define START_READ_ONLY BIT(0)
/* With any members; read-only unless it has lost nothing, and is ours to write. */
#define START_DEGRADED BIT(1)
/* Nobody named the pool, as at boot. */
#define START_UNASKED BIT(2)
/* Its devices may yet appear, so it waits for all that hold any data. */
#define START_EARLY BIT(3)
/* Without absent members, but only if it can be written and has lost nothing. */
#define START_IF_WHOLE BIT(4)

/* What pool_start() returns, in silence, when one of the last two forbids it. */
#define START_HELD_BACK 2

#define RELOAD_EXTEND BIT(0)
#define RELOAD_ACCEPT_LOSS BIT(1)

/* Callers hold mapper_lock(). */

/*
 * Starts the pool on these devices, and its named volumes. It closes the
 * roster, since the kernel claims the members. @name may be NULL for the
 * label's.
 */
int pool_start(struct roster *roster, const char *name, unsigned int flags);
/* What such a start means to tier_assemble(). */
unsigned int start_intent(unsigned int flags);
/* Says so if a copy of this pool runs, and is writable. */
int check_sole_writer(const struct tier_label *label);
/* Starts those that have no device, and calls pool_record(). */
int pool_start_volumes(struct pool *pool);
/* Reloads with pool->member[] as the members, and refreshes @pool. */
int pool_reload(struct pool *pool, u64 bytes, unsigned int flags);
/* Says which of its volumes is in use, if any is. */
int pool_check_idle(const struct pool *pool);
/*
 * Stops the pool and its volumes, or if one is in use, none. While a member
 * keeps it waiting, it lets go of mapper_lock(); and at last it gives up.
 */
int pool_stop(const struct pool *pool);

int volume_check_idle(const struct pool *pool,
		      const struct pool_volume *volume);
/* Creates the device of a named volume, or reloads it with volume->bytes. */
int volume_load(const struct pool *pool, const struct pool_volume *volume);

#endif
