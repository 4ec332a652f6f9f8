// SPDX-License-Identifier: GPL-2.0
/*
 * usage: endure DEVICE MODEL VOLUME SEED EXCUSED
 *
 * Like exercise, for a device whose members fail. Threads read, write, discard,
 * zero and flush until SIGTERM; with a SEED of 0 they do not. Then all is read.
 *
 * Each sector that is read must be one that was written there, under the number
 * VOLUME, and no older than the last that a flush or FUA made durable. A flush
 * that fails leaves all writes before it in doubt for good. EXCUSED says what may
 * fail: "r" for reads, "w" for the rest, or "-". The file MODEL lasts from one run
 * to the next.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/uio.h>
#include <unistd.h>

#include "support/guest/workers.h"

#define THREADS 4
#define SECTOR 512
#define WORDS (SECTOR / 8)
#define MAX_SECTORS 512
#define HOT_SECTORS 2048
#define REQUESTS_PER_HOT_SPOT 128
#define MAX_UNFLUSHED 256
#define REST_US 10000

/* Versions count the volume's changes. Version 0 is zeros. */
struct history {
	uint32_t durable;
	uint32_t newest;
	uint32_t zeroed; /* the last that may have left zeros */
};

struct model {
	atomic_uint version;
	struct history sector[];
};

struct change {
	uint32_t start;
	uint32_t sectors;
	uint32_t version;
};

static struct worker workers[THREADS];
static struct model *model;
static uint32_t device_sectors, volume, seed;
static const char *excused;
static int device;
static atomic_uint requests, errors;

/* Only one flush is told of a loss, so they go one at a time. */
static pthread_mutex_t flush_lock = PTHREAD_MUTEX_INITIALIZER;
/* For what follows, and the durable versions. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct change unflushed[MAX_UNFLUSHED];
static unsigned int nr_unflushed;
static uint32_t doubted; /* the last version begun before a flush failed */

static uint64_t stamp(uint32_t sector, uint32_t version)
{
	return (uint64_t)volume << 56 | (uint64_t)sector << 32 | version;
}

static bool succeeded(bool ok, char kind, const char *what, struct change c)
{
	if (!ok && (errno != EIO || !strchr(excused, kind)))
		err(1, "volume %u: no fault explains the %s of %u+%u", volume,
		    what, c.start, c.sectors);
	if (ok)
		return true;
	errors++;
	/* Or a pool that refuses everything would soon have all of it in doubt. */
	usleep(REST_US);
	return false;
}

static void check_sector(const uint64_t *words, uint32_t sector,
			 uint32_t durable)
{
	const struct history *history = &model->sector[sector];
	uint32_t version = words[0];
	bool good = !memcmp(words, words + 1, SECTOR - 8);

	if (!words[0])
		good &= history->zeroed >= durable;
	else
		good &= words[0] == stamp(sector, version) &&
			version >= durable && version <= history->newest;
	if (good)
		return;
	if (!memcmp(words, "FOREIGN", 7))
		errx(1, "volume %u: sector %u shows what a member held before",
		     volume, sector);
	errx(1,
	     "volume %u: sector %u should have a version from %u to %u, but has %u of volume %u, sector %u",
	     volume, sector, durable, history->newest, version,
	     (uint32_t)(words[0] >> 56), (uint32_t)(words[0] >> 32) & 0xffffff);
}

static void read_range(struct worker *w, struct change c)
{
	ssize_t bytes = c.sectors * SECTOR;
	uint32_t i, durable[MAX_SECTORS];

	pthread_mutex_lock(&lock);
	for (i = 0; i < c.sectors; i++)
		durable[i] = model->sector[c.start + i].durable;
	pthread_mutex_unlock(&lock);

	if (!succeeded(pread(device, w->buffer, bytes,
			     (off_t)c.start * SECTOR) == bytes,
		       'r', "failed read", c))
		return;
	for (i = 0; i < c.sectors; i++)
		check_sector(w->buffer + i * WORDS, c.start + i, durable[i]);
}

static void make_durable(struct change c)
{
	uint32_t s;

	for (s = c.start; s < c.start + c.sectors; s++) {
		if (model->sector[s].durable < c.version)
			model->sector[s].durable = c.version;
	}
}

static void conclude(bool flushed, const struct change *changes,
		     unsigned int count)
{
	pthread_mutex_lock(&lock);
	if (!flushed)
		doubted = model->version;
	while (count--) {
		if (changes[count].version > doubted)
			make_durable(changes[count]);
	}
	pthread_mutex_unlock(&lock);
}

static void flush(void)
{
	static struct change covered[MAX_UNFLUSHED];
	unsigned int count;

	pthread_mutex_lock(&flush_lock);
	pthread_mutex_lock(&lock);
	count = nr_unflushed;
	memcpy(covered, unflushed, count * sizeof(*covered));
	nr_unflushed = 0;
	pthread_mutex_unlock(&lock);

	conclude(succeeded(!fdatasync(device), 'w', "failed sync",
			   (struct change){ 0, device_sectors }),
		 covered, count);
	pthread_mutex_unlock(&flush_lock);
}

/* One that finds no room is merely never taken to be durable. */
static void await_flush(struct change c)
{
	pthread_mutex_lock(&lock);
	if (nr_unflushed < MAX_UNFLUSHED)
		unflushed[nr_unflushed++] = c;
	pthread_mutex_unlock(&lock);
}

static bool write_range(struct worker *w, struct change c, int flags)
{
	struct iovec data = { w->buffer, c.sectors * SECTOR };
	uint32_t i;

	for (i = 0; i < c.sectors; i++)
		model->sector[c.start + i].newest = c.version;
	for (i = 0; i < c.sectors * WORDS; i++)
		w->buffer[i] = stamp(c.start + i / WORDS, c.version);
	return succeeded(pwritev2(device, &data, 1, (off_t)c.start * SECTOR,
				  flags) == (ssize_t)data.iov_len,
			 'w', "failed write", c);
}

/* The kernel may follow it with a flush. */
static void write_through(struct worker *w, struct change c)
{
	pthread_mutex_lock(&flush_lock);
	conclude(write_range(w, c, RWF_DSYNC), &c, 1);
	pthread_mutex_unlock(&flush_lock);
}

static bool clear_range(struct change c, unsigned long command)
{
	uint64_t bytes[2] = { (uint64_t)c.start * SECTOR, c.sectors * SECTOR };
	uint32_t i;

	for (i = 0; i < c.sectors; i++)
		model->sector[c.start + i].zeroed = c.version;
	return succeeded(!ioctl(device, command, bytes), 'w',
			 "failed discard or zeroing", c);
}

static void do_request(struct worker *w, struct range r)
{
	struct change c = { r.start, r.blocks, ++model->version };
	unsigned int per_cent = below(w, 100);

	if (per_cent < 50) {
		read_range(w, c);
	} else if (per_cent < 84) {
		if (write_range(w, c, 0))
			await_flush(c);
	} else if (per_cent < 86) {
		write_through(w, c);
	} else if (per_cent < 93) {
		clear_range(c, BLKDISCARD);
	} else if (per_cent < 96) {
		if (clear_range(c, BLKZEROOUT))
			await_flush(c);
	} else {
		flush();
	}
	requests++;
}

static struct range choose_range(struct worker *w)
{
	uint32_t hot = (seed + requests / REQUESTS_PER_HOT_SPOT) * 2654435761U;
	uint32_t span = below(w, 4) ? HOT_SECTORS : device_sectors;

	return clip((hot + below(w, span)) % device_sectors,
		    1 + below(w, below(w, 4) ? 16 : MAX_SECTORS),
		    device_sectors);
}

static void run_workers(void)
{
	int i;

	for (i = 0; i < THREADS; i++) {
		workers[i].random[0] = volume << 8 | i;
		workers[i].random[2] = seed;
	}
	start_workers(
		(struct load){ workers, THREADS, choose_range, do_request });
	puts("started");
	fflush(stdout);
	join_workers();
	flush();
}

static void open_files(const char *device_path, const char *model_path)
{
	uint64_t bytes;

	device = open(device_path, (seed ? O_RDWR : O_RDONLY) | O_DIRECT);
	if (device < 0 || ioctl(device, BLKGETSIZE64, &bytes))
		err(2, "%s", device_path);
	device_sectors = bytes / SECTOR;

	bytes = sizeof(*model) + device_sectors * sizeof(struct history);
	model = map_model(model_path, bytes);
}

int main(int argc, char **argv)
{
	uint32_t s, durable = 0;

	if (argc != 6)
		errx(2, "usage: endure DEVICE MODEL VOLUME SEED EXCUSED");
	volume = atoi(argv[3]);
	seed = atoi(argv[4]);
	excused = argv[5];
	open_files(argv[1], argv[2]);
	for (s = 0; s < THREADS; s++)
		workers[s].buffer = new_buffer(MAX_SECTORS * SECTOR);
	if (seed)
		run_workers();
	for (s = 0; s < device_sectors; s += MAX_SECTORS) {
		struct range r = clip(s, MAX_SECTORS, device_sectors);

		read_range(workers, (struct change){ r.start, r.blocks });
	}
	for (s = 0; s < device_sectors; s++)
		durable += model->sector[s].durable > model->sector[s].zeroed;
	printf("%u requests, %u errors, %u sectors of durable data\n", requests,
	       errors, durable);
	return 0;
}
