// SPDX-License-Identifier: GPL-2.0
#include "util/errand.h"

#include <fcntl.h>
#include <libdevmapper.h>
#include <poll.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "util/monotonic.h"

static void keep_only(int output)
{
	/* The library would go on using the number of its descriptor. */
	dm_lib_release();
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		dup2(output, fd);
	closefrom(STDERR_FILENO + 1);
}

int errand_start(struct errand *errand, int (*fn)(void *context), void *context)
{
	int ends[2];

	errand->fd = -1;
	errand->result = -1;
	if (pipe2(ends, O_CLOEXEC))
		return fail("cannot make a pipe: %m");
	errand->pid = fork();
	if (!errand->pid) {
		keep_only(ends[1]);
		_exit(!!fn(context));
	}
	close(ends[1]);
	if (errand->pid < 0) {
		close(ends[0]);
		return fail("cannot start a process: %m");
	}
	errand->fd = ends[0];
	return 0;
}

static void hang_up(struct errand *errand)
{
	close(errand->fd);
	errand->fd = -1;
}

static void take_output(struct errand *errand)
{
	char text[1024];
	ssize_t length = read(errand->fd, text, sizeof(text));
	int status = 0;

	if (length > 0 && !errand->quiet)
		fwrite(text, 1, length, stderr);
	if (length)
		return;
	hang_up(errand);
	waitpid(errand->pid, &status, 0);
	errand->result = status ? -1 : 0;
}

bool errand_wait(struct errand *errand, int ms)
{
	s64 deadline = monotonic_ms() + ms;

	while (errand->fd >= 0) {
		struct pollfd wanted = { .fd = errand->fd, .events = POLLIN };
		int ready = poll(&wanted, 1,
				 max_t(s64, deadline - monotonic_ms(), 0));

		if (ready > 0)
			take_output(errand);
		else if (!ready || errno != EINTR)
			return false;
	}
	return true;
}

void errand_abandon(struct errand *errand)
{
	if (errand->fd < 0)
		return;
	kill(errand->pid, SIGKILL);
	hang_up(errand);
}
