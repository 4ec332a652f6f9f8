// SPDX-License-Identifier: GPL-2.0
#include "pool.h"

#include <strings.h>
#include <sys/stat.h>

struct visit {
	device_fn fn;
	void *context;
};

static int visit_pool(dev_t devno, void *context)
{
	const struct visit *visit = context;

	return sysfs_has(devno, "tier/uuid") ?
		       visit->fn(devno, visit->context) :
		       0;
}

int pool_each(device_fn fn, void *context)
{
	return sysfs_each(0, "", visit_pool, &(struct visit){ fn, context });
}

struct search {
	const char *name; /* NULL matches any */
	dev_t devno;
	unsigned int matches;
};

static bool is_called(dev_t devno, const char *name)
{
	char text[MAPPER_NAME_SIZE + 1];
	struct stat st;

	if (strchr(name, '/'))
		return !stat(name, &st) && S_ISBLK(st.st_mode) &&
		       st.st_rdev == devno;
	return (!sysfs_read(devno, "dm/name", text, sizeof(text)) &&
		!strcmp(text, name)) ||
	       (!sysfs_read(devno, "tier/uuid", text, sizeof(text)) &&
		!strcasecmp(text, name));
}

static int match(dev_t devno, void *context)
{
	struct search *search = context;

	if (!search->name || is_called(devno, search->name)) {
		search->devno = devno;
		search->matches++;
	}
	return 0;
}

dev_t pool_find(const char *name)
{
	struct search search = { .name = name };

	pool_each(match, &search);
	return search.devno;
}

u64 tier_number(dev_t devno, const char *format, ...)
{
	char file[64] = "tier/";
	size_t used = strlen(file);
	va_list args;

	va_start(args, format);
	vsnprintf(file + used, sizeof(file) - used, format, args);
	va_end(args);
	return sysfs_number(devno, file);
}

static bool parse_member(struct pool *pool, const char *line)
{
	struct pool_member m = {};
	unsigned int at = pool->nr_members;
	char device[32];

	if (at == TIER_MAX_MEMBERS ||
	    sscanf(line, "%36s %u %31s %15s %llu %llu %llu %15s", m.uuid,
		   &m.tier, device, m.state, &m.bytes, &m.used_bytes, &m.errors,
		   m.metadata) != 8)
		return false;
	m.devno = parse_devno(device);
	for (; at && pool->member[at - 1].tier > m.tier; at--)
		pool->member[at] = pool->member[at - 1];
	pool->member[at] = m;
	pool->nr_members++;
	return true;
}

static bool parse_volume(struct pool *pool, const char *line)
{
	struct pool_volume v = {};
	char device[32];

	if (pool->nr_volumes == TIER_MAX_VOLUMES ||
	    sscanf(line, "%63s %llu %31s %15s %llu %15s %llu %llu %llu %llu",
		   v.name, &v.bytes, device, v.placement, &v.target_us,
		   v.target_state, &v.measured_us, &v.tier_bytes[1],
		   &v.tier_bytes[2], &v.tier_bytes[3]) != 10)
		return false;
	v.bytes <<= TIER_SECTOR_SHIFT;
	v.devno = strcmp(v.name, TIER_DEFAULT_NAME) ? parse_devno(device) :
						      pool->devno;
	pool->volume[pool->nr_volumes++] = v;
	return true;
}

static int parse_lines(struct pool *pool, char *text,
		       bool (*parse)(struct pool *pool, const char *line))
{
	while (text) {
		const char *line = strsep(&text, "\n");

		if (*line && !parse(pool, line)) {
			fail("%s: cannot understand the kernel's '%s'",
			     pool->name, line);
			return way_out(
				"Install tierctl and the module from the same release.");
		}
	}
	return 0;
}

int pool_refresh(struct pool *pool)
{
	char members[4096], *volumes;
	dev_t devno = pool->devno;
	int r;

	if (sysfs_read(devno, "dm/name", pool->name, sizeof(pool->name)) ||
	    sysfs_read(devno, "tier/uuid", pool->uuid, sizeof(pool->uuid)) ||
	    sysfs_read(devno, "tier/mode", pool->mode, POOL_WORD) ||
	    sysfs_read(devno, "tier/health", pool->health, POOL_WORD) ||
	    sysfs_read(devno, "tier/members", members, sizeof(members)))
		return fail("the pool has stopped");
	if (mapper_message(pool->name, &volumes, "list its volumes", "volumes"))
		return -1;
	pool->nr_members = 0;
	pool->nr_volumes = 0;
	r = parse_lines(pool, members, parse_member);
	if (!r)
		r = parse_lines(pool, volumes, parse_volume);
	free(volumes);
	if (!r && !pool_volume(pool, TIER_DEFAULT_NAME))
		return fail("%s lists no default volume", pool->name);
	return r;
}

struct pool *pool_read(dev_t devno)
{
	struct pool *pool = calloc(1, sizeof(*pool));

	if (!pool) {
		fail_memory();
		return NULL;
	}
	pool->devno = devno;
	if (!mapper_ready() && !pool_refresh(pool))
		return pool;
	free(pool);
	return NULL;
}

struct pool *pool_open(const char *name)
{
	struct search search = { .name = name };

	pool_each(match, &search);
	if (search.matches == 1)
		return pool_read(search.devno);
	if (search.matches) {
		complain("%u pools are running; name one", search.matches);
		return NULL;
	}
	complain("no pool %s%sis running", name ? name : "", name ? " " : "");
	suggest("'tierctl status' lists pools, and 'tierctl assemble' starts them.");
	return NULL;
}

struct pool_volume *pool_volume(struct pool *pool, const char *name)
{
	for (unsigned int v = 0; v < pool->nr_volumes; v++) {
		if (!strcmp(pool->volume[v].name, name))
			return &pool->volume[v];
	}
	return NULL;
}

struct pool_member *pool_member(struct pool *pool, dev_t devno)
{
	for (unsigned int m = 0; devno && m < pool->nr_members; m++) {
		if (pool->member[m].devno == devno)
			return &pool->member[m];
	}
	return NULL;
}

bool pool_has_tier(const struct pool *pool, unsigned int tier)
{
	for (unsigned int m = 0; m < pool->nr_members; m++) {
		if (pool->member[m].tier == tier)
			return true;
	}
	return false;
}

int pool_check_writable(const struct pool *pool)
{
	if (strcmp(pool->mode, "rw")) {
		fail("%s is read-only (health: %s)", pool->name, pool->health);
		return way_out(
			"Stop it, and assemble it with all its members and without --readonly.");
	}
	if (sysfs_number(pool->devno, "dm/suspended")) {
		fail("%s is suspended", pool->name);
		return way_out("Run 'dmsetup resume %s'.", pool->name);
	}
	return 0;
}
