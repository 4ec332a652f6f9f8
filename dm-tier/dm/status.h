/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The state of a pool, in words. None of this waits for the store lock, so that
 * it answers even while a member hangs; a label read in mid-change can make one
 * answer wrong, and no more.
 */
#ifndef DM_TIER_DM_STATUS_H
#define DM_TIER_DM_STATUS_H

#include "admin/pool.h"

const char *tier_mode_name(const struct tier_pool *pool);
const char *tier_health_name(struct tier_pool *pool);
const char *tier_target_name(enum tier_target_state state);
/* In slots: what the members hold and the log can describe. */
/* Slots that the loss of the worst one member above the slowest tier would cost. */
u32 tier_unprotected(const struct tier_volume *volume);
/* Those that would be in doubt without the write log. */
u32 tier_leased(const struct tier_volume *volume);
u64 tier_lost_bytes(struct tier_pool *pool);
u64 tier_capacity(const struct tier_pool *pool);
struct tier_volume_report tier_status_target(struct tier_volume *volume);

void tier_status_pool(struct tier_pool *pool, char *result,
		      unsigned int maxlen);
void tier_status_volume(struct tier_volume *volume, bool writable, char *result,
			unsigned int maxlen);
/* These two give a line for each member, and return the length. */
unsigned int tier_status_members(struct tier_pool *pool, char *result,
				 unsigned int maxlen);
unsigned int tier_status_member_health(struct tier_pool *pool, char *result,
				       unsigned int maxlen);

#endif
