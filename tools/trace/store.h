/* SPDX-License-Identifier: GPL-2.0 */
/* A trace as it is kept: filled by a reader, then replayed by cursors. */
#ifndef TIERCTL_TRACE_STORE_H
#define TIERCTL_TRACE_STORE_H

#include "trace/names.h"
#include "trace/source.h"
#include "trace/spool.h"

#define STORE_MAX_NOTES 16

/* What a request's offset counts from: a disk, or a file on the virtual one. */
struct place {
	u64 size;
	u64 base;
	u64 file_end; /* where an append goes */
	u64 file_position;
	u32 index; /* of its volume or file, once the store is finished */
	bool used;
};

struct trace {
	struct trace_info info;
	struct source *source; /* while it is being filled */
	bool of_files;
	bool exact_times; /* equal times are meant, and not a coarse clock */
	u64 tick_ns; /* of a coarse clock, or 0 */
	u64 first_ns;
	u64 empty, ties, early, far_early, far_early_line;
	struct names names;
	struct place *places;
	struct trace_totals *totals; /* of each disk */
	u32 capacity;
	char *notes[STORE_MAX_NOTES];
	struct spool spool;
};

struct trace *store_new(struct source *source);
void store_free(struct trace *trace);
/* Returns the number of the place so named, or -1. */
long store_place(struct trace *trace, struct span name);
/* Its time may count from any origin. */
int store_add(struct trace *trace, struct spool_record record);
__printf(2, 3) int store_note(struct trace *trace, const char *fmt, ...);
int store_finish(struct trace *trace);

#endif
