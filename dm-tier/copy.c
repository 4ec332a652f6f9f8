// SPDX-License-Identifier: GPL-2.0
#include "copy.h"
#include "damage.h"
#include "health.h"
#include "homes.h"

/* A disk takes long to fail a read, so close in with few of them. */
#define NARROWING_STEP 3
#define FILLER_SECTOR (TIER_ZEROS_BLOCK << (TIER_BLOCK_SHIFT - SECTOR_SHIFT))

static_assert(DIV_ROUND_UP(TIER_CHUNK_SECTORS, PAGE_SECTORS) <= BIO_MAX_VECS);

/* A worker of its own, since submitting to a busy member blocks. */
struct tier_copier {
	struct workqueue_struct *wq;
	struct work_struct work;
	struct llist_head ready;

	/* The worker's own. Pages for one step, and the steps that wait for any. */
	struct list_head reserve;
	struct list_head starved;
};

static struct tier_pool *pool_of(const struct tier_copy *copy)
{
	return copy->job->volume->pool;
}

static struct tier_member *source_of(const struct tier_copy *copy)
{
	return tier_member_of(pool_of(copy), copy->from);
}

static bool salvaging(const struct tier_copy *copy)
{
	return test_bit(TIER_SALVAGING, &source_of(copy)->flags);
}

/* What is given up is as little as a volume can address. */
static u32 least_step(const struct tier_copy *copy)
{
	u8 shift = salvaging(copy) ? pool_of(copy)->store->label.block_shift :
				     TIER_BLOCK_SHIFT;

	return 1U << (shift - SECTOR_SHIFT);
}

/* A write may cure the block that was about to be given up. */
void tier_copy_note_write(struct tier_copy *copy, u32 start, u32 end)
{
	if (copy->filling && end > copy->done &&
	    start < copy->done + least_step(copy))
		copy->filling = false;
}

void tier_copy_plan_step(struct tier_copy *copy)
{
	u32 step = max(TIER_CHUNK_SECTORS >> copy->narrowing, least_step(copy));

	if (copy->filling)
		step = least_step(copy);
	copy->end = min_t(u32, copy->done + step,
			  tier_slot_start(pool_of(copy), copy->job->count));
}

/* The step's sectors in the volume: none, if it lies past the volume's end. */
static struct tier_range step_range(const struct tier_copy *copy)
{
	struct tier_volume *volume = copy->job->volume;
	sector_t start = tier_slot_start(volume->pool, copy->job->slot);
	sector_t end = min(start + copy->end, volume->sectors);

	start = min(start + copy->done, end);
	return tier_range_of(volume, start, end - start);
}

static void blame(struct tier_copy *copy, mslot_t mslot, enum tier_fault fault)
{
	struct tier_pool *pool = pool_of(copy);
	struct tier_member *member = tier_member_of(pool, mslot);

	tier_member_fault(pool, tier_mslot_member(mslot), fault);
	if (!copy->narrowing && __ratelimit(&member->warnings))
		DMWARN("%s: a move failed to %s %pg; its data stays where it is",
		       tier_pool_name(pool),
		       fault == TIER_FAULT_READ ? "read" : "write",
		       member->bdev);
}

static void tell(struct tier_copy *copy, const char *fate)
{
	struct tier_range range = step_range(copy);

	if (__ratelimit(&source_of(copy)->warnings))
		DMWARN("%s: sectors %llu-%llu of volume %s, on %pg, %s",
		       tier_pool_name(pool_of(copy)), range.sector,
		       range.sector + range.sectors - 1,
		       copy->job->volume->state->name, source_of(copy)->bdev,
		       fate);
}

static enum tier_copy_result get_stuck(struct tier_copy *copy, const char *why)
{
	struct tier_range range = step_range(copy);

	if (range.sectors) {
		tier_note_unreadable(copy->job->volume, range.sector,
				     range.sectors, true);
		tell(copy, why);
	}
	return TIER_COPY_UNREADABLE;
}

static enum tier_copy_result read_failed(struct tier_copy *copy)
{
	struct tier_space *space = pool_of(copy)->space;
	u32 sectors = copy->end - copy->done;

	blame(copy, copy->from, TIER_FAULT_READ);
	if (!copy->rescue &&
	    (tier_homes_suspect(space, copy->from, copy->job->count) ||
	     !tier_space_fenced(space, copy->from)))
		return TIER_COPY_UNREADABLE;
	if (copy->filling)
		return get_stuck(copy, "cannot be read, nor can anything else");

	if (sectors > least_step(copy))
		copy->narrowing = ilog2(TIER_CHUNK_SECTORS / sectors) +
				  NARROWING_STEP;
	else if (salvaging(copy) || !step_range(copy).sectors)
		copy->filling = true;
	else
		return get_stuck(copy, "cannot be read");
	return TIER_COPY_GOES_ON;
}

static enum tier_copy_result step_made(struct tier_copy *copy)
{
	struct tier_range range = step_range(copy);

	if (copy->filling && range.sectors && !copy->abandoned) {
		if (!tier_give_up(copy->job->volume, range.sector,
				  range.sectors))
			return get_stuck(
				copy,
				"cannot be read, and too many ranges are lost already");
		tell(copy, "are given up");
	}
	if (copy->narrowing && !copy->filling)
		copy->narrowing--;
	copy->filling = false;
	copy->done = copy->end;
	return TIER_COPY_GOES_ON;
}

static void make_ready(struct tier_copy *copy, enum tier_copy_stage stage)
{
	struct tier_copier *copier = copy->copier;

	lockdep_assert_held(&pool_of(copy)->lock);
	copy->stage = stage;
	llist_add(&copy->node, &copier->ready);
	queue_work(copier->wq, &copier->work);
}

static void free_page_list(struct list_head *pages)
{
	struct page *page, *next;

	list_for_each_entry_safe(page, next, pages, lru) {
		list_del(&page->lru);
		__free_page(page);
	}
}

static bool alloc_page_list(struct list_head *pages, u32 sectors, gfp_t gfp)
{
	u32 count = DIV_ROUND_UP(sectors, PAGE_SECTORS);

	INIT_LIST_HEAD(pages);
	while (count--) {
		struct page *page = alloc_page(gfp | __GFP_HIGHMEM);

		if (!page) {
			free_page_list(pages);
			return false;
		}
		list_add_tail(&page->lru, pages);
	}
	return true;
}

/* Never reclaims: the writes that would free memory may be waiting for this. */
static bool get_pages(struct tier_copy *copy)
{
	copy->borrowed = !alloc_page_list(&copy->pages, copy->end - copy->done,
					  GFP_NOWAIT | __GFP_NOWARN);
	if (copy->borrowed)
		list_splice_init(&copy->copier->reserve, &copy->pages);
	return !list_empty(&copy->pages);
}

static void end_step(struct tier_copy *copy, enum tier_copy_result result)
{
	struct tier_copier *copier = copy->copier;
	struct tier_pool *pool = pool_of(copy);
	struct tier_copy *starved;

	if (copy->borrowed)
		list_splice_init(&copy->pages, &copier->reserve);
	free_page_list(&copy->pages);
	starved = list_first_entry_or_null(&copier->starved, struct tier_copy,
					   link);

	spin_lock_irq(&pool->lock);
	if (starved) {
		list_del(&starved->link);
		make_ready(starved, starved->stage);
	}
	if (result == TIER_COPY_UNREADABLE)
		result = read_failed(copy);
	else if (result == TIER_COPY_UNWRITABLE)
		blame(copy, copy->to, TIER_FAULT_WRITE);
	else
		result = step_made(copy);
	copy->end = copy->done;
	copy->stepped(copy, result);
	spin_unlock_irq(&pool->lock);
}

static void transfer_done(struct bio *bio)
{
	struct tier_copy *copy = bio->bi_private;
	struct tier_pool *pool = pool_of(copy);
	unsigned long flags;

	copy->status = tier_child_end(pool, bio);
	/* The worker takes this lock before it lets the pool go. */
	spin_lock_irqsave(&pool->lock, flags);
	make_ready(copy, copy->stage + 1);
	spin_unlock_irqrestore(&pool->lock, flags);
}

static void transfer(struct tier_copy *copy, enum req_op op, mslot_t mslot)
{
	struct tier_pool *pool = pool_of(copy);
	u32 left = copy->end - copy->done;
	struct page *page;
	struct bio *bio;

	bio = bio_alloc_bioset(tier_member_of(pool, mslot)->bdev,
			       DIV_ROUND_UP(left, PAGE_SECTORS), op, GFP_NOIO,
			       &pool->bios);
	bio->bi_iter.bi_sector = tier_mslot_start(pool, mslot) + copy->done;
	/* Reading the filler shows that the block is at fault, not the path. */
	if (copy->filling && op == REQ_OP_READ)
		bio->bi_iter.bi_sector = FILLER_SECTOR;
	bio->bi_private = copy;
	bio->bi_end_io = transfer_done;
	list_for_each_entry(page, &copy->pages, lru) {
		u32 n = min_t(u32, left, PAGE_SECTORS);

		__bio_add_page(bio, page, n << SECTOR_SHIFT, 0);
		left -= n;
		if (!left)
			break;
	}
	if (tier_child_begin(pool, bio, tier_mslot_member(mslot)))
		submit_bio_noacct(bio);
}

static void begin_step(struct tier_copy *copy, mslot_t source)
{
	if (get_pages(copy))
		transfer(copy, REQ_OP_READ, source);
	else
		list_add_tail(&copy->link, &copy->copier->starved);
}

static void advance(struct tier_copy *copy)
{
	switch (copy->stage) {
	case TIER_COPY_PROVE:
		begin_step(copy, copy->to);
		break;
	case TIER_COPY_READ:
		if (!copy->proving) {
			begin_step(copy, copy->from);
		} else if (copy->status) {
			blame(copy, copy->to, TIER_FAULT_READ);
			transfer(copy, REQ_OP_READ, copy->from);
		} else {
			end_step(copy, TIER_COPY_GOES_ON);
		}
		break;
	case TIER_COPY_WRITE:
		if (copy->status) {
			end_step(copy, TIER_COPY_UNREADABLE);
		} else {
			copy->wrote = true;
			transfer(copy, REQ_OP_WRITE, copy->to);
		}
		break;
	case TIER_COPY_END:
		end_step(copy, copy->status ? TIER_COPY_UNWRITABLE :
					      TIER_COPY_GOES_ON);
		break;
	}
}

static void run_steps(struct work_struct *work)
{
	struct tier_copier *copier = container_of(work, struct tier_copier,
						  work);
	struct llist_node *ready = llist_del_all(&copier->ready);
	struct tier_copy *copy, *next;
	struct blk_plug plug;

	ready = llist_reverse_order(ready);
	blk_start_plug(&plug);
	llist_for_each_entry_safe(copy, next, ready, node) {
		advance(copy);
		cond_resched();
	}
	blk_finish_plug(&plug);
}

void tier_copy_step(struct tier_copy *copy)
{
	copy->proving = copy->rescue && !copy->filling &&
			tier_good_home(pool_of(copy)->space, copy->from);
	make_ready(copy, copy->proving ? TIER_COPY_PROVE : TIER_COPY_READ);
}

struct tier_copier *tier_copier_create(struct tier_pool *pool)
{
	struct tier_copier *copier = kzalloc(sizeof(*copier), GFP_KERNEL);
	unsigned int m;

	if (!copier)
		return NULL;
	for (m = 0; m < TIER_MAX_MEMBERS; m++)
		ratelimit_default_init(&pool->member[m].warnings);
	INIT_WORK(&copier->work, run_steps);
	INIT_LIST_HEAD(&copier->starved);
	if (alloc_page_list(&copier->reserve, TIER_CHUNK_SECTORS, GFP_KERNEL))
		copier->wq = alloc_ordered_workqueue("tier-copy/%s",
						     WQ_MEM_RECLAIM,
						     tier_pool_name(pool));
	if (copier->wq)
		return copier;
	tier_copier_destroy(copier);
	return NULL;
}

void tier_copier_destroy(struct tier_copier *copier)
{
	if (!copier)
		return;
	if (copier->wq)
		destroy_workqueue(copier->wq);
	free_page_list(&copier->reserve);
	kfree(copier);
}
