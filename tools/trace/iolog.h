/* SPDX-License-Identifier: GPL-2.0 */
/* fio's logs: "FILE ACTION [OFFSET BYTES]", after a time in version 3. */
#ifndef TIERCTL_TRACE_IOLOG_H
#define TIERCTL_TRACE_IOLOG_H

#include "trace/reader.h"

extern const struct trace_format iolog_format;

#endif
