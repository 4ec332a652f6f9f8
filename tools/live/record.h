/* SPDX-License-Identifier: GPL-2.0 */
/*
 * This host's record of its pools: a copy of each one's label, by which a pool
 * is missed even when all its members are gone. It is kept where installation
 * has made its directory. No pool needs it to start, so nothing here fails.
 */
#ifndef TIERCTL_LIVE_RECORD_H
#define TIERCTL_LIVE_RECORD_H

#include "live/pool.h"

/*
 * Notes in a running pool's labels that it is this host's and where its members
 * are, if it is writable; and brings the record, its paths and udev up to date.
 */
void pool_record(const struct pool *pool);
/* Drops the record and the paths of a pool that is no more. */
void pool_forget(const u8 uuid[TIER_UUID_SIZE]);

void record_write(const struct tier_label *label);
bool record_exists(const char *uuid);
/* Stops at a result that is not 0, and returns it. */
int record_each(int (*fn)(const struct tier_label *label, void *context),
		void *context);

/* The label of a running pool. Prints nothing, and returns whether it read one. */
bool pool_read_label(const struct pool *pool, struct tier_label *label);

#endif
