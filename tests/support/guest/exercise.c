// SPDX-License-Identifier: GPL-2.0
/*
 * usage: exercise DEVICE MODEL SECONDS [SEED]
 *
 * Threads read, write, discard and zero a block device, at any alignment, around
 * a hot spot that wanders. Every block read is compared with the file MODEL,
 * which lasts from one run to the next; a new one expects zeros. After SECONDS,
 * or SIGTERM, the whole device is compared.
 *
 * Requests in flight never overlap, but they do share slots, which fio's jobs
 * cannot do while they verify.
 */
#include <err.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/uio.h>
#include <unistd.h>

#include "support/guest/workers.h"

#define THREADS 8
#define MAX_BYTES (1 << 20)
#define HOT_BYTES (2 << 20)
#define REQUESTS_PER_HOT_SPOT 256

/* A model's entry is the number of the last write, or 0 for zeros. */
#define DISCARDED (1U << 31)

static atomic_uint requests;
static uint32_t *model;
static uint64_t device_blocks;
static unsigned int block_size;
static int device;

static uint64_t mix(uint64_t x)
{
	x = (x ^ x >> 31) * 0x9e3779b97f4a7c15ULL;
	return x ^ x >> 29;
}

/* The first word names the block and the write, for whoever reads a failure. */
static uint64_t first_word(uint64_t block, uint32_t write)
{
	return write ? block << 32 | write : 0;
}

static bool block_holds(const uint64_t *words, uint64_t first)
{
	uint64_t step = mix(first), differences = 0;
	unsigned int i;

	for (i = 0; i < block_size / 8; i++, first += step)
		differences |= words[i] ^ first;
	return !differences;
}

static void fill_block(uint64_t *words, uint64_t first)
{
	uint64_t step = mix(first);
	unsigned int i;

	for (i = 0; i < block_size / 8; i++, first += step)
		words[i] = first;
}

static void check_block(const uint64_t *words, uint64_t block)
{
	uint32_t write = model[block] & ~DISCARDED;

	if (block_holds(words, first_word(block, write)))
		return;
	if (model[block] & DISCARDED && block_holds(words, 0))
		return;
	errx(1,
	     "block %lu should hold write %u%s, but starts as block %lu of write %u",
	     block, write, model[block] & DISCARDED ? " or zeros" : "",
	     words[0] >> 32, (uint32_t)words[0]);
}

static void read_range(struct range r, uint64_t *buffer)
{
	ssize_t bytes = r.blocks * block_size;
	uint64_t i;

	if (pread(device, buffer, bytes, r.start * block_size) != bytes)
		err(1, "read of %lu blocks at %lu", r.blocks, r.start);
	for (i = 0; i < r.blocks; i++)
		check_block(buffer + i * block_size / 8, r.start + i);
}

static void write_range(struct worker *w, struct range r, int flags)
{
	struct iovec data = { w->buffer, r.blocks * block_size };
	uint32_t write = 1 + below(w, DISCARDED - 1);
	uint64_t i;

	for (i = 0; i < r.blocks; i++) {
		model[r.start + i] = write;
		fill_block(w->buffer + i * block_size / 8,
			   first_word(r.start + i, write));
	}
	if (pwritev2(device, &data, 1, r.start * block_size, flags) !=
	    (ssize_t)data.iov_len)
		err(1, "write of %lu blocks at %lu", r.blocks, r.start);
}

static void clear_range(struct range r, unsigned long command)
{
	uint64_t bytes[2] = { r.start * block_size, r.blocks * block_size };
	uint64_t i;

	if (ioctl(device, command, bytes))
		err(1, "%s of %lu blocks at %lu",
		    command == BLKDISCARD ? "discard" : "zeroing", r.blocks,
		    r.start);
	for (i = r.start; i < r.start + r.blocks; i++)
		model[i] = command == BLKDISCARD ? model[i] | DISCARDED : 0;
}

static struct range choose_range(struct worker *w)
{
	static const unsigned int most_bytes[] = { 4096,  4096,	  16384,
						   65536, 262144, MAX_BYTES };
	uint64_t hot = mix(requests / REQUESTS_PER_HOT_SPOT) % device_blocks;
	uint64_t span = below(w, 8) ? HOT_BYTES / block_size : device_blocks;
	unsigned int most = most_bytes[below(w, below(w, 4) ? 4 : 6)];

	return clip((hot + below(w, span)) % device_blocks,
		    1 + below(w, most / block_size), device_blocks);
}

static void do_request(struct worker *w, struct range r)
{
	unsigned int per_cent = below(w, 100);

	if (per_cent < 50)
		read_range(r, w->buffer);
	else if (per_cent < 86)
		write_range(w, r, 0);
	else if (per_cent < 88)
		write_range(w, r, RWF_DSYNC);
	else if (per_cent < 95)
		clear_range(r, BLKDISCARD);
	else if (per_cent < 99)
		clear_range(r, BLKZEROOUT);
	else if (fdatasync(device))
		err(1, "flush");
	requests++;
}

static void open_device(const char *path, int mode)
{
	uint64_t bytes;

	device = open(path, mode | O_DIRECT);
	if (device < 0 || ioctl(device, BLKGETSIZE64, &bytes) ||
	    ioctl(device, BLKSSZGET, &block_size))
		err(2, "%s", path);
	device_blocks = bytes / block_size;
}

static void run_workers(unsigned int seconds, unsigned int seed)
{
	static struct worker workers[THREADS];
	int i;

	for (i = 0; i < THREADS; i++) {
		workers[i].random[1] = seed;
		workers[i].random[2] = i;
		workers[i].buffer = new_buffer(MAX_BYTES);
	}
	start_workers(
		(struct load){ workers, THREADS, choose_range, do_request });
	alarm(seconds);
	join_workers();
	if (!requests)
		errx(1, "no request was made");
}

int main(int argc, char **argv)
{
	uint64_t *buffer = new_buffer(MAX_BYTES);
	unsigned int seconds;
	uint64_t block;

	if (argc < 4)
		errx(2, "usage: exercise DEVICE MODEL SECONDS [SEED]");
	seconds = atoi(argv[3]);
	open_device(argv[1], seconds ? O_RDWR : O_RDONLY);
	model = map_model(argv[2], device_blocks * sizeof(*model));
	if (seconds)
		run_workers(seconds, argc > 4 ? atoi(argv[4]) : 1);
	for (block = 0; block < device_blocks; block += MAX_BYTES / block_size)
		read_range(clip(block, MAX_BYTES / block_size, device_blocks),
			   buffer);
	printf("%u requests verified\n", requests);
	free(buffer);
	return 0;
}
