// SPDX-License-Identifier: GPL-2.0
#include "util/interrupt.h"

#include <signal.h>
#include <stdio.h>

#include "util/message.h"

static const int signals[] = { SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE };
static struct sigaction before[ARRAY_SIZE(signals)];
static sig_atomic_t caught;
static unsigned int holds;

static void note(int number)
{
	__atomic_store_n(&caught, number, __ATOMIC_RELAXED);
}

bool interrupted(void)
{
	return __atomic_load_n(&caught, __ATOMIC_RELAXED);
}

void interrupts_hold(void)
{
	const struct sigaction action = { .sa_handler = note };

	if (holds++)
		return;
	for (size_t i = 0; i < ARRAY_SIZE(signals); i++) {
		sigaction(signals[i], NULL, &before[i]);
		if (before[i].sa_handler != SIG_IGN)
			sigaction(signals[i], &action, NULL);
	}
}

void interrupts_release(void)
{
	if (--holds)
		return;
	for (size_t i = 0; i < ARRAY_SIZE(signals); i++)
		sigaction(signals[i], &before[i], NULL);
	if (interrupted()) {
		fflush(stdout);
		raise(__atomic_exchange_n(&caught, 0, __ATOMIC_RELAXED));
	}
}
