/* SPDX-License-Identifier: GPL-2.0 */
/* The numbers that the kernel publishes, for JSON and for Prometheus. */
#ifndef TIERCTL_ADMIN_FIGURES_H
#define TIERCTL_ADMIN_FIGURES_H

#include "../lib/sysfs.h"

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
	char text[32]; /* as the kernel gave it; empty if it did not */
};

/* @tier is 0 for a figure that is not a tier's. */
struct reading figure_read(const struct figure *figure, dev_t devno,
			   unsigned int tier);

#endif
