// SPDX-License-Identifier: GPL-2.0
#include "live/running.h"

#include "block/layers.h"

static dev_t find_returned(const struct scan *spare, const char *uuid)
{
	for (size_t i = 0; i < spare->count; i++) {
		const struct sighting *sighting = &spare->sighting[i];

		if (!sighting->unfit &&
		    !strcmp(uuid_text(sighting->label.member_uuid).text, uuid))
			return sighting->devno;
	}
	return 0;
}

/* The kernel holds on to a disk that was unplugged; its return is a new disk. */
static int check_members(const struct pool *pool, const struct scan *spare)
{
	bool returned = false, gone = false;

	/* It has left them behind, and goes on. */
	if (pool_is_writable(pool) && !strcmp(pool->health, "degraded"))
		return 0;

	for (unsigned int m = 0; m < pool->nr_members; m++) {
		const struct pool_member *member = &pool->member[m];
		dev_t back = find_returned(spare, member->uuid);

		if (member->devno && layers_pool(member->devno) == pool->devno)
			continue;
		if (back)
			complain("%s runs without its member of tier %u, which is back as %s",
				 pool->name, member->tier,
				 device_name(back).text);
		else if (member->devno)
			complain("%s runs, but its member %s of tier %u was unplugged",
				 pool->name, member->uuid, member->tier);
		returned |= !!back;
		gone |= !back && member->devno;
	}
	if (!returned && !gone)
		return 0;
	return way_out(
		"%s its volumes, and run 'tierctl stop %s' and 'tierctl assemble %s'.",
		gone ? "Attach it, unmount" : "Unmount", pool->name,
		pool->uuid);
}

static int check_resumed(const struct pool *pool)
{
	dev_t suspended = layers_suspended(pool->devno);

	for (unsigned int v = 0; !suspended && v < pool->nr_volumes; v++) {
		if (pool->volume[v].devno)
			suspended = layers_suspended(pool->volume[v].devno);
	}
	if (!suspended)
		return 0;
	fail("%s is started, but %s is suspended", pool->name,
	     device_name(suspended).text);
	return way_out("Run 'dmsetup resume %s'.", device_name(suspended).text);
}

static int check_as_asked(const struct assembly *assembly,
			  const struct pool *pool)
{
	bool writable = !strcmp(pool->mode, "rw");

	if (assembly->name && strcmp(assembly->name, pool->name))
		fail("this pool is already running as %s, not as %s",
		     pool->name, assembly->name);
	else if (assembly->flags & START_READ_ONLY && writable)
		fail("%s is already running, and is writable", pool->name);
	else if (assembly->import && !writable)
		fail("%s is already running, and is read-only", pool->name);
	else
		return 0;
	return way_out("Run 'tierctl stop %s' first.", pool->name);
}

int running_complete(const struct assembly *assembly, dev_t devno,
		     const struct scan *spare)
{
	struct pool *pool = pool_read(devno);
	int r;

	if (!pool)
		return -1;
	r = check_as_asked(assembly, pool) || check_resumed(pool) ||
	    check_members(pool, spare) || pool_start_volumes(pool);
	if (!r && !assembly->quiet)
		printf("%s is already running%s.\n", pool->name,
		       strcmp(pool->mode, "rw") ? ", read-only" : "");
	free(pool);
	return r ? -1 : 0;
}

void running_announce(const struct assembly *assembly, const char *name)
{
	char mode[POOL_WORD] = "", health[POOL_WORD] = "";
	dev_t devno = pool_find(name);
	bool writable;

	sysfs_read(devno, "tier/mode", mode, sizeof(mode));
	sysfs_read(devno, "tier/health", health, sizeof(health));
	writable = !strcmp(mode, "rw");
	if (!assembly->quiet)
		printf("%s /dev/mapper/%s%s.\n",
		       assembly->import ? "Imported and started" : "Started",
		       name, writable ? "" : ", read-only");
	if (writable && !strcmp(health, "degraded"))
		caution("%s is writable, and goes on without a member; 'tierctl status %s' says what to do",
			name, name);
}
