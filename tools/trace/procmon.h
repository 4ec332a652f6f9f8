/* SPDX-License-Identifier: GPL-2.0 */
/* Process Monitor's CSV export, whose requests address files. */
#ifndef TIERCTL_TRACE_PROCMON_H
#define TIERCTL_TRACE_PROCMON_H

#include "trace/reader.h"

extern const struct trace_format procmon_format;

#endif
