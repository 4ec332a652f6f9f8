/* SPDX-License-Identifier: GPL-2.0 */
/* The steps by which devices join a running pool. Each says what is wrong. */
#ifndef TIERCTL_CLI_NEWCOMERS_H
#define TIERCTL_CLI_NEWCOMERS_H

#include "cli/options.h"
#include "live/pool.h"

int newcomers_open(struct pool *pool, const struct member_list *list,
		   struct roster *roster);
/* The label that the pool would have with them, if format/ lets them join. */
int newcomers_plan(const struct pool *pool, struct roster *roster,
		   struct tier_label *label);
/* Erases and adds them. Takes mapper_lock(), and closes the roster. */
int newcomers_add(struct pool *pool, struct roster *roster);

#endif
