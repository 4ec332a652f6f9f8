// SPDX-License-Identifier: GPL-2.0
#include "live/record.h"

#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include "block/layers.h"
#include "live/paths.h"
#include "offline/host.h"
#include "offline/sighting.h"

#define RECORDS HOST_DIRECTORY "/pools"

struct file_name {
	char text[sizeof(RECORDS) + TIER_UUID_TEXT + 8];
};

static struct file_name record_name(const char *uuid, const char *suffix)
{
	struct file_name name;

	snprintf(name.text, sizeof(name.text), RECORDS "/%.36s%s", uuid,
		 suffix);
	return name;
}

static bool record_read(const char *uuid, struct tier_label *label)
{
	int fd = open(record_name(uuid, "").text, O_RDONLY | O_CLOEXEC);
	u64 block[TIER_BLOCK_SIZE / sizeof(u64)];
	bool whole;

	if (fd < 0)
		return false;
	whole = read(fd, block, sizeof(block)) == sizeof(block);
	close(fd);
	return whole && !tier_label_decode(label, block);
}

/* Generations change at each start, and are of no use here. */
static bool tells_the_same(const struct tier_label *a,
			   const struct tier_label *b)
{
	for (unsigned int m = 0; m < TIER_MAX_MEMBERS; m++) {
		const struct tier_label_member *x = &a->member[m];
		const struct tier_label_member *y = &b->member[m];

		if (memcmp(x->uuid, y->uuid, TIER_UUID_SIZE) ||
		    x->bytes != y->bytes || strcmp(x->path, y->path) ||
		    strcmp(x->serial, y->serial))
			return false;
	}
	return a->manual == b->manual && !strcmp(a->name, b->name);
}

void record_write(const struct tier_label *label)
{
	struct uuid_text uuid = uuid_text(label->pool_uuid);
	struct file_name draft = record_name(uuid.text, ".new");
	u64 block[TIER_BLOCK_SIZE / sizeof(u64)];
	struct tier_label old;
	int fd;

	if (record_read(uuid.text, &old) && tells_the_same(&old, label))
		return;
	fd = open(draft.text, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
	if (fd < 0)
		return;
	tier_label_encode(label, label->member_uuid, block);
	if (write(fd, block, sizeof(block)) != sizeof(block) || fsync(fd) ||
	    rename(draft.text, record_name(uuid.text, "").text))
		unlink(draft.text);
	close(fd);
}

bool record_exists(const char *uuid)
{
	return !access(record_name(uuid, "").text, F_OK);
}

int record_each(int (*fn)(const struct tier_label *label, void *context),
		void *context)
{
	DIR *dir = opendir(RECORDS);
	const struct dirent *entry;
	struct tier_label label;
	int r = 0;

	if (!dir)
		return 0;
	while (!r && (entry = readdir(dir))) {
		if (strlen(entry->d_name) == TIER_UUID_TEXT - 1 &&
		    record_read(entry->d_name, &label))
			r = fn(&label, context);
	}
	closedir(dir);
	return r;
}

void pool_forget(const u8 uuid[TIER_UUID_SIZE])
{
	unlink(record_name(uuid_text(uuid).text, "").text);
	paths_release(uuid_text(uuid).text);
}

bool pool_read_label(const struct pool *pool, struct tier_label *label)
{
	struct sighting sighting;

	for (unsigned int i = 0; i < pool->nr_members; i++) {
		dev_t devno = pool->member[i].devno;

		if (devno && layers_pool(devno) == pool->devno &&
		    !sighting_take(devno, &sighting)) {
			*label = sighting.label;
			return true;
		}
	}
	return false;
}

struct word {
	char text[2 * TIER_PATH_SIZE + 1];
};

/* Any text as one word of a message. */
static struct word word_of(const char *text)
{
	struct word word = { "-" };
	size_t length = 0;

	for (; *text && length < sizeof(word.text) - 2; text++) {
		word.text[length++] = '\\';
		word.text[length++] = *text;
	}
	return word;
}

static void record_host(const struct pool *pool, struct tier_label *label)
{
	if (!memcmp(label->host, device_host.id, TIER_UUID_SIZE) &&
	    !strcmp(label->host_name, device_host.name))
		return;
	if (!mapper_message(pool->name, NULL, NULL, "note_host %s %s",
			    uuid_text(device_host.id).text,
			    word_of(device_host.name).text))
		tier_note_host(label, &device_host);
}

static void record_member(const struct pool *pool, dev_t devno,
			  struct tier_label_member *member)
{
	struct device_name name = device_name(devno);
	struct device *device = device_open(name.text, DEVICE_QUIET);
	struct tier_label_member now = *member;

	if (!device)
		return;
	tier_text_set(now.path, sizeof(now.path), name.text);
	layers_serial(device, now.serial);
	device_close(device);
	if (!strcmp(now.path, member->path) &&
	    !strcmp(now.serial, member->serial))
		return;
	if (!mapper_message(pool->name, NULL, NULL, "note_member %u:%u %s %s",
			    major(devno), minor(devno), word_of(now.path).text,
			    word_of(now.serial).text))
		*member = now;
}

static void record_members(const struct pool *pool, struct tier_label *label)
{
	unsigned int m;

	tier_for_each_member(label, m) {
		struct uuid_text uuid = uuid_text(label->member[m].uuid);

		for (unsigned int i = 0; i < pool->nr_members; i++) {
			if (!strcmp(pool->member[i].uuid, uuid.text))
				record_member(pool, pool->member[i].devno,
					      &label->member[m]);
		}
	}
}

static void tell_udev(const struct pool *pool)
{
	for (unsigned int m = 0; m < pool->nr_members; m++) {
		dev_t devno = pool->member[m].devno;

		if (devno &&
		    strcmp(udev_property(devno, "ID_FS_UUID").text, pool->uuid))
			udev_refresh(devno);
	}
}

/* Labels are read and written under the lock, and must not wait for a member. */
static bool is_well(const struct pool *pool)
{
	char health[4096];

	sysfs_read(pool->devno, "tier/member_health", health, sizeof(health));
	return !strstr(health, " slow ") && !layers_suspended(pool->devno);
}

void pool_record(const struct pool *pool)
{
	struct tier_label label;

	if (host_is_initramfs() || !is_well(pool) ||
	    !pool_read_label(pool, &label))
		return;
	tell_udev(pool);
	if (!strcmp(pool->mode, "rw")) {
		record_host(pool, &label);
		record_members(pool, &label);
	}
	if (host_is_foreign(&label))
		return;
	if (!strcmp(pool->mode, "rw"))
		record_write(&label);
	if (!strcmp(pool->name, label.name))
		paths_claim(pool);
}
