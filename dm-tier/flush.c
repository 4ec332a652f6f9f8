// SPDX-License-Identifier: GPL-2.0
#include <linux/wait_bit.h>

#include "flush.h"
#include "commit.h"
#include "job.h"

void tier_member_written(struct tier_pool *pool, unsigned int member)
{
	unsigned long *flags = &pool->member[member].flags;

	/* The write's completion comes before the flush that clears the bit. */
	smp_mb();
	if (!test_bit(TIER_UNFLUSHED, flags)) {
		set_bit(TIER_UNFLUSHED, flags);
		/* A flush that fails sees the bit, or the write sees its count. */
		smp_mb__after_atomic();
	}
	if (!test_bit(TIER_UNSTAMPED, flags) &&
	    !test_and_set_bit(TIER_UNSTAMPED, flags))
		tier_commit_within(pool->committer, TIER_STAMP_PERIOD);
}

/* It may have been in the cache, though not yet complete, when that was lost. */
void tier_write_check_flushes(struct tier_pool *pool, mslot_t mslot,
			      int flushes_failed)
{
	if (unlikely(tier_flushes_failed(pool, mslot) != flushes_failed))
		atomic_inc(&pool->losses);
}

static void flush_put(struct tier_flush *flush)
{
	if (atomic_dec_and_test(&flush->pending))
		flush->done(flush);
}

static void member_flushed(struct bio *bio)
{
	struct tier_child *child = tier_child_of(bio);
	struct tier_flush *flush = bio->bi_private;
	struct tier_pool *pool = flush->pool;
	struct tier_member *member = &pool->member[child->member];
	unsigned long flags;
	struct bio *reader;

	spin_lock_irqsave(&pool->lock, flags);
	if (bio->bi_status) {
		tier_member_fault(pool, child->member, TIER_FAULT_FLUSH);
		atomic_inc(&member->flushes_failed);
		/* Pairs with tier_member_written(). */
		smp_mb__after_atomic();
		WRITE_ONCE(pool->flush_has_failed, true);
		set_bit(child->member, &flush->failed);
		if (child->since < member->flushes_wanted ||
		    test_bit(TIER_UNFLUSHED, &member->flags))
			atomic_inc(&pool->losses);
	} else {
		member->flushes_done = max(member->flushes_done, child->covers);
	}
	hlist_del(&child->node);
	wake_up_var(&pool->flushes);
	while ((reader = bio_list_pop(&child->readers)))
		tier_jobs_retry(pool->jobs, reader);
	spin_unlock_irqrestore(&pool->lock, flags);
	tier_child_end(pool, bio);
	flush_put(flush);
}

/* Another's flush that is still in flight, or that failed, covers nothing. */
static void flush_member(struct tier_flush *flush, unsigned int m, bool forced)
{
	struct tier_pool *pool = flush->pool;
	struct tier_member *member = &pool->member[m];
	struct block_device *bdev;
	struct tier_child *child;
	unsigned long flags;
	struct bio *bio;
	u64 wanted;

	spin_lock_irqsave(&pool->lock, flags);
	if (test_and_clear_bit(TIER_UNFLUSHED, &member->flags))
		member->flushes_wanted++;
	wanted = member->flushes_wanted;
	bdev = forced || member->flushes_done < wanted ? member->bdev : NULL;
	spin_unlock_irqrestore(&pool->lock, flags);
	if (!bdev)
		return;

	bio = bio_alloc_bioset(bdev, 0, REQ_OP_WRITE | REQ_PREFLUSH | REQ_SYNC,
			       GFP_NOIO, &pool->bios);
	bio->bi_private = flush;
	bio->bi_end_io = member_flushed;
	child = tier_child_of(bio);
	child->covers = wanted;
	bio_list_init(&child->readers);
	tier_child_begin(pool, bio, m);

	spin_lock_irqsave(&pool->lock, flags);
	child->since = member->flushes_done;
	child->serial = ++pool->flushes_sent;
	hlist_add_head(&child->node, &pool->flushes);
	spin_unlock_irqrestore(&pool->lock, flags);
	atomic_inc(&flush->pending);
	submit_bio_noacct(bio);
}

static struct tier_child *find_flush(struct tier_pool *pool,
				     unsigned long members, u64 sent)
{
	struct tier_child *child;

	lockdep_assert_held(&pool->lock);
	hlist_for_each_entry(child, &pool->flushes, node) {
		if (child->serial <= sent && members & BIT(child->member))
			return child;
	}
	return NULL;
}

bool tier_flush_outwait(struct tier_pool *pool, unsigned long members, u64 sent,
			struct bio *bio)
{
	struct tier_child *child = find_flush(pool, members, sent);

	if (child)
		bio_list_add(&child->readers, bio);
	return child;
}

static bool have_ended(struct tier_pool *pool, unsigned long members, u64 sent)
{
	bool ended;

	spin_lock_irq(&pool->lock);
	ended = !find_flush(pool, members, sent);
	spin_unlock_irq(&pool->lock);
	return ended;
}

void tier_flush_drain(struct tier_pool *pool, unsigned long members)
{
	u64 sent;

	spin_lock_irq(&pool->lock);
	sent = pool->flushes_sent;
	spin_unlock_irq(&pool->lock);
	wait_var_event(&pool->flushes, have_ended(pool, members, sent));
}

void tier_flush_start(struct tier_flush *flush, unsigned long members,
		      unsigned long forced)
{
	unsigned int m;

	atomic_set(&flush->pending, 1);
	flush->failed = 0;
	members |= forced;
	for_each_set_bit(m, &members, TIER_MAX_MEMBERS) {
		if (READ_ONCE(flush->pool->member[m].bdev))
			flush_member(flush, m, forced & BIT(m));
	}
	flush_put(flush);
}

struct waited_flush {
	struct tier_flush flush;
	struct completion done;
};

static void wake_waiter(struct tier_flush *flush)
{
	complete(&container_of(flush, struct waited_flush, flush)->done);
}

unsigned long tier_flush_wait(struct tier_pool *pool, unsigned long members,
			      unsigned long forced)
{
	struct waited_flush wait = {
		.flush = { .pool = pool, .done = wake_waiter },
	};

	init_completion(&wait.done);
	tier_flush_start(&wait.flush, members, forced);
	wait_for_completion_io(&wait.done);
	return wait.flush.failed;
}
