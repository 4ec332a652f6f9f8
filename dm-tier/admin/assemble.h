/* SPDX-License-Identifier: GPL-2.0 */
/* Reads a pool from a table's members, or plans a new one on blank members. */
#ifndef DM_TIER_ADMIN_ASSEMBLE_H
#define DM_TIER_ADMIN_ASSEMBLE_H

#include "admin/lineup.h"

/* Gives a pool that was just created all its parts. Sleeps, and writes nothing. */
int tier_pool_assemble(struct tier_pool *pool, struct tier_lineup *lineup,
		       struct tier_error *error);

#endif
