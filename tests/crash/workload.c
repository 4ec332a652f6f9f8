// SPDX-License-Identifier: GPL-2.0
/*
 * workload DEVICE fill | append | scan | comb
 * workload DEVICE unreadable SLOT_SECTORS
 * workload DEVICE mix SEED SLOT_SECTORS PAUSE_US READS WRITES FUAS ZEROES DISCARDS FLUSHES
 *
 * A mix runs on several threads until SIGTERM, with requests in those
 * proportions. No two at once touch the same sector, so that the recording
 * alone tells what each sector should hold.
 */
#include <err.h>
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <linux/fs.h>
#include <pthread.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/address.h"

#include "event.h"

#define THREADS 6
#define MAX_SECTORS 2048U
#define APPEND_SECTORS 56

enum action {
	READ,
	WRITE,
	FUA,
	ZERO,
	DISCARD,
	FLUSH,
	ACTIONS
};

struct range {
	u32 sector;
	u32 count;
};

struct worker {
	pthread_t thread;
	unsigned short dice[3];
	aio_context_t aio;
	u64 *buffer;
	struct range busy;
};

static struct worker workers[THREADS];
static pthread_mutex_t busy_lock = PTHREAD_MUTEX_INITIALIZER;
static u32 last_sector; /* under busy_lock */
static u32 sectors, slot_sectors, pause_us, shares[ACTIONS];
static bool stopping;
static int fd;

static u32 roll(struct worker *worker, u32 sides)
{
	return nrand48(worker->dice) % sides;
}

/* No two writes of a sector, by any process of a guest, are alike. */
static void stamp(u64 *buffer, struct range range)
{
	static u32 writes;
	u64 word = (u64)(getpid() & 0x7fff) << 48 | range.sector |
		   (u64)__atomic_add_fetch(&writes, 1, __ATOMIC_RELAXED) << 24;
	u32 i;

	for (i = 0; i < range.count * SECTOR_WORDS; i++)
		buffer[i] = word + i / SECTOR_WORDS;
}

/* A synchronous write would follow its FUA with a flush, and so hide it. */
static bool write_fua(struct worker *worker, off_t offset, ssize_t bytes)
{
	struct iocb iocb = {
		.aio_lio_opcode = IOCB_CMD_PWRITE,
		.aio_rw_flags = RWF_DSYNC,
		.aio_fildes = fd,
		.aio_buf = (uintptr_t)worker->buffer,
		.aio_nbytes = bytes,
		.aio_offset = offset,
	};
	struct iocb *list = &iocb;
	struct io_event event;

	if (syscall(SYS_io_submit, worker->aio, 1, &list) != 1 ||
	    syscall(SYS_io_getevents, worker->aio, 1, 1, &event, NULL) != 1)
		return false;
	errno = -event.res;
	return event.res == bytes;
}

static bool perform(struct worker *worker, enum action action,
		    struct range range)
{
	off_t offset = (off_t)range.sector * SECTOR_BYTES;
	ssize_t bytes = (ssize_t)range.count * SECTOR_BYTES;
	u64 span[] = { offset, bytes };

	switch (action) {
	case READ:
		return pread(fd, worker->buffer, bytes, offset) == bytes;
	case WRITE:
		stamp(worker->buffer, range);
		return pwrite(fd, worker->buffer, bytes, offset) == bytes;
	case FUA:
		stamp(worker->buffer, range);
		return write_fua(worker, offset, bytes);
	case ZERO:
		if (roll(worker, 2))
			return !ioctl(fd, BLKZEROOUT, span);
		return !fallocate(fd,
				  FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
				  offset, bytes);
	case DISCARD:
		return !ioctl(fd, BLKDISCARD, span);
	default:
		return !fdatasync(fd);
	}
}

static enum action choose_action(struct worker *worker)
{
	u32 action, dice, total = 0;

	for (action = 0; action < ACTIONS; action++)
		total += shares[action];
	dice = roll(worker, total);
	for (action = 0; dice >= shares[action]; action++)
		dice -= shares[action];
	return action;
}

/* Often in the slot that another thread has just touched. */
static struct range choose_range(struct worker *worker, enum action action)
{
	bool has_data = action < ZERO;
	u32 most = roll(worker, has_data ? 8 : 1) ? 16 : 3 * slot_sectors;
	struct range range = { roll(worker, sectors), 1 + roll(worker, most) };

	if (roll(worker, 2))
		range.sector = last_sector - last_sector % slot_sectors +
			       roll(worker, slot_sectors);
	if (!roll(worker, has_data ? 16 : 2)) {
		range.sector -= range.sector % slot_sectors;
		range.count = slot_sectors;
	}
	if (has_data)
		range.count = min(range.count, MAX_SECTORS);
	range.count = min(range.count, sectors - range.sector);
	return range;
}

static bool is_busy(struct range range)
{
	unsigned int i;

	for (i = 0; i < THREADS; i++) {
		struct range busy = workers[i].busy;

		if (range.sector < busy.sector + busy.count &&
		    busy.sector < range.sector + range.count)
			return true;
	}
	return false;
}

/* Gives up the worker's last range, and takes one unless it is busy. */
static bool claim_range(struct worker *worker, enum action action)
{
	struct range range = {};
	bool claimed;

	pthread_mutex_lock(&busy_lock);
	worker->busy = range;
	if (action != FLUSH)
		range = choose_range(worker, action);
	claimed = !is_busy(range);
	if (claimed && range.count) {
		worker->busy = range;
		last_sector = range.sector;
	}
	pthread_mutex_unlock(&busy_lock);
	return claimed;
}

static void *work(void *argument)
{
	struct worker *worker = argument;

	while (!READ_ONCE(stopping)) {
		enum action action = choose_action(worker);

		/* An I/O error is for the checker to judge. */
		if (claim_range(worker, action) &&
		    !perform(worker, action, worker->busy) && errno != EIO)
			err(1, "request of kind %u at sector %u", action,
			    worker->busy.sector);
		if (pause_us)
			usleep(roll(worker, 2 * pause_us));
	}
	return NULL;
}

static void equip(struct worker *worker)
{
	worker->buffer = aligned_alloc(4096, MAX_SECTORS * SECTOR_BYTES);
	if (!worker->buffer || syscall(SYS_io_setup, 1, &worker->aio))
		err(2, "setting up for I/O");
}

static void mix(char **arguments)
{
	unsigned int i, seed = atoi(*arguments++);
	sigset_t term;
	int received;

	slot_sectors = atoi(*arguments++);
	pause_us = atoi(*arguments++);
	for (i = 0; i < ACTIONS; i++)
		shares[i] = atoi(*arguments++);

	sigemptyset(&term);
	sigaddset(&term, SIGTERM);
	pthread_sigmask(SIG_BLOCK, &term, NULL);
	for (i = 0; i < THREADS; i++) {
		struct worker *worker = &workers[i];

		worker->dice[1] = seed;
		worker->dice[2] = i * 7919;
		equip(worker);
		if (pthread_create(&worker->thread, NULL, work, worker))
			err(2, "starting a thread");
	}
	puts("running");
	fflush(stdout);

	sigwait(&term, &received);
	WRITE_ONCE(stopping, true);
	for (i = 0; i < THREADS; i++)
		pthread_join(workers[i].thread, NULL);
}

static void sweep(enum action action, u32 step)
{
	struct range range = {};

	equip(workers);
	for (; range.sector < sectors; range.sector += range.count) {
		range.count = min(sectors - range.sector, step);
		if (!perform(workers, action, range))
			err(1, "sector %u", range.sector);
	}
}

/* Reads each slot, and lists the ranges that fail. */
static void list_unreadable(u32 step)
{
	struct range range = { .count = step };
	u32 start = 0;

	equip(workers);
	for (; range.sector <= sectors; range.sector += step) {
		if (range.sector < sectors && !perform(workers, READ, range))
			continue;
		if (start < range.sector)
			printf("%u %u\n", start, range.sector - start);
		start = range.sector + step;
	}
}

int main(int argc, char **argv)
{
	u64 bytes;

	if (argc < 3)
		errx(2,
		     "usage: DEVICE fill | append | scan | comb | unreadable ... | mix ...");
	fd = open(argv[1], O_RDWR | O_DIRECT);
	if (fd < 0 || ioctl(fd, BLKGETSIZE64, &bytes))
		err(2, "%s", argv[1]);
	sectors = bytes / SECTOR_BYTES;

	if (!strcmp(argv[2], "fill"))
		sweep(WRITE, MAX_SECTORS);
	else if (!strcmp(argv[2], "append"))
		sweep(FUA, APPEND_SECTORS);
	else if (!strcmp(argv[2], "scan"))
		sweep(READ, MAX_SECTORS);
	else if (!strcmp(argv[2], "comb"))
		sweep(READ, 8);
	else if (!strcmp(argv[2], "unreadable") && argc == 4)
		list_unreadable(atoi(argv[3]));
	else if (!strcmp(argv[2], "mix") && argc == 6 + ACTIONS)
		mix(argv + 3);
	else
		errx(2, "unknown command or wrong arguments: %s", argv[2]);
	return 0;
}
