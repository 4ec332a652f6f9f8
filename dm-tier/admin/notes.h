/* SPDX-License-Identifier: GPL-2.0 */
/* Changes the notes in a running pool's labels. Callers hold admin_lock. */
#ifndef DM_TIER_ADMIN_NOTES_H
#define DM_TIER_ADMIN_NOTES_H

#include "admin/pool.h"

/* @id is spelt as a UUID. In all of these, the text "-" stands for none. */
int tier_notes_host(struct tier_pool *pool, const char *id, const char *name,
		    struct tier_error *error);
int tier_notes_member(struct tier_pool *pool, unsigned int m, const char *path,
		      const char *serial, struct tier_error *error);
int tier_notes_manual(struct tier_pool *pool, bool manual,
		      struct tier_error *error);

#endif
