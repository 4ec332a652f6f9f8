// SPDX-License-Identifier: GPL-2.0
#include <linux/module.h>

#include "admin/newcomer.h"
#include "base/compat.h"
#include "device/disk.h"
#include "format/assemble.h"

/* A disk may have to spin up; but not while every volume waits. */
#define PATIENCE_SECONDS 30
#define SUSPENDED_PATIENCE_SECONDS 5

/* It outlives the table if it must, so it refers to nothing of the table's. */
struct exam {
	struct kref refs;
	struct work_struct work;
	struct completion done;
	void *handle;
	bool joining;
	int result;
	struct tier_error error;
	struct tier_candidate candidate;
	char name[64];
};

static struct workqueue_struct *examiners;

static void release(struct kref *refs)
{
	kfree(container_of(refs, struct exam, refs));
}

static int transfer_first_block(struct block_device *bdev, struct page *page,
				blk_opf_t opf)
{
	struct bio_vec vec;
	struct bio bio;
	int r;

	bio_init(&bio, bdev, &vec, 1, opf);
	__bio_add_page(&bio, page, TIER_BLOCK_SIZE, 0);
	r = submit_bio_wait(&bio);
	bio_uninit(&bio);
	return r;
}

/* Changes nothing, but has to reach stable storage. */
static int try_write(struct tier_candidate *c, struct tier_error *error)
{
	struct page *page = alloc_page(GFP_NOIO);
	int r;

	if (!page)
		return tier_fail(error, -ENOMEM, "Out of memory",
				 "no memory to try %s", c->name);
	r = transfer_first_block(c->device, page, REQ_OP_READ);
	if (!r)
		r = transfer_first_block(c->device, page,
					 REQ_OP_WRITE | REQ_FUA);
	__free_page(page);
	return r ? tier_fail(error, -EIO, "Cannot add the member",
			     "%s fails writes", c->name) :
		   0;
}

static void examine(struct work_struct *work)
{
	struct exam *exam = container_of(work, struct exam, work);
	struct tier_candidate *c = &exam->candidate;

	exam->result = tier_disk_probe(c, &exam->error);
	if (!exam->result && exam->joining && tier_all_blank(c, 1) &&
	    !c->read_only)
		exam->result = try_write(c, &exam->error);
	tier_bdev_close(exam->handle);
	complete(&exam->done);
	kref_put(&exam->refs, release);
	module_put(THIS_MODULE);
}

static struct exam *start_exam(const struct tier_candidate *c, bool joining)
{
	struct exam *exam = kzalloc(sizeof(*exam), GFP_NOIO);
	struct block_device *bdev = c->device;
	void *handle;

	if (!exam)
		return ERR_PTR(-ENOMEM);
	handle = tier_bdev_open(bdev->bd_dev, &bdev);
	if (IS_ERR(handle)) {
		kfree(exam);
		return handle;
	}
	exam->handle = handle;
	exam->joining = joining;
	exam->candidate = *c;
	exam->candidate.device = bdev;
	exam->candidate.name = exam->name;
	strscpy(exam->name, c->name, sizeof(exam->name));
	init_completion(&exam->done);
	INIT_WORK(&exam->work, examine);
	kref_init(&exam->refs);

	kref_get(&exam->refs);
	__module_get(THIS_MODULE);
	queue_work(examiners, &exam->work);
	return exam;
}

int tier_newcomer_probe(struct tier_candidate *c, bool suspended, bool joining,
			struct tier_error *error)
{
	unsigned int seconds = suspended ? SUSPENDED_PATIENCE_SECONDS :
					   PATIENCE_SECONDS;
	struct exam *exam = start_exam(c, joining);
	long left;
	int r;

	if (IS_ERR(exam))
		return tier_fail(error, PTR_ERR(exam), "Cannot open a member",
				 "%s is absent or unusable (error %ld)",
				 c->name, PTR_ERR(exam));

	left = wait_for_completion_killable_timeout(&exam->done, seconds * HZ);
	if (left > 0) {
		exam->candidate.device = c->device;
		exam->candidate.name = c->name;
		*c = exam->candidate;
		*error = exam->error;
		r = exam->result;
	} else if (left) {
		r = tier_fail(error, -EINTR, "Interrupted", "%s was not added",
			      c->name);
	} else {
		r = tier_fail(
			error, -ETIMEDOUT, "New member does not answer",
			"%s was silent for %u s; it is stalled, or is itself stored in this pool",
			c->name, seconds);
	}
	kref_put(&exam->refs, release);
	return r;
}

int tier_newcomers_init(void)
{
	examiners = alloc_workqueue("tier-newcomers", WQ_UNBOUND, 0);
	return examiners ? 0 : -ENOMEM;
}

void tier_newcomers_exit(void)
{
	destroy_workqueue(examiners);
}
