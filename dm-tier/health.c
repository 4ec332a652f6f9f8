// SPDX-License-Identifier: GPL-2.0
#include "health.h"
#include "watch.h"

static const struct {
	const char *name;
	const char *news;
} conditions[] = {
	[TIER_SOUND] = { "ok", "is well again" },
	[TIER_ERRORS] = { "errors", "has failed a request" },
	[TIER_SLOW] = { "slow", "is slow to answer" },
	[TIER_READ_ONLY_MEMBER] = { "read-only", "has been made read-only" },
	[TIER_GONE] = { "gone", "is gone" },
	[TIER_MISSING] = { "missing" },
};

const char *tier_condition_name(enum tier_condition condition)
{
	return conditions[condition].name;
}

bool tier_child_begin(struct tier_pool *pool, struct bio *bio, unsigned int m)
{
	struct tier_child *child = tier_child_of(bio);

	child->member = m;
	child->side = tier_member_enter(pool, m);
	if (tier_write_forbidden(bio)) {
		bio_io_error(bio);
		return false;
	}
	if (op_is_write(bio_op(bio)) && bio_op(bio) != REQ_OP_DISCARD)
		tier_member_wear(pool, m, bio_sectors(bio));
	return true;
}

blk_status_t tier_child_end(struct tier_pool *pool, struct bio *bio)
{
	const struct tier_child *child = tier_child_of(bio);
	blk_status_t status = bio->bi_status;

	tier_member_leave(pool, child->member, child->side);
	bio_put(bio);
	return status;
}

void tier_member_fault(struct tier_pool *pool, unsigned int m,
		       enum tier_fault fault)
{
	struct tier_member *member = &pool->member[m];

	atomic64_inc(&member->errors);
	atomic64_inc(&member->faults[fault]);
	/* The store mends the metadata, and says so while it does. */
	if (fault < TIER_FAULT_METADATA &&
	    !test_and_set_bit(TIER_ERRED, &member->flags))
		tier_watch_poke(pool->watch);
}

void tier_member_forgive(struct tier_pool *pool, unsigned int m)
{
	clear_bit(TIER_ERRED, &pool->member[m].flags);
	tier_watch_poke(pool->watch);
}

void tier_member_forget(struct tier_pool *pool, unsigned int m)
{
	struct tier_member *member = &pool->member[m];
	unsigned int fault;
	int cpu;

	lockdep_assert_held(&pool->lock);
	member->flags = 0;
	member->announced = TIER_SOUND;
	member->flushes_done = member->flushes_wanted;
	atomic_set(&member->flushes_failed, 0);
	atomic64_set(&member->errors, 0);
	for (fault = 0; fault < TIER_FAULTS; fault++)
		atomic64_set(&member->faults[fault], 0);
	for_each_possible_cpu(cpu)
		per_cpu_ptr(pool->traffic, cpu)->member_written[m] = 0;
}

u64 tier_member_written_bytes(struct tier_pool *pool, unsigned int m)
{
	return tier_cpu_sum(&pool->traffic->member_written[m]) << SECTOR_SHIFT;
}

enum tier_condition tier_member_condition(struct tier_pool *pool,
					  unsigned int m)
{
	const struct tier_member *member = &pool->member[m];

	lockdep_assert_held(&pool->lock);
	if (!member->bdev)
		return TIER_MISSING;
	if (!disk_live(member->bdev->bd_disk))
		return TIER_GONE;
	if (tier_pool_writable(pool) && bdev_read_only(member->bdev))
		return TIER_READ_ONLY_MEMBER;
	if (test_bit(TIER_LATE, &member->flags))
		return TIER_SLOW;
	return test_bit(TIER_ERRED, &member->flags) ? TIER_ERRORS : TIER_SOUND;
}

unsigned long tier_members_ailing(struct tier_pool *pool)
{
	unsigned long members = 0;
	unsigned int m;

	for (m = 0; m < TIER_MAX_MEMBERS; m++) {
		if (pool->member[m].bdev &&
		    tier_member_condition(pool, m) != TIER_SOUND)
			members |= BIT(m);
	}
	return members;
}

/*
 * Requests enter on one side while the other drains, and the sides are swapped
 * when it has. So what is left on the old side is older than the last swap.
 */
static void check_pace(struct tier_pool *pool, unsigned int m)
{
	const u64 *setting = pool->store->state.settings.value;
	struct tier_member *member = &pool->member[m];
	u8 old = !member->side;

	if (tier_cpu_sum(&pool->traffic->in_flight[m][old])) {
		if (jiffies - member->swapped_at >=
		    msecs_to_jiffies(setting[TIER_SET_PATIENCE_MS])) {
			member->overdue = true;
			set_bit(TIER_LATE, &member->flags);
		}
		return;
	}
	/* One side in time, or a member that stays slow would flap. */
	if (!member->overdue)
		clear_bit(TIER_LATE, &member->flags);
	member->overdue = false;
	member->swapped_at = jiffies;
	WRITE_ONCE(member->side, old);
}

/* Returns whether there was news. */
static bool announce(struct tier_pool *pool, unsigned int m)
{
	struct tier_member *member = &pool->member[m];
	enum tier_condition condition;
	char name[BDEVNAME_SIZE];
	bool news;

	spin_lock_irq(&pool->lock);
	condition = tier_member_condition(pool, m);
	news = member->bdev && condition != member->announced;
	if (news) {
		member->announced = condition;
		snprintf(name, sizeof(name), "%pg", member->bdev);
	}
	spin_unlock_irq(&pool->lock);

	if (news)
		DMWARN("%s: member %s %s", tier_pool_name(pool), name,
		       conditions[condition].news);
	return news;
}

void tier_health_check(struct tier_pool *pool)
{
	bool news = false;
	unsigned int m;

	for (m = 0; m < TIER_MAX_MEMBERS; m++) {
		if (!READ_ONCE(pool->member[m].bdev))
			continue;
		check_pace(pool, m);
		news |= announce(pool, m);
	}
	if (news)
		tier_pool_event(pool, NULL);
}
