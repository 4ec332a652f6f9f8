/* SPDX-License-Identifier: GPL-2.0 */
/* The room that protected volumes have, and how far their protection has got. */
#ifndef TIERCTL_LIVE_PROTECTION_H
#define TIERCTL_LIVE_PROTECTION_H

#include "live/pool.h"

/* A volume's size in whole slots. */
u64 volume_claim(const struct pool *pool, const struct pool_volume *volume);
/* What the protected volumes take, and by how much they may grow. */
u64 protected_bytes(const struct pool *pool);
u64 protected_spare(const struct pool *pool);
/* What they would lose with one member, at most. */
u64 protected_exposure(const struct pool *pool);
unsigned int slowest_tier(const struct pool *pool);

/* Says by how much the pool is too small to protect @bytes more of @volume. */
int protection_check_room(const struct pool *pool, const char *volume,
			  u64 bytes);
/* Shows progress until they are whole, or have stood still for some time. */
int protection_await(struct pool *pool);

#endif
