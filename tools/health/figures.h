/* SPDX-License-Identifier: GPL-2.0 */
/* The numbers that the kernel publishes, for JSON and for Prometheus. */
#ifndef TIERCTL_HEALTH_FIGURES_H
#define TIERCTL_HEALTH_FIGURES_H

#include "live/pool.h"

/* What a figure is read from. */
struct subject {
	const struct pool *pool;
	unsigned int tier; /* or 0 */
	const struct pool_volume *volume; /* or NULL */
};

struct figure {
	const char *file; /* in tier/, after "tierN_" for a tier's */
	const char *metric;
	const char *help;
};

/* Each ends with an empty row. */
extern const struct figure pool_figures[];
extern const struct figure tier_figures[];
extern const struct figure volume_figures[];

struct reading {
	char text[32]; /* as the kernel gave it; empty if it is not measured */
};

struct reading figure_read(const struct figure *figure, struct subject of);

#endif
