/* SPDX-License-Identifier: GPL-2.0 */
/* Threads whose requests in flight never overlap, for exercise and endure. */
#ifndef TESTS_SUPPORT_GUEST_WORKERS_H
#define TESTS_SUPPORT_GUEST_WORKERS_H

#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>

struct range {
	uint64_t start;
	uint64_t blocks;
};

/* The caller gives it a seed and a buffer. */
struct worker {
	unsigned short random[3];
	uint64_t *buffer;
	pthread_t thread;
	struct range held;
};

struct load {
	struct worker *workers;
	unsigned int nr_workers;
	struct range (*choose_range)(struct worker *w);
	void (*do_request)(struct worker *w, struct range r);
};

static inline uint64_t below(struct worker *w, uint64_t limit)
{
	return nrand48(w->random) % limit;
}

static inline struct range clip(uint64_t start, uint64_t blocks, uint64_t end)
{
	return (struct range){ start,
			       blocks < end - start ? blocks : end - start };
}

/* They work until SIGTERM or SIGALRM. */
void start_workers(struct load what);
void join_workers(void);

/* Aligned for direct I/O. */
void *new_buffer(size_t bytes);
/* The file lasts from one run to the next, and grows with zeros. */
void *map_model(const char *path, size_t bytes);

#endif
