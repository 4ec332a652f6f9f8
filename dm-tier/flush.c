// SPDX-License-Identifier: GPL-2.0
#include "flush.h"
#include "commit.h"

void tier_member_written(struct tier_pool *pool, unsigned int member)
{
	unsigned long *flags = &pool->member[member].flags;

	/* The write's completion comes before the flush that clears the bit. */
	smp_mb();
	if (!test_bit(TIER_UNFLUSHED, flags))
		set_bit(TIER_UNFLUSHED, flags);
	if (!test_bit(TIER_UNSTAMPED, flags) &&
	    !test_and_set_bit(TIER_UNSTAMPED, flags))
		tier_commit_within(pool->committer, TIER_STAMP_PERIOD);
}

static void flush_put(struct tier_flush *flush)
{
	if (atomic_dec_and_test(&flush->pending))
		flush->done(flush);
}

static void member_flushed(struct bio *bio)
{
	const struct tier_child *child = tier_child_of(bio);
	struct tier_flush *flush = bio->bi_private;
	struct tier_member *member = &flush->pool->member[child->member];
	unsigned long flags;

	spin_lock_irqsave(&flush->pool->lock, flags);
	if (bio->bi_status) {
		atomic64_inc(&member->errors);
		atomic_inc(&member->flushes_failed);
		set_bit(child->member, &flush->failed);
		if (member->flushes_done < member->flushes_wanted ||
		    test_bit(TIER_UNFLUSHED, &member->flags))
			atomic_inc(&flush->pool->losses);
	} else {
		member->flushes_done = max(member->flushes_done, child->flush);
	}
	spin_unlock_irqrestore(&flush->pool->lock, flags);
	bio_put(bio);
	flush_put(flush);
}

/* Another's flush that is still in flight, or that failed, covers nothing. */
static void flush_member(struct tier_flush *flush, unsigned int m, bool forced)
{
	struct tier_pool *pool = flush->pool;
	struct tier_member *member = &pool->member[m];
	struct block_device *bdev;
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
	tier_child_of(bio)->member = m;
	tier_child_of(bio)->flush = wanted;
	bio->bi_private = flush;
	bio->bi_end_io = member_flushed;
	atomic_inc(&flush->pending);
	submit_bio_noacct(bio);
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
