/* SPDX-License-Identifier: GPL-2.0 */
/* A result on standard output. These return 0, or say why not and give -1. */
#ifndef TIERCTL_REPORT_OUTPUT_H
#define TIERCTL_REPORT_OUTPUT_H

#include <math.h>

#include "sim/base.h"
#include "util/units.h"

int sim_print_tables(const struct sim_result *result, bool timeline);
int sim_print_json(const struct sim_result *result, bool timeline);

static inline struct unit_text sim_latency_text(double us)
{
	return time_text((u64)round(us * SIM_US));
}

/* An amount of money, to the cent or to two figures. */
struct unit_text sim_price_text(double price);

#endif
