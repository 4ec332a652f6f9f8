// SPDX-License-Identifier: GPL-2.0
#include "activate.h"

#include <unistd.h>

#define UUID_PREFIX "TIER-"
#define IDLE_TRIES 10
#define IDLE_PAUSE_US 100000

struct arguments {
	char text[32 * TIER_MAX_MEMBERS];
};

static __printf(2, 3) void append(struct arguments *arguments,
				  const char *format, ...)
{
	size_t used = strlen(arguments->text);
	va_list args;

	va_start(args, format);
	vsnprintf(arguments->text + used, sizeof(arguments->text) - used,
		  format, args);
	va_end(args);
}

static void append_member(struct arguments *arguments, unsigned int tier,
			  dev_t devno)
{
	append(arguments, " %u %u:%u", tier, major(devno), minor(devno));
}

int check_name(const char *name)
{
	if (tier_volume_name_valid(name))
		return 0;
	fail("'%s' cannot be a name", name);
	return way_out(
		"A name is 1 to 63 of A-Z a-z 0-9 _ + - . and does not start with + - or a dot.");
}

int check_name_free(const char *name)
{
	if (mapper_find(name) || !strcmp(name, "control"))
		return fail("/dev/mapper/%s exists already", name);
	return 0;
}

static int list_members(const struct tier_store *store,
			struct arguments *arguments)
{
	struct arguments members = {};
	unsigned int m, count = 0;

	tier_for_each_member(&store->label, m) {
		const struct device *device = store->device[m];

		if (!device)
			continue;
		if (!device->devno) {
			fail("%s is not a block device", device->path);
			return way_out("Attach it with losetup first.");
		}
		append_member(&members, store->label.member[m].tier,
			      device->devno);
		count++;
	}
	append(arguments, "%u%s", count, members.text);
	return 0;
}

static int start_store(const struct tier_store *store, struct roster *roster,
		       const char *name, unsigned int flags)
{
	struct arguments arguments = {};
	struct mapper_table table = {
		.target = "tier",
		.arguments = arguments.text,
		.sectors = store->state.volume[TIER_DEFAULT_VOLUME]->sectors,
		.read_only = flags & START_READ_ONLY,
	};
	struct pool *pool;
	char uuid[64];
	int r;

	if (list_members(store, &arguments) || mapper_load_module())
		return -1;
	if (check_name_free(name))
		return way_out(
			"'tierctl assemble %s --name NAME' gives the pool another.",
			uuid_text(store->label.pool_uuid).text);
	if ((flags & START_DEGRADED) == START_DEGRADED)
		append(&arguments, " 2 degraded 1");
	snprintf(uuid, sizeof(uuid), UUID_PREFIX "%s",
		 uuid_text(store->label.pool_uuid).text);
	roster_close(roster);
	if (mapper_create(name, uuid, &table))
		return -1;
	pool = pool_open(name);
	r = pool ? pool_start_volumes(pool) : -1;
	free(pool);
	return r;
}

int pool_start(struct roster *roster, const char *name, unsigned int flags)
{
	bool degraded = (flags & START_DEGRADED) == START_DEGRADED;
	struct tier_store *store;
	int r = -1;

	store = roster_load(roster, degraded ? TIER_ASSEMBLE_DEGRADED : 0);
	if (store)
		r = start_store(store, roster, name ? name : store->label.name,
				flags);
	tier_store_destroy(store);
	roster_close(roster);
	return r;
}

int pool_start_volumes(struct pool *pool)
{
	int r = 0;

	for (unsigned int v = 0; v < pool->nr_volumes; v++) {
		if (!pool->volume[v].devno)
			r |= volume_load(pool, &pool->volume[v]);
	}
	return r;
}

/* The old table's options would override the settings made since. */
int pool_reload(struct pool *pool, u64 bytes, bool extend)
{
	struct arguments arguments = {};
	struct mapper_table table = {
		.target = "tier",
		.arguments = arguments.text,
		.sectors = bytes >> TIER_SECTOR_SHIFT,
	};

	append(&arguments, "%u", pool->nr_members);
	for (unsigned int m = 0; m < pool->nr_members; m++)
		append_member(&arguments, pool->member[m].tier,
			      pool->member[m].devno);
	if (extend)
		append(&arguments, " 2 extend 1");
	return mapper_reload(pool->name, &table) ? -1 : pool_refresh(pool);
}

struct device_name volume_device(const struct pool *pool,
				 const struct pool_volume *volume)
{
	struct device_name name;

	if (!volume->devno ||
	    sysfs_read(volume->devno, "dm/name", name.text, sizeof(name.text)))
		snprintf(name.text, sizeof(name.text), "%.95s-%s", pool->name,
			 volume->name);
	return name;
}

int volume_load(const struct pool *pool, const struct pool_volume *volume)
{
	struct device_name name = volume_device(pool, volume);
	struct arguments arguments = {};
	struct mapper_table table = {
		.target = "tier-volume",
		.arguments = arguments.text,
		.sectors = volume->bytes >> TIER_SECTOR_SHIFT,
		.read_only = strcmp(pool->mode, "rw"),
	};
	char uuid[MAPPER_NAME_SIZE];

	append(&arguments, "%u:%u %s", major(pool->devno), minor(pool->devno),
	       volume->name);
	if (volume->devno)
		return mapper_reload(name.text, &table);
	if (check_name_free(name.text))
		return way_out("Rename or remove it, and run 'tierctl assemble %s'.",
			       pool->name);
	snprintf(uuid, sizeof(uuid), UUID_PREFIX "%s-%s", pool->uuid,
		 volume->name);
	return mapper_create(name.text, uuid, &table);
}

static bool is_named(const struct pool *pool, const struct pool_volume *volume)
{
	return volume->devno && volume->devno != pool->devno;
}

int volume_check_idle(const struct pool *pool, const struct pool_volume *volume)
{
	struct device_name name = volume_device(pool, volume);
	int own = 0;

	if (!volume->devno)
		return 0;
	/* Each named volume keeps the pool's device open. */
	for (unsigned int v = 0; v < pool->nr_volumes; v++)
		own += volume->devno == pool->devno &&
		       is_named(pool, &pool->volume[v]);
	/* udev looks into a device for a moment after each writer. */
	for (int tries = 0; tries < IDLE_TRIES; tries++) {
		if (mapper_open_count(name.text) <= own)
			return 0;
		usleep(IDLE_PAUSE_US);
	}
	fail("/dev/mapper/%s %s", name.text, device_use(volume->devno).text);
	return way_out("Unmount or stop what uses it, and try again.");
}

int pool_check_idle(const struct pool *pool)
{
	for (unsigned int v = 0; v < pool->nr_volumes; v++) {
		if (volume_check_idle(pool, &pool->volume[v]))
			return -1;
	}
	return 0;
}

int pool_stop(const struct pool *pool)
{
	if (pool_check_idle(pool))
		return -1;
	for (unsigned int v = 0; v < pool->nr_volumes; v++) {
		const struct pool_volume *volume = &pool->volume[v];

		if (is_named(pool, volume) &&
		    mapper_remove(volume_device(pool, volume).text))
			return -1;
	}
	return mapper_remove(pool->name);
}
