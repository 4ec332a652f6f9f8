// SPDX-License-Identifier: GPL-2.0
#include <err.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/mman.h>

#include "support/guest/workers.h"

static struct load load;
static pthread_mutex_t held_lock = PTHREAD_MUTEX_INITIALIZER;
static atomic_bool stopping;

/* Gives up the worker's range for another, unless that one is in use. */
static bool hold(struct worker *w, struct range r)
{
	bool is_free = true;
	unsigned int i;

	pthread_mutex_lock(&held_lock);
	w->held = (struct range){ 0, 0 };
	for (i = 0; i < load.nr_workers; i++) {
		struct range other = load.workers[i].held;

		if (r.start < other.start + other.blocks &&
		    other.start < r.start + r.blocks)
			is_free = false;
	}
	if (is_free)
		w->held = r;
	pthread_mutex_unlock(&held_lock);
	return is_free;
}

static void *work(void *argument)
{
	struct worker *w = argument;

	while (!stopping) {
		struct range r = load.choose_range(w);

		if (hold(w, r))
			load.do_request(w, r);
	}
	return NULL;
}

static void stop(int signal)
{
	stopping = true;
}

void start_workers(struct load what)
{
	struct worker *w;

	load = what;
	signal(SIGALRM, stop);
	signal(SIGTERM, stop);
	for (w = load.workers; w < load.workers + load.nr_workers; w++) {
		if (pthread_create(&w->thread, NULL, work, w))
			errx(2, "cannot start a thread");
	}
}

void join_workers(void)
{
	unsigned int i;

	for (i = 0; i < load.nr_workers; i++)
		pthread_join(load.workers[i].thread, NULL);
}

void *new_buffer(size_t bytes)
{
	void *buffer = aligned_alloc(4096, bytes);

	if (!buffer)
		err(2, "buffer");
	return buffer;
}

void *map_model(const char *path, size_t bytes)
{
	int fd = open(path, O_RDWR | O_CREAT, 0600);
	void *model;

	if (fd < 0 || posix_fallocate(fd, 0, bytes))
		err(2, "%s", path);
	model = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (model == MAP_FAILED)
		err(2, "%s", path);
	return model;
}
