/* SPDX-License-Identifier: GPL-2.0 */
/* A simulation's results as one HTML page, which needs no other file. */
#ifndef TIERCTL_REPORT_REPORT_H
#define TIERCTL_REPORT_REPORT_H

#include <stdio.h>

#include "sim/result.h"

/* Returns 0, or -1 with errno set if @out could not be written. */
int report_write_html(FILE *out, const struct sim_result *result);

#endif
