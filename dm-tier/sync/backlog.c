// SPDX-License-Identifier: GPL-2.0
#include <linux/blkdev.h>

#include "sync/backlog.h"

void tier_backlog_merge(struct tier_backlog *backlog, struct bio_list *bios)
{
	unsigned long flags;

	if (bio_list_empty(bios))
		return;
	spin_lock_irqsave(&backlog->lock, flags);
	bio_list_merge(&backlog->bios, bios);
	bio_list_init(bios);
	/* Under the lock, or the bios could end and the pool go meanwhile. */
	tier_worker_wake(&backlog->worker);
	spin_unlock_irqrestore(&backlog->lock, flags);
}

void tier_backlog_add(struct tier_backlog *backlog, struct bio *bio)
{
	struct bio_list one = BIO_EMPTY_LIST;

	bio_list_add(&one, bio);
	tier_backlog_merge(backlog, &one);
}

static void dispatch_all(void *context)
{
	struct tier_backlog *backlog = context;
	struct blk_plug plug;
	struct bio_list bios;
	struct bio *bio;

	spin_lock_irq(&backlog->lock);
	bios = backlog->bios;
	bio_list_init(&backlog->bios);
	spin_unlock_irq(&backlog->lock);

	blk_start_plug(&plug);
	while ((bio = bio_list_pop(&bios))) {
		backlog->dispatch(bio);
		cond_resched();
	}
	blk_finish_plug(&plug);
}

int tier_backlog_init(struct tier_backlog *backlog,
		      void (*dispatch)(struct bio *bio), const char *pool)
{
	spin_lock_init(&backlog->lock);
	backlog->dispatch = dispatch;
	tier_worker_employ(&backlog->worker, dispatch_all, backlog);
	return tier_worker_init(&backlog->worker, 0, "io", pool);
}

void tier_backlog_destroy(struct tier_backlog *backlog)
{
	tier_worker_destroy(&backlog->worker);
}
