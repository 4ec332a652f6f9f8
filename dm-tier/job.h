/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A job has a run of a volume's slots to itself: it is moving them, or writing
 * them for the first time. Bios that cannot go on wait here, and are dispatched
 * afresh by a worker.
 */
#ifndef DM_TIER_JOB_H
#define DM_TIER_JOB_H

#include "volume.h"

struct tier_job {
	struct hlist_node node;
	struct tier_volume *volume;
	vslot_t slot;
	u32 count; /* within one chunk */
	struct bio_list waiters;
	bool is_move;
};

struct tier_jobs *tier_jobs_create(struct tier_pool *pool,
				   void (*dispatch)(struct bio *bio));
void tier_jobs_destroy(struct tier_jobs *jobs);

/* These need the pool's lock. */
void tier_job_start(struct tier_job *job);
struct tier_job *tier_job_find(struct tier_volume *volume, vslot_t slot);
void tier_job_wake(struct tier_job *job);
void tier_job_end(struct tier_job *job);
void tier_jobs_retry(struct tier_jobs *jobs, struct bio *bio);
/* For a bio that needs what the next commit will free. */
void tier_jobs_starve(struct tier_jobs *jobs, struct bio *bio);
void tier_jobs_feed(struct tier_jobs *jobs);

/*
 * dm core quiesces only the device being suspended, so the bios of named
 * volumes are admitted here, and held while the pool is suspended.
 */
bool tier_guest_enter(struct tier_jobs *jobs);
void tier_guest_leave(struct tier_jobs *jobs);
/* For a bio that could not enter. It will have entered when dispatched. */
void tier_guest_hold(struct tier_jobs *jobs, struct bio *bio);
/* Sleeps until all have left. Guests start out shut out. */
void tier_guests_shut_out(struct tier_jobs *jobs);
void tier_guests_let_in(struct tier_jobs *jobs);

#endif
