// SPDX-License-Identifier: GPL-2.0
#include "live/paths.h"

#include <dirent.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

#include "offline/host.h"
#include "offline/record.h"

/* A symbolic link for each name, to UUID/VOLUME. */
#define CLAIMS HOST_DIRECTORY "/paths"

struct claim {
	char uuid[TIER_UUID_TEXT];
	char volume[TIER_VOLUME_NAME_SIZE];
};

struct neighbour {
	struct uuid_text uuid;
	char name[TIER_POOL_NAME_SIZE];
};

struct claim_path {
	char text[sizeof(CLAIMS) + NAME_MAX + 1];
};

/* The attached pools that may start here. */
static struct neighbour *neighbours;
static size_t nr_neighbours;

static void learn(const struct scan *scan)
{
	const struct tier_label *label = NULL;

	free(neighbours);
	nr_neighbours = 0;
	neighbours = calloc(scan->count + 1, sizeof(*neighbours));
	while (neighbours && (label = scan_next(scan, label))) {
		if (host_is_foreign(label) || scan_is_given_up(scan, label))
			continue;
		neighbours[nr_neighbours].uuid = uuid_text(label->pool_uuid);
		memcpy(neighbours[nr_neighbours++].name, label->name,
		       sizeof(label->name));
	}
}

void paths_learn(const struct scan *scan)
{
	struct scan own;

	if (scan) {
		learn(scan);
	} else if (!scan_quickly(&own)) {
		learn(&own);
		scan_free(&own);
	}
}

static bool is_around(const char *uuid)
{
	for (size_t i = 0; i < nr_neighbours; i++) {
		if (!strcmp(neighbours[i].uuid.text, uuid))
			return true;
	}
	return record_exists(uuid) || pool_find(uuid);
}

/* The UUID of an attached pool of that name, other than @uuid; or NULL. */
static const char *find_namesake(const char *name, const char *uuid)
{
	for (size_t i = 0; i < nr_neighbours; i++) {
		if (!strcmp(neighbours[i].name, name) &&
		    strcmp(neighbours[i].uuid.text, uuid))
			return neighbours[i].uuid.text;
	}
	return NULL;
}

static struct claim_path claim_name(const char *name)
{
	struct claim_path file;

	snprintf(file.text, sizeof(file.text), CLAIMS "/%s", name);
	return file;
}

static bool claim_read(const char *name, struct claim *claim)
{
	char text[sizeof(*claim)] = "";

	return readlink(claim_name(name).text, text, sizeof(text) - 1) > 0 &&
	       sscanf(text, "%36[^/]/%63s", claim->uuid, claim->volume) == 2;
}

static bool is_default(const char *volume)
{
	return !strcmp(volume, TIER_DEFAULT_NAME);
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

static int refuse_claimed(const char *name, const struct claim *claim)
{
	fail("/dev/mapper/%s is kept for volume %s of pool %s", name,
	     claim->volume, claim->uuid);
	return way_out("If that has no more use for it, remove %s.",
		       claim_name(name).text);
}

static int refuse_namesake(const char *name, const char *uuid)
{
	return fail("/dev/mapper/%s is the path of pool %s, which is attached",
		    name, uuid);
}

int path_check(const char *name, const char *uuid, const char *volume,
	       bool asked)
{
	const char *namesake = find_namesake(name, uuid);
	struct claim claim;

	if (check_name_free(name))
		return -1;
	if (claim_read(name, &claim)) {
		if (!strcmp(claim.uuid, uuid))
			return 0;
		/* A pool that has left no trace gives way to its replacement. */
		if (is_around(claim.uuid) || strcmp(claim.volume, volume))
			return refuse_claimed(name, &claim);
	}
	if (namesake && !(asked && is_default(volume)))
		return refuse_namesake(name, namesake);
	return 0;
}

int path_check_new(const char *name)
{
	struct claim claim;

	paths_learn(NULL);
	if (claim_read(name, &claim) && !is_around(claim.uuid))
		path_release(name);
	return path_check(name, "", "", true) ?
		       way_out("Choose another name.") :
		       0;
}

static bool is_overwritten(const char *uuid, const struct roster *roster)
{
	for (unsigned int i = 0; i < roster->count; i++) {
		const struct tier_candidate *c = &roster->candidate[i];

		if (c->whole_labels &&
		    !strcmp(uuid_text(c->label.pool_uuid).text, uuid))
			return true;
	}
	return false;
}

int path_check_new_pool(const char *name, const struct roster *roster)
{
	struct claim claim;

	if (check_name_free(name))
		return way_out("Choose another name.");
	if (!claim_read(name, &claim) || is_overwritten(claim.uuid, roster))
		return 0;
	paths_learn(NULL);
	if (!is_around(claim.uuid))
		return 0;
	if (!is_default(claim.volume)) {
		refuse_claimed(name, &claim);
		return way_out("Or choose another name.");
	}
	complain("warning: pool %s is named %s too, and loses /dev/mapper/%s to the new one",
		 claim.uuid, name, name);
	suggest("'tierctl import %s --name NAME' renames it.", claim.uuid);
	return 0;
}

void path_release(const char *name)
{
	unlink(claim_name(name).text);
}

static bool is_needed(const char *name, const struct claim *claim,
		      const struct pool *pool)
{
	for (unsigned int v = 0; pool && v < pool->nr_volumes; v++) {
		if (!strcmp(pool->volume[v].name, claim->volume))
			return !strcmp(volume_device(pool, &pool->volume[v])
					       .text,
				       name);
	}
	return false;
}

static void release_unneeded(const char *uuid, const struct pool *pool)
{
	DIR *dir = opendir(CLAIMS);
	const struct dirent *entry;
	struct claim claim;

	if (!dir)
		return;
	while ((entry = readdir(dir))) {
		if (claim_read(entry->d_name, &claim) &&
		    !strcmp(claim.uuid, uuid) &&
		    !is_needed(entry->d_name, &claim, pool))
			path_release(entry->d_name);
	}
	closedir(dir);
}

void paths_release(const char *uuid)
{
	release_unneeded(uuid, NULL);
}

static void claim_volume(const struct pool *pool,
			 const struct pool_volume *volume)
{
	struct device_name name = volume_device(pool, volume);
	char text[sizeof(struct claim)];
	struct claim claim;

	if (claim_read(name.text, &claim) && !strcmp(claim.uuid, pool->uuid))
		return;
	snprintf(text, sizeof(text), "%s/%s", pool->uuid, volume->name);
	path_release(name.text);
	if (symlink(text, claim_name(name.text).text))
		complain("warning: cannot write %s: %m",
			 claim_name(name.text).text);
}

void paths_claim(const struct pool *pool)
{
	mkdir(HOST_DIRECTORY, 0755);
	mkdir(CLAIMS, 0755);
	/* Early in a boot /etc is read-only; a later assemble makes up for it. */
	if (access(CLAIMS, W_OK))
		return;
	release_unneeded(pool->uuid, pool);
	for (unsigned int v = 0; v < pool->nr_volumes; v++) {
		if (pool->volume[v].devno)
			claim_volume(pool, &pool->volume[v]);
	}
}
