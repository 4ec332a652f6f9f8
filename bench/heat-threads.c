// SPDX-License-Identifier: GPL-2.0
/*
 * What it costs threads to count heat on one and the same extent: with a ring
 * each, as the module's CPUs do, and with the filter's counters shared.
 * Times are each thread's own processor time, in which a stall for another's
 * cache line counts, and a wait for a free CPU does not.
 */
#include <pthread.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "policy/events.h"

#define EVENTS 100000000
#define HASHES 4
#define MAX_THREADS 64
#define CACHE_LINE 64

struct worker {
	struct tier_event_ring ring;
	pthread_t thread;
	double ns_per_event;
	bool shared;
} __attribute__((aligned(CACHE_LINE)));

static struct worker workers[MAX_THREADS];
static u16 filter[HASHES][CACHE_LINE];

/* The policy runs in a worker of its own, which requests never wait for. */
void tier_policy_record(struct tier_policy *p, const struct tier_event *events,
			u32 count)
{
}

static double thread_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return 1e9 * now.tv_sec + now.tv_nsec;
}

static void count_in_ring(struct tier_event_ring *ring)
{
	const struct tier_event event = { .sectors = 8, .level = 1 };

	if (tier_ring_push(ring, &event) == TIER_RING_EVENTS / 2)
		tier_ring_drain(ring, NULL);
}

static void count_in_filter(void)
{
	unsigned int i;

	for (i = 0; i < HASHES; i++)
		__atomic_fetch_add(filter[i], 1, __ATOMIC_RELAXED);
}

static void *work(void *context)
{
	struct worker *worker = context;
	double start = thread_ns();
	u32 i;

	for (i = 0; i < EVENTS; i++) {
		if (worker->shared)
			count_in_filter();
		else
			count_in_ring(&worker->ring);
	}
	worker->ns_per_event = (thread_ns() - start) / EVENTS;
	return NULL;
}

static double measure(long threads, bool shared)
{
	double sum = 0;
	long i;

	for (i = 0; i < threads; i++) {
		workers[i].shared = shared;
		if (pthread_create(&workers[i].thread, NULL, work, workers + i))
			abort();
	}
	for (i = 0; i < threads; i++) {
		pthread_join(workers[i].thread, NULL);
		sum += workers[i].ns_per_event;
	}
	return sum / threads;
}

int main(void)
{
	long threads, cpus = sysconf(_SC_NPROCESSORS_ONLN);

	puts("| threads | a ring each, ns a request | shared counters, ns |");
	puts("| --: | --: | --: |");
	for (threads = 1; threads <= cpus && threads <= MAX_THREADS;
	     threads *= 2)
		printf("| %ld | %.1f | %.1f |\n", threads,
		       measure(threads, false), measure(threads, true));
	return 0;
}
