// SPDX-License-Identifier: GPL-2.0
#include <linux/hashtable.h>
#include <linux/percpu-refcount.h>

#include "job.h"

struct tier_jobs {
	struct tier_pool *pool;
	struct percpu_ref guests;
	struct completion no_guests;
	struct bio_list held;
	struct bio_list starved;
	struct bio_list ready;
	void (*dispatch)(struct bio *bio);
	struct workqueue_struct *wq;
	struct work_struct work;
	DECLARE_HASHTABLE(table, 11);
};

static u64 job_key(const struct tier_volume *volume, vslot_t slot)
{
	return (u64)volume->id << 32 | slot >> tier_chunk_shift(volume->pool);
}

void tier_job_start(struct tier_job *job)
{
	struct tier_volume *volume = job->volume;
	u32 i;

	lockdep_assert_held(&volume->pool->lock);
	bio_list_init(&job->waiters);
	hash_add(volume->pool->jobs->table, &job->node,
		 job_key(volume, job->slot));
	for (i = 0; i < job->count; i++)
		set_bit(job->slot + i, volume->busy);
}

struct tier_job *tier_job_find(struct tier_volume *volume, vslot_t slot)
{
	struct tier_job *job;

	lockdep_assert_held(&volume->pool->lock);
	if (!tier_slot_busy(volume, slot))
		return NULL;
	hash_for_each_possible(volume->pool->jobs->table, job, node,
			       job_key(volume, slot)) {
		if (job->volume == volume && slot - job->slot < job->count)
			break;
	}
	return job;
}

static void make_ready(struct tier_jobs *jobs, struct bio_list *bios)
{
	lockdep_assert_held(&jobs->pool->lock);
	if (bio_list_empty(bios))
		return;
	bio_list_merge(&jobs->ready, bios);
	bio_list_init(bios);
	queue_work(jobs->wq, &jobs->work);
}

void tier_job_wake(struct tier_job *job)
{
	make_ready(job->volume->pool->jobs, &job->waiters);
}

void tier_job_end(struct tier_job *job)
{
	u32 i;

	for (i = 0; i < job->count; i++)
		clear_bit_unlock(job->slot + i, job->volume->busy);
	hash_del(&job->node);
	tier_job_wake(job);
}

void tier_jobs_retry(struct tier_jobs *jobs, struct bio *bio)
{
	bio_list_add(&jobs->ready, bio);
	queue_work(jobs->wq, &jobs->work);
}

void tier_jobs_starve(struct tier_jobs *jobs, struct bio *bio)
{
	bio_list_add(&jobs->starved, bio);
}

void tier_jobs_feed(struct tier_jobs *jobs)
{
	make_ready(jobs, &jobs->starved);
}

static void dispatch_ready(struct work_struct *work)
{
	struct tier_jobs *jobs = container_of(work, struct tier_jobs, work);
	struct blk_plug plug;
	struct bio_list bios;
	struct bio *bio;

	spin_lock_irq(&jobs->pool->lock);
	bios = jobs->ready;
	bio_list_init(&jobs->ready);
	spin_unlock_irq(&jobs->pool->lock);

	blk_start_plug(&plug);
	while ((bio = bio_list_pop(&bios))) {
		jobs->dispatch(bio);
		cond_resched();
	}
	blk_finish_plug(&plug);
}

bool tier_guest_enter(struct tier_jobs *jobs)
{
	return percpu_ref_tryget_live(&jobs->guests);
}

void tier_guest_leave(struct tier_jobs *jobs)
{
	percpu_ref_put(&jobs->guests);
}

void tier_guest_hold(struct tier_jobs *jobs, struct bio *bio)
{
	unsigned long flags;

	spin_lock_irqsave(&jobs->pool->lock, flags);
	if (tier_guest_enter(jobs))
		tier_jobs_retry(jobs, bio);
	else
		bio_list_add(&jobs->held, bio);
	spin_unlock_irqrestore(&jobs->pool->lock, flags);
}

static void last_guest_left(struct percpu_ref *ref)
{
	complete(&container_of(ref, struct tier_jobs, guests)->no_guests);
}

void tier_guests_shut_out(struct tier_jobs *jobs)
{
	percpu_ref_kill(&jobs->guests);
	wait_for_completion(&jobs->no_guests);
}

void tier_guests_let_in(struct tier_jobs *jobs)
{
	percpu_ref_reinit(&jobs->guests);
	spin_lock_irq(&jobs->pool->lock);
	percpu_ref_get_many(&jobs->guests, bio_list_size(&jobs->held));
	make_ready(jobs, &jobs->held);
	spin_unlock_irq(&jobs->pool->lock);
}

struct tier_jobs *tier_jobs_create(struct tier_pool *pool,
				   void (*dispatch)(struct bio *bio))
{
	struct tier_jobs *jobs = tier_calloc(1, sizeof(*jobs));

	if (!jobs)
		return NULL;
	jobs->pool = pool;
	jobs->dispatch = dispatch;
	init_completion(&jobs->no_guests);
	INIT_WORK(&jobs->work, dispatch_ready);
	jobs->wq = alloc_ordered_workqueue("tier-io/%s", WQ_MEM_RECLAIM,
					   tier_pool_name(pool));
	if (!jobs->wq ||
	    percpu_ref_init(&jobs->guests, last_guest_left,
			    PERCPU_REF_INIT_DEAD | PERCPU_REF_ALLOW_REINIT,
			    GFP_KERNEL)) {
		tier_jobs_destroy(jobs);
		return NULL;
	}
	return jobs;
}

void tier_jobs_destroy(struct tier_jobs *jobs)
{
	if (!jobs)
		return;
	if (jobs->wq)
		destroy_workqueue(jobs->wq);
	percpu_ref_exit(&jobs->guests);
	tier_free(jobs);
}
