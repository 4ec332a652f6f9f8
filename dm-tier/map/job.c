// SPDX-License-Identifier: GPL-2.0
#include <linux/hashtable.h>

#include "map/job.h"

struct tier_jobs {
	struct tier_backlog *backlog;
	struct tier_worker *committer;
	struct bio_list starved;
	u32 fresh; /* slots */
	DECLARE_HASHTABLE(table, 11);
};

static u64 job_key(const struct tier_map *map, const struct tier_vmap *volume,
		   vslot_t slot)
{
	return (u64)volume->id << 32 | slot >> tier_map_chunk(map);
}

void tier_job_start(struct tier_map *map, struct tier_job *job)
{
	tier_map_assert_locked(map);
	bio_list_init(&job->waiters);
	hash_add(map->jobs->table, &job->node,
		 job_key(map, job->volume, job->slot));
	tier_slots_occupy(job->volume, job->slot, job->count);
	if (!job->is_move)
		map->jobs->fresh += job->count;
}

struct tier_job *tier_job_find(struct tier_map *map, struct tier_vmap *volume,
			       vslot_t slot)
{
	struct tier_job *job;

	tier_map_assert_locked(map);
	if (!tier_slot_busy(volume, slot))
		return NULL;
	hash_for_each_possible(map->jobs->table, job, node,
			       job_key(map, volume, slot)) {
		if (job->volume == volume && slot - job->slot < job->count)
			break;
	}
	return job;
}

void tier_job_await(struct tier_map *map, struct tier_job *job, struct bio *bio)
{
	tier_map_assert_locked(map);
	bio_list_add(&job->waiters, bio);
}

void tier_job_wake(struct tier_map *map, struct tier_job *job)
{
	tier_map_assert_locked(map);
	tier_backlog_merge(map->jobs->backlog, &job->waiters);
}

void tier_job_end(struct tier_map *map, struct tier_job *job)
{
	tier_slots_vacate(job->volume, job->slot, job->count);
	hash_del(&job->node);
	if (!job->is_move)
		map->jobs->fresh -= job->count;
	tier_job_wake(map, job);
}

u32 tier_jobs_fresh(struct tier_map *map)
{
	tier_map_assert_locked(map);
	return map->jobs->fresh;
}

void tier_jobs_starve(struct tier_map *map, struct bio *bio)
{
	tier_map_assert_locked(map);
	bio_list_add(&map->jobs->starved, bio);
	tier_worker_wake(map->jobs->committer);
}

void tier_jobs_feed(struct tier_map *map)
{
	tier_map_assert_locked(map);
	tier_backlog_merge(map->jobs->backlog, &map->jobs->starved);
}

struct tier_jobs *tier_jobs_create(struct tier_backlog *backlog,
				   struct tier_worker *committer)
{
	struct tier_jobs *jobs = tier_calloc(1, sizeof(*jobs));

	if (!jobs)
		return NULL;
	jobs->backlog = backlog;
	jobs->committer = committer;
	return jobs;
}

void tier_jobs_destroy(struct tier_jobs *jobs)
{
	tier_free(jobs);
}
