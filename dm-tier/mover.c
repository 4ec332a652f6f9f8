// SPDX-License-Identifier: GPL-2.0
#include <linux/sched/mm.h>

#include "evacuate.h"
#include "move.h"
#include "mover.h"
#include "policy/events.h"
#include "ram.h"
#include "space.h"
#include "trim.h"
#include "view.h"
#include "watch.h"

/* How long events may wait when fast tiers served them all. */
#define LAZY_DELAY_MS 50
#define RESCUE_PERIOD (HZ / 20)
#define ROUND_WAIT (3 * HZ)
#define MAX_DELAY_NS (3600ULL * NSEC_PER_SEC)

struct tier_mover {
	/* Read by every bio. */
	struct tier_event_ring __percpu *rings;
	u8 fastest;
	bool prompt; /* the worker is due within a jiffy */

	struct tier_view view ____cacheline_aligned;
	struct workqueue_struct *wq;
	struct work_struct work;
	struct timer_list timer;
	wait_queue_head_t round_waiters;
	atomic_t interruptions;

	struct mutex lock; /* the policy lock; for the policy and all below */
	unsigned int noio;
	struct tier_policy *policy;
	struct tier_evacuation evacuation;
	struct tier_trimmer trimmer;
	struct tier_policy_report before; /* the counts of earlier policies */
	unsigned int pauses;
	u64 revision;
	bool settled; /* no move is planned or under way */
	bool closing;
};

struct tier_policy *tier_mover_lock(struct tier_mover *mover)
{
	mutex_lock(&mover->lock);
	mover->noio = memalloc_noio_save();
	return mover->policy;
}

void tier_mover_unlock(struct tier_mover *mover)
{
	memalloc_noio_restore(mover->noio);
	mutex_unlock(&mover->lock);
}

void tier_mover_wake(struct tier_mover *mover)
{
	queue_work(mover->wq, &mover->work);
}

static void wake_within(struct tier_mover *mover, unsigned long delay)
{
	timer_reduce(&mover->timer, jiffies + delay);
}

static void time_is_up(struct timer_list *timer)
{
	tier_mover_wake(container_of(timer, struct tier_mover, timer));
}

void tier_mover_note(struct tier_mover *mover, const struct tier_event *event)
{
	unsigned long flags;
	u32 waiting;

	local_irq_save(flags);
	waiting = tier_ring_push(this_cpu_ptr(mover->rings), event);
	local_irq_restore(flags);

	if (unlikely(waiting == TIER_RING_EVENTS / 2)) {
		tier_mover_wake(mover);
	} else if (event->level > mover->fastest && !READ_ONCE(mover->prompt)) {
		WRITE_ONCE(mover->prompt, true);
		wake_within(mover, 1);
	} else if (unlikely(!waiting)) {
		wake_within(mover, msecs_to_jiffies(LAZY_DELAY_MS));
	}
}

static void take_events(struct tier_mover *mover)
{
	u32 count = 0;
	int cpu;

	WRITE_ONCE(mover->prompt, false);
	for_each_possible_cpu(cpu)
		count += tier_ring_drain(per_cpu_ptr(mover->rings, cpu),
					 mover->policy);
	/* One pushed during the drain found others waiting, and woke nobody. */
	if (count)
		wake_within(mover, msecs_to_jiffies(LAZY_DELAY_MS));
}

static void refresh_volume(struct tier_mover *mover, struct tier_volume *volume)
{
	struct tier_volume_report report;
	bool was_unreachable, unreachable;

	tier_policy_report_volume(mover->policy, volume->id, &report);
	WRITE_ONCE(volume->first_tier,
		   clamp_t(u8, report.first_tier, 1, TIER_LEVELS - 1));
	tier_ram_part_resize(volume->ram, report.quota[0]);

	was_unreachable = volume->target_state == TIER_TARGET_UNREACHABLE;
	unreachable = report.state == TIER_TARGET_UNREACHABLE;
	WRITE_ONCE(volume->target_state, report.state);
	if (unreachable == was_unreachable)
		return;
	DMINFO_LIMIT("%s: the latency target of volume %s is %s reach",
		     tier_pool_name(volume->pool), volume->state->name,
		     unreachable ? "out of" : "no longer out of");
	tier_pool_event(volume->pool, volume);
}

static void refresh_volumes(struct tier_mover *mover, bool force)
{
	struct tier_pool *pool = mover->view.pool;
	struct tier_policy_report report;
	unsigned int v;

	tier_policy_report(mover->policy, &report);
	if (!force && report.revision == mover->revision)
		return;
	mover->revision = report.revision;
	tier_for_each_volume(pool, v)
		refresh_volume(mover, pool->volume[v]);
}

static u32 day_seconds(void)
{
	u32 seconds;

	div_u64_rem(ktime_get_real_seconds(), TIER_DAY_SECONDS, &seconds);
	return seconds;
}

static void tick(struct tier_mover *mover)
{
	u64 ns = tier_policy_tick(mover->policy, ktime_get_ns(), day_seconds());

	if (ns != U64_MAX)
		wake_within(mover,
			    max(nsecs_to_jiffies(min(ns, MAX_DELAY_NS)), 1UL));
}

void tier_mover_refresh(struct tier_mover *mover)
{
	tick(mover);
	refresh_volumes(mover, true);
	tier_mover_wake(mover);
}

static void start_moves(struct tier_mover *mover)
{
	struct tier_pool *pool = mover->view.pool;
	unsigned long delay;
	struct tier_move move;
	unsigned int count;

	if (tier_moves_rescue(pool->moves))
		wake_within(mover, RESCUE_PERIOD);
	tier_trim_soon(&mover->trimmer);
	delay = tier_evacuate(&mover->evacuation, pool, mover->policy,
			      day_seconds());
	if (delay != MAX_JIFFY_OFFSET)
		wake_within(mover, delay);

	/* Bounded, in case the policy keeps asking for what cannot be done. */
	for (count = 0; count < TIER_MAX_MOVES; count++) {
		if (!tier_policy_next_move(mover->policy, &move))
			return;
		tier_moves_start(pool->moves, mover->policy, move, 0, false);
	}
	wake_within(mover, 1);
}

static void mover_work(struct work_struct *work)
{
	struct tier_mover *mover = container_of(work, struct tier_mover, work);
	struct tier_pool *pool = mover->view.pool;
	bool may_move;

	tier_mover_lock(mover);
	if (mover->closing) {
		tier_mover_unlock(mover);
		return;
	}
	tier_moves_report(pool->moves, mover->policy);
	take_events(mover);
	if (!mover->pauses)
		tick(mover);
	may_move = !mover->pauses && tier_pool_writable(pool);
	if (may_move)
		start_moves(mover);
	refresh_volumes(mover, false);

	WRITE_ONCE(mover->settled,
		   !may_move || (!tier_policy_round_active(mover->policy) &&
				 !tier_moves_totals(pool->moves).active));
	tier_mover_unlock(mover);
	if (wq_has_sleeper(&mover->round_waiters))
		wake_up_all(&mover->round_waiters);
}

void tier_mover_round(struct tier_mover *mover)
{
	int before = atomic_read(&mover->interruptions);

	tier_policy_request_round(tier_mover_lock(mover));
	WRITE_ONCE(mover->settled, false);
	tier_mover_unlock(mover);
	tier_mover_wake(mover);
	wait_event_interruptible_timeout(mover->round_waiters,
					 READ_ONCE(mover->settled) ||
						 atomic_read(
							 &mover->interruptions) !=
							 before,
					 ROUND_WAIT);
}

void tier_mover_interrupt(struct tier_mover *mover)
{
	atomic_inc(&mover->interruptions);
	wake_up_all(&mover->round_waiters);
}

void tier_mover_pause(struct tier_mover *mover)
{
	struct tier_moves *moves = mover->view.pool->moves;

	tier_mover_lock(mover);
	mover->pauses++;
	tier_mover_unlock(mover);

	tier_moves_quiesce(moves);
	tier_trim_stop(&mover->trimmer);

	tier_moves_report(moves, tier_mover_lock(mover));
	take_events(mover);
	tier_mover_unlock(mover);
}

void tier_mover_resume(struct tier_mover *mover)
{
	tier_mover_lock(mover);
	if (!--mover->pauses) {
		tier_evacuation_restart(&mover->evacuation, mover->view.pool);
		tier_mover_refresh(mover);
	}
	tier_mover_unlock(mover);
}

/* For the pool's space as it is now. */
static struct tier_policy *create_policy(struct tier_mover *mover,
					 const struct tier_heat_run *heat,
					 u32 nr_heat)
{
	struct tier_pool *pool = mover->view.pool;
	const struct tier_state *state = &pool->store->state;
	struct tier_geometry geometry;
	struct tier_policy *policy;
	unsigned int v;

	tier_space_geometry(pool->space, &geometry);
	policy = tier_policy_create(&mover->view, &geometry, &state->settings);
	if (!policy)
		return NULL;
	tier_for_each_volume(state, v) {
		if (tier_policy_set_volume(policy, v, state->volume[v]->slots,
					   &state->volume[v]->settings)) {
			tier_policy_destroy(policy);
			return NULL;
		}
	}
	tier_policy_set_pins(policy, state->pin, state->nr_pins);
	tier_policy_restore_heat(policy, heat, nr_heat);
	if (state->wear_day == tier_today())
		tier_policy_restore_spent(policy, state->wear_bytes);

	for (mover->fastest = 1; !geometry.slots[mover->fastest];)
		mover->fastest++;
	return policy;
}

static struct tier_policy_report report(struct tier_mover *mover)
{
	struct tier_policy_report now;

	tier_policy_report(mover->policy, &now);
	now.rounds += mover->before.rounds;
	now.overdue_rounds += mover->before.overdue_rounds;
	return now;
}

struct tier_policy_report tier_mover_report(struct tier_mover *mover)
{
	struct tier_policy_report now;

	tier_mover_lock(mover);
	now = report(mover);
	tier_mover_unlock(mover);
	return now;
}

static void swap_space(struct tier_pool *pool, struct tier_space **space)
{
	spin_lock_irq(&pool->lock);
	swap(pool->space, *space);
	spin_unlock_irq(&pool->lock);
}

int tier_mover_set_space(struct tier_mover *mover, struct tier_space *space)
{
	struct tier_pool *pool = mover->view.pool;
	u32 count = tier_heat_limit(&pool->store->label);
	struct tier_heat_run *heat = tier_calloc(count, sizeof(*heat));
	struct tier_policy *policy = tier_mover_lock(mover);

	count = heat ? tier_policy_save_heat(policy, heat, count) : 0;
	swap_space(pool, &space);
	policy = create_policy(mover, heat, count);
	if (policy) {
		mover->before = report(mover);
		tier_policy_destroy(mover->policy);
		mover->policy = policy;
	} else {
		swap_space(pool, &space);
	}
	tier_mover_unlock(mover);

	tier_space_destroy(space);
	tier_free(heat);
	return policy ? 0 : -ENOMEM;
}

u64 tier_mover_dropped(const struct tier_mover *mover)
{
	u64 dropped = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		dropped += READ_ONCE(per_cpu_ptr(mover->rings, cpu)->dropped);
	return dropped;
}

struct tier_mover *tier_mover_create(struct tier_pool *pool)
{
	struct tier_mover *mover = kzalloc(sizeof(*mover), GFP_KERNEL);
	struct tier_state *state = &pool->store->state;

	if (!mover)
		return NULL;
	mover->view.pool = pool;
	mover->pauses = 1;
	mutex_init(&mover->lock);
	INIT_WORK(&mover->work, mover_work);
	timer_setup(&mover->timer, time_is_up, 0);
	init_waitqueue_head(&mover->round_waiters);
	tier_trim_init(&mover->trimmer, pool);

	mover->rings = alloc_percpu(struct tier_event_ring);
	mover->wq = alloc_ordered_workqueue("tier-mover/%s",
					    WQ_MEM_RECLAIM | WQ_HIGHPRI,
					    tier_pool_name(pool));
	mover->policy = create_policy(mover, state->heat, state->nr_heat);
	tier_state_drop_heat(state);
	pool->watch = tier_watch_create(pool);
	if (!mover->rings || !mover->wq || !mover->policy || !pool->watch) {
		tier_mover_destroy(mover);
		return NULL;
	}
	return mover;
}

void tier_mover_destroy(struct tier_mover *mover)
{
	if (!mover)
		return;
	tier_watch_destroy(mover->view.pool->watch);
	/* From here on, the worker sets no timer. */
	tier_mover_lock(mover);
	mover->closing = true;
	tier_mover_unlock(mover);
	del_timer_sync(&mover->timer);

	if (mover->wq)
		destroy_workqueue(mover->wq);
	if (mover->policy)
		tier_policy_destroy(mover->policy);
	free_percpu(mover->rings);
	mutex_destroy(&mover->lock);
	kfree(mover);
}
