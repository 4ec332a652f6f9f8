/* SPDX-License-Identifier: GPL-2.0 */
/* Which files lie in damaged ranges, where a mounted file system can tell. */
#ifndef TIERCTL_LIVE_OWNERS_H
#define TIERCTL_LIVE_OWNERS_H

#include "live/damage.h"

struct owner {
	size_t range; /* its index in the list */
	char *path;
};

/* Starts zeroed. */
struct owners {
	struct owner *owner; /* by range */
	size_t count;
};

/* @list is tidy. Walks each file system that is mounted directly on its volumes. */
int owners_find(struct owners *owners, struct pool *pool,
		const struct damage_list *list);
void owners_free(struct owners *owners);

#endif
