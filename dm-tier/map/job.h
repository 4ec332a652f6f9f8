/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A job has a run of a volume's slots to itself: it is moving them, or writing
 * them for the first time. Bios that cannot go on wait here, and then join the
 * backlog. All calls but the first two need the map lock.
 */
#ifndef DM_TIER_MAP_JOB_H
#define DM_TIER_MAP_JOB_H

#include "map/map.h"
#include "sync/backlog.h"

struct tier_job {
	struct hlist_node node;
	struct tier_vmap *volume;
	vslot_t slot;
	u32 count; /* within one chunk */
	struct bio_list waiters;
	bool is_move;
};

struct tier_jobs *tier_jobs_create(struct tier_backlog *backlog,
				   struct tier_worker *committer);
void tier_jobs_destroy(struct tier_jobs *jobs);

void tier_job_start(struct tier_map *map, struct tier_job *job);
struct tier_job *tier_job_find(struct tier_map *map, struct tier_vmap *volume,
			       vslot_t slot);
/* The bio waits until the job wakes it, or ends. */
void tier_job_await(struct tier_map *map, struct tier_job *job,
		    struct bio *bio);
void tier_job_wake(struct tier_map *map, struct tier_job *job);
void tier_job_end(struct tier_map *map, struct tier_job *job);
/* The slots that are being written for the first time. */
u32 tier_jobs_fresh(struct tier_map *map);

/* For a bio that needs what the next commit will free. Asks for that commit. */
void tier_jobs_starve(struct tier_map *map, struct bio *bio);
/* Something has been freed, or never will be. */
void tier_jobs_feed(struct tier_map *map);

#endif
