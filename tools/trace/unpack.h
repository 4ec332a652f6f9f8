/* SPDX-License-Identifier: GPL-2.0 */
/* The bytes of a file or pipe, decompressed if they need it. */
#ifndef TIERCTL_TRACE_UNPACK_H
#define TIERCTL_TRACE_UNPACK_H

#include <sys/types.h>

#include "trace/source.h"

struct unpack;

struct unpack *unpack_open(struct source *source, const char *path);
/* Fills @to, short only at the end. Returns the bytes given, or -1. */
ssize_t unpack_read(struct unpack *unpack, void *to, size_t size);
void unpack_close(struct unpack *unpack);

#endif
