/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which volume has a name in /dev/mapper. Two pools may have one name, and the
 * volume vm/data wants that of the pool vm-data. The first to run on this host
 * keeps it, so that the order in which disks appear does not decide.
 */
#ifndef TIERCTL_LIVE_PATHS_H
#define TIERCTL_LIVE_PATHS_H

#include "live/pool.h"
#include "offline/scan.h"

/* Says why @name is not fit for a pool or a volume. */
int check_name(const char *name);
/* Says what has taken /dev/mapper/@name, if anything has. */
int check_name_free(const char *name);

/* Tells the checks below which pools are attached. NULL scans for them. */
void paths_learn(const struct scan *scan);

/*
 * Says why this volume of the pool with this UUID may not have the name. Where
 * no pool has had it yet, one that was @asked for may.
 */
int path_check(const char *name, const char *uuid, const char *volume,
	       bool asked);
/* Likewise for a volume that is about to be made. It scans for them. */
int path_check_new(const char *name);
/*
 * Likewise for a pool. It may take the name from an older pool, of which the
 * user is warned; path_release() then lets it.
 */
int path_check_new_pool(const char *name, const struct roster *roster);

/* Records the names that its volumes have, and gives up any others. */
void paths_claim(const struct pool *pool);
void paths_release(const char *uuid);
void path_release(const char *name);

#endif
