// SPDX-License-Identifier: GPL-2.0
/*
 * usage: nowait DEVICE read|write OFFSET
 *
 * Reads 4 KiB, or writes as many zeros, with RWF_NOWAIT. Prints "done", or why not.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>

static char block[4096] __attribute__((aligned(4096)));

int main(int argc, char **argv)
{
	struct iovec data = { block, sizeof(block) };
	ssize_t done;
	int fd;

	if (argc != 4)
		errx(2, "usage: nowait DEVICE read|write OFFSET");
	fd = open(argv[1], O_RDWR | O_DIRECT);
	if (fd < 0)
		err(2, "%s", argv[1]);
	if (!strcmp(argv[2], "write"))
		done = pwritev2(fd, &data, 1, atoll(argv[3]), RWF_NOWAIT);
	else
		done = preadv2(fd, &data, 1, atoll(argv[3]), RWF_NOWAIT);
	puts(done == sizeof(block) ? "done" : strerrorname_np(errno));
	return 0;
}
