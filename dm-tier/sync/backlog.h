/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Bios that have waited for something, and are to be dispatched afresh, in order.
 * A bio may be on its way again before the call that adds it has returned.
 */
#ifndef DM_TIER_SYNC_BACKLOG_H
#define DM_TIER_SYNC_BACKLOG_H

#include <linux/bio.h>

#include "sync/worker.h"

struct tier_backlog {
	spinlock_t lock; /* for the bios; nests inside all others */
	struct bio_list bios;
	void (*dispatch)(struct bio *bio);
	struct tier_worker worker;
};

int tier_backlog_init(struct tier_backlog *backlog,
		      void (*dispatch)(struct bio *bio), const char *pool);
/* It is empty, and stays so. */
void tier_backlog_destroy(struct tier_backlog *backlog);

/* These two run in any context. The second empties @bios. */
void tier_backlog_add(struct tier_backlog *backlog, struct bio *bio);
void tier_backlog_merge(struct tier_backlog *backlog, struct bio_list *bios);

#endif
