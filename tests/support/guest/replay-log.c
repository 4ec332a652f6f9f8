// SPDX-License-Identifier: GPL-2.0
/*
 * usage: replay-log LOG DEVICE FROM MARK FLUSHES
 *
 * Writes to DEVICE what dm-log-writes logged, from the entry at sector FROM (1
 * is the first) until so many flushes after MARK, or the log's end. Prints the
 * sector to go on from. The log has sectors of 512 bytes, and no discards.
 */
#include <endian.h>
#include <err.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SECTOR 512
#define MAX_SECTORS 8192
#define IS_FLUSH 1
#define IS_DISCARD 4
#define IS_MARK 8

struct entry {
	uint64_t sector;
	uint64_t sectors;
	uint64_t flags;
	uint64_t mark_length;
	char mark[SECTOR - 32];
};

static char data[MAX_SECTORS * SECTOR] __attribute__((aligned(4096)));
static struct entry entry __attribute__((aligned(4096)));

static int open_direct(const char *path, int flags)
{
	int fd = open(path, flags | O_DIRECT);

	if (fd < 0)
		err(1, "%s", path);
	return fd;
}

/* Returns the sectors of data that follow the entry. */
static uint64_t apply(int log, off_t at, int device)
{
	uint64_t sectors = le64toh(entry.sectors);
	ssize_t bytes = sectors * SECTOR;

	if (sectors > MAX_SECTORS || le64toh(entry.flags) & IS_DISCARD)
		errx(1, "the entry is too large, or a discard");
	if (bytes && (pread(log, data, bytes, at * SECTOR) != bytes ||
		      pwrite(device, data, bytes,
			     le64toh(entry.sector) * SECTOR) != bytes))
		err(1, "copying an entry");
	return sectors;
}

int main(int argc, char **argv)
{
	bool marked = false;
	int log, device;
	long flushes;
	off_t at;

	if (argc != 6)
		errx(2, "usage: LOG DEVICE FROM MARK FLUSHES");
	log = open_direct(argv[1], O_RDONLY);
	device = open_direct(argv[2], O_WRONLY);
	at = atoll(argv[3]);
	flushes = atol(argv[5]);

	while (!marked || flushes > 0) {
		if (pread(log, &entry, SECTOR, at * SECTOR) != SECTOR)
			err(1, "%s", argv[1]);
		if (!entry.sectors && !entry.flags)
			break;
		at++;
		at += apply(log, at, device);
		if (le64toh(entry.flags) & IS_MARK)
			marked |= !strncmp(entry.mark, argv[4],
					   sizeof(entry.mark));
		flushes -= marked && le64toh(entry.flags) & IS_FLUSH;
	}
	if (!marked)
		errx(1, "there is no mark %s", argv[4]);
	printf("%lld\n", (long long)at);
	return 0;
}
