// SPDX-License-Identifier: GPL-2.0
#include <err.h>
#include <sys/stat.h>

#include "recording.h"

struct cursor {
	u64 *start;
	u64 *at;
	u64 *end;
};

void *must_allocate(size_t count, size_t size)
{
	void *memory = calloc(count + 1, size);

	if (!memory)
		err(2, "calloc");
	return memory;
}

static void *take(struct cursor *cursor, size_t bytes)
{
	u64 *taken = cursor->at;

	cursor->at += bytes / sizeof(u64);
	if (cursor->at > cursor->end)
		errx(2, "the recording is cut short");
	return taken;
}

static void take_data(struct cursor *cursor, struct event *event)
{
	u32 i;

	event->words = must_allocate(event->what.sectors, sizeof(u64));
	for (i = 0; i < event->what.sectors; i++) {
		event->words[i] = *(u64 *)take(cursor, sizeof(u64));
		if (event->words[i] != WORD_RAW)
			continue;
		event->words[i] += cursor->at - cursor->start;
		event->metadata = true;
		take(cursor, SECTOR_BYTES);
	}
}

static void take_event(struct cursor *cursor, struct recording *recording)
{
	struct event *event = &recording->events[recording->count];
	const struct disk_event *what = take(cursor, sizeof(*what));

	*event = (struct event){
		.what = *what,
		.index = recording->count++,
		.completion = NEVER,
	};
	if (what->device >= RECORD_DEVICES || what->submission > event->index)
		errx(2, "event %u is not sound", event->index);

	if (what->type == EVENT_NOTE) {
		event->note = take(cursor, NOTE_BYTES);
	} else if (what->type != EVENT_SUBMIT) {
		struct event *submission = &recording->events[what->submission];

		submission->completion = event->index;
		submission->fails = what->type == EVENT_FAIL;
	}
	if ((what->type == EVENT_SUBMIT && what->op == OP_WRITE) ||
	    (what->type == EVENT_COMPLETE && what->op == OP_READ))
		take_data(cursor, event);
}

void recording_read(struct recording *recording, const char *path)
{
	FILE *file = fopen(path, "r");
	struct cursor cursor;
	struct stat status;
	size_t words;

	if (!file || fstat(fileno(file), &status))
		err(2, "%s", path);
	words = status.st_size / sizeof(u64);
	recording->file = must_allocate(words, sizeof(u64));
	if (fread(recording->file, sizeof(u64), words, file) != words)
		err(2, "%s", path);
	fclose(file);

	recording->count = 0;
	recording->events =
		must_allocate(status.st_size / sizeof(struct disk_event),
			      sizeof(struct event));
	cursor = (struct cursor){ recording->file, recording->file,
				  recording->file + words };
	while (cursor.at < cursor.end)
		take_event(&cursor, recording);
}

void recording_expand(const struct recording *recording, const u64 *words,
		      u32 sectors, void *bytes)
{
	u64 *to = bytes;
	unsigned int i;

	for (; sectors; sectors--, words++, to += SECTOR_WORDS) {
		u64 word = *words;

		if (word >= WORD_RAW) {
			memcpy(to, &recording->file[word - WORD_RAW],
			       SECTOR_BYTES);
			continue;
		}
		for (i = 0; i < SECTOR_WORDS; i++)
			to[i] = word;
	}
}
