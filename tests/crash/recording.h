/* SPDX-License-Identifier: GPL-2.0 */
/* A recording, read into memory. */
#ifndef TESTS_CRASH_RECORDING_H
#define TESTS_CRASH_RECORDING_H

#include "base/address.h"

#include "event.h"

#define NEVER U32_MAX

struct event {
	struct disk_event what;
	u32 index;
	u32 completion; /* of a submission: an index, or NEVER */
	bool fails; /* likewise */
	bool metadata; /* it has raw sectors */
	/* A raw sector's word is WORD_RAW plus where its bytes are. */
	u64 *words;
	const char *note;
};

struct recording {
	struct event *events;
	u32 count;
	u64 *file;
};

/* Exits if the file is not a whole recording. */
void recording_read(struct recording *recording, const char *path);
void recording_expand(const struct recording *recording, const u64 *words,
		      u32 sectors, void *bytes);

/* Zeroed; exits when memory runs out. */
void *must_allocate(size_t count, size_t size);

#endif
