/* SPDX-License-Identifier: GPL-2.0 */
/* Formats with one request in each row: CSV, SPC, MSR Cambridge and DiskSim. */
#ifndef TIERCTL_TRACE_TABLE_H
#define TIERCTL_TRACE_TABLE_H

#include "trace/reader.h"

extern const struct trace_format csv_format;
extern const struct trace_format disksim_format;
extern const struct trace_format msr_format;
extern const struct trace_format spc_format;

#endif
