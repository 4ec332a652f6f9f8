// SPDX-License-Identifier: GPL-2.0
/* The `tier` target: a pool, and its default volume. */
#include <linux/module.h>

#include "admin/members.h"
#include "admin/parts.h"
#include "admin/queue.h"
#include "base/compat.h"
#include "dm/complain.h"
#include "dm/message.h"
#include "dm/stack.h"
#include "dm/status.h"
#include "dm/sysfs.h"
#include "dm/targets.h"
#include "format/table.h"
#include "io/entry.h"

struct pool_target {
	struct tier_volume *volume;
	struct tier_pool *pool;
	struct mapped_device *md;
	struct list_head link;
	struct dm_dev *dev[TIER_MAX_MEMBERS];
	char name[TIER_MAX_MEMBERS][64];
	struct tier_lineup lineup;
	struct tier_table_result outcome;
	bool has_run;
};

/* dm core lets any two tables share a device, so we keep pools apart. */
static LIST_HEAD(targets);
static DEFINE_MUTEX(targets_lock); /* and for the devices of each */

/* A partition and its whole disk exclude each other when they are opened. */
static bool uses(const struct pool_target *t, unsigned int count,
		 const struct block_device *bdev)
{
	while (count--) {
		if (t->dev[count]->bdev == bdev)
			return true;
	}
	return false;
}

static int claim_devices(struct pool_target *t, struct tier_error *error)
{
	const struct pool_target *other;
	unsigned int i;
	int r = 0;

	mutex_lock(&targets_lock);
	for (i = 0; !r && i < t->lineup.count; i++) {
		if (uses(t, i, t->dev[i]->bdev))
			r = tier_fail(error, -EINVAL, "Member is given twice",
				      "%s is in the table twice", t->name[i]);
		list_for_each_entry(other, &targets, link) {
			if (other->md != t->md &&
			    uses(other, other->lineup.count, t->dev[i]->bdev))
				r = tier_fail(error, -EBUSY, "Member is in use",
					      "%s is in the pool at %s",
					      t->name[i],
					      dm_device_name(other->md));
		}
	}
	if (!r)
		list_add(&t->link, &targets);
	mutex_unlock(&targets_lock);
	return r;
}

/* The pool's metadata would wait for a commit of the pool's metadata. */
static int check_not_on_pool(const struct pool_target *t,
			     const struct tier_table *table,
			     struct tier_error *error)
{
	dev_t devs[TIER_MAX_MEMBERS];
	unsigned int i;
	int r;

	for (i = 0; i < table->nr_members; i++) {
		if (tier_lookup_dev(table->path[i], &devs[i], error))
			devs[i] = 0;
	}
	r = tier_stack_find(dm_disk(t->md), devs, table->nr_members);
	if (r >= 0)
		return tier_fail(error, -ELOOP, "Member lies on the pool",
				 "%.128s is itself stored in this pool",
				 table->path[r]);
	if (r != -ENOENT)
		return tier_fail(error, r, "Out of memory",
				 "no memory to check the members");
	return 0;
}

static int hold_device(struct dm_target *ti, const char *path, u8 tier,
		       struct tier_error *error)
{
	struct pool_target *t = ti->private;
	unsigned int i = t->lineup.count;
	struct tier_candidate *c = &t->lineup.candidate[i];
	int r = dm_get_device(ti, path, dm_table_get_mode(ti->table),
			      &t->dev[i]);

	if (r)
		return tier_fail(error, r, "Cannot open a member",
				 "%.128s %s (error %d)", path,
				 r == -EBUSY ? "is in use" :
					       "is absent or unusable",
				 r);
	strscpy(t->name[i], path, sizeof(t->name[i]));
	c->device = t->dev[i]->bdev;
	c->name = t->name[i];
	c->tier = tier;
	mutex_lock(&targets_lock);
	t->lineup.count++;
	mutex_unlock(&targets_lock);
	return 0;
}

static int open_devices(struct dm_target *ti, const struct tier_table *table,
			struct tier_error *error)
{
	struct pool_target *t = ti->private;
	struct tier_lineup *lineup = &t->lineup;
	unsigned int i;
	int r;

	lineup->candidate = tier_calloc(TIER_MAX_MEMBERS,
					sizeof(*lineup->candidate));
	if (!lineup->candidate)
		return tier_fail(error, -ENOMEM, "Out of memory",
				 "no memory for the members");

	r = check_not_on_pool(t, table, error);
	for (i = 0; !r && i < table->nr_members; i++)
		r = hold_device(ti, table->path[i], table->tier[i], error);
	return r ? r : claim_devices(t, error);
}

static void tier_dtr(struct dm_target *ti)
{
	struct pool_target *t = ti->private;

	tier_sysfs_remove(ti);
	if (t->pool) {
		tier_pool_leave(t->pool, ti);
		tier_pool_put(t->pool);
	}
	mutex_lock(&targets_lock);
	list_del(&t->link);
	mutex_unlock(&targets_lock);
	while (t->lineup.count--)
		dm_put_device(ti, t->dev[t->lineup.count]);
	tier_free(t->lineup.candidate);
	kfree(t);
}

static int parse(struct dm_target *ti, unsigned int argc, char **argv,
		 struct tier_error *error)
{
	struct pool_target *t = ti->private;
	struct tier_table table;
	int r = tier_table_parse(&table, argc, argv, error);

	if (r)
		return r;
	t->lineup.options = table.options;
	t->lineup.sectors = ti->len;
	t->lineup.writable = tier_table_writable(ti->table);
	return open_devices(ti, &table, error);
}

static int tier_ctr(struct dm_target *ti, unsigned int argc, char **argv)
{
	struct pool_target *t = kzalloc(sizeof(*t), GFP_KERNEL);
	struct tier_error error;
	struct tier_pool *pool;
	int r;

	if (!t) {
		ti->error = "Out of memory";
		return -ENOMEM;
	}
	ti->private = t;
	t->md = dm_table_get_md(ti->table);
	INIT_LIST_HEAD(&t->link);

	r = parse(ti, argc, argv, &error);
	pool = r ? ERR_PTR(r) : tier_pool_open(t->md, &t->lineup, &error);
	if (IS_ERR(pool)) {
		tier_dtr(ti);
		return tier_refuse(ti, &error, PTR_ERR(pool));
	}
	t->pool = pool;
	t->volume = pool->volume[TIER_DEFAULT_VOLUME];
	tier_io_setup(ti);
	return 0;
}

static int tier_map(struct dm_target *ti, struct bio *bio)
{
	const struct pool_target *t = ti->private;

	return tier_io_map(&t->volume->inlet, bio);
}

static void tier_presuspend(struct dm_target *ti)
{
	const struct pool_target *t = ti->private;

	tier_mover_interrupt(t->pool->mover);
}

static void tier_postsuspend(struct dm_target *ti)
{
	const struct pool_target *t = ti->private;

	tier_pool_suspend(t->pool);
}

/* Lets go of what is no member. One that lies on the pool would hold it for ever. */
static void drop_strangers(struct dm_target *ti)
{
	struct pool_target *t = ti->private;
	struct tier_candidate *c = t->lineup.candidate;
	unsigned int i = t->lineup.count;

	while (i--) {
		struct dm_dev *dev = t->dev[i];
		unsigned int last;

		if (tier_member_index(t->pool->members, dev->bdev) >= 0)
			continue;
		mutex_lock(&targets_lock);
		last = --t->lineup.count;
		t->dev[i] = t->dev[last];
		c[i] = c[last];
		c[i].name = memmove(t->name[i], t->name[last],
				    sizeof(t->name[i]));
		mutex_unlock(&targets_lock);
		dm_put_device(ti, dev);
	}
}

/*
 * A member may have joined since the table was loaded, and must stay open. The old
 * table has it open still, so dm core only takes another reference.
 */
static int hold_all_members(struct dm_target *ti, struct tier_error *error)
{
	struct pool_target *t = ti->private;
	const struct tier_member *member = t->pool->members->member;
	char path[16];
	int r = 0;

	for (; !r && member < t->pool->members->member + TIER_MAX_MEMBERS;
	     member++) {
		if (!member->bdev || uses(t, t->lineup.count, member->bdev))
			continue;
		if (t->lineup.count == TIER_MAX_MEMBERS)
			drop_strangers(ti);
		format_dev_t(path, member->bdev->bd_dev);
		r = hold_device(ti, path, member->tier, error);
	}
	return r;
}

static int tier_preresume(struct dm_target *ti)
{
	struct pool_target *t = ti->private;
	struct tier_table_result *outcome = &t->outcome;
	int r = hold_all_members(ti, &outcome->error);

	if (!r)
		r = tier_pool_resume(t->pool, ti,
				     t->has_run ? NULL : &t->lineup, outcome);
	if (r)
		return tier_complain(t->md, &outcome->error, r);
	if (!t->has_run && outcome->code) {
		tier_regret(t->md, outcome);
		drop_strangers(ti);
	}
	t->has_run = true;
	tier_sysfs_add(ti, t->volume, outcome);
	return 0;
}

static void emit_table(const struct pool_target *t, char *result,
		       unsigned int maxlen)
{
	const struct tier_settings *options = &t->lineup.options;
	char text[TIER_SETTING_TEXT];
	unsigned int i, sz = 0;

	mutex_lock(&targets_lock);
	DMEMIT("%u", t->lineup.count);
	for (i = 0; i < t->lineup.count; i++)
		DMEMIT(" %u %s", t->lineup.candidate[i].tier, t->dev[i]->name);
	mutex_unlock(&targets_lock);
	if (options->chosen)
		DMEMIT(" %u", 2 * (unsigned int)hweight64(options->chosen));
	for (i = 0; i < TIER_SET_NR; i++) {
		if (!(options->chosen & BIT_ULL(i)))
			continue;
		tier_setting_format(i, options->value[i], text);
		DMEMIT(" %s %s", tier_setting_name(i), text);
	}
}

static void tier_status(struct dm_target *ti, status_type_t type,
			unsigned int flags, char *result, unsigned int maxlen)
{
	const struct pool_target *t = ti->private;

	*result = '\0';
	if (type == STATUSTYPE_INFO)
		tier_status_pool(t->pool, result, maxlen);
	else if (type == STATUSTYPE_TABLE)
		emit_table(t, result, maxlen);
}

static int tier_target_message(struct dm_target *ti, unsigned int argc,
			       char **argv, char *result, unsigned int maxlen)
{
	const struct pool_target *t = ti->private;

	return tier_message(ti, t->volume, argc, argv, result, maxlen);
}

/* dm core wants ranges in whole blocks of the largest size among them. */
static int tier_iterate_devices(struct dm_target *ti,
				iterate_devices_callout_fn fn, void *data)
{
	const struct pool_target *t = ti->private;
	unsigned int i, block = 1U << (TIER_BLOCK_SHIFT - SECTOR_SHIFT);
	int r = 0;

	for (i = 0; !r && i < t->lineup.count; i++) {
		sector_t sectors = bdev_nr_sectors(t->dev[i]->bdev);

		if (sectors >= block)
			r = fn(ti, t->dev[i], 0, round_down(sectors, block),
			       data);
	}
	return r;
}

static void tier_io_hints(struct dm_target *ti, struct queue_limits *limits)
{
	const struct pool_target *t = ti->private;

	tier_queue_limits(t->pool, limits);
}

struct target_type tier_target = {
	.name = "tier",
	.version = TIER_TARGET_VERSION,
	.features = DM_TARGET_SINGLETON | DM_TARGET_NOWAIT,
	.module = THIS_MODULE,
	.ctr = tier_ctr,
	.dtr = tier_dtr,
	.map = tier_map,
	.end_io = tier_io_end,
	.presuspend = tier_presuspend,
	.postsuspend = tier_postsuspend,
	.preresume = tier_preresume,
	.status = tier_status,
	.message = tier_target_message,
	.iterate_devices = tier_iterate_devices,
	.io_hints = tier_io_hints,
};
