/* SPDX-License-Identifier: GPL-2.0 */
/* The parts of the page. */
#ifndef TIERCTL_REPORT_SECTIONS_H
#define TIERCTL_REPORT_SECTIONS_H

#include "report/html.h"

void report_tables(FILE *out, const struct sim_result *result);
void report_heat(FILE *out, const struct sim_result *result);
void report_plots(FILE *out, const struct sim_result *result);

#endif
