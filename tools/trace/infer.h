/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Settles what a table leaves unsaid, from the head of its rows. A unit is
 * taken only where the values rule out the others, and a note then says so.
 */
#ifndef TIERCTL_TRACE_INFER_H
#define TIERCTL_TRACE_INFER_H

#include "trace/columns.h"

/* Looks ahead to settle the decimal mark and the units, or asks for them. */
int columns_infer(struct reader *reader, struct columns *columns, bool disksim);

#endif
