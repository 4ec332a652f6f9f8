/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A recording: events in the one order in which they happened, in the guest's
 * byte order.
 *
 * Data is a word for each sector. The workload fills a sector with one word
 * over and over, and that word stands for it; any other sector is WORD_RAW,
 * followed by its 512 bytes.
 */
#ifndef TESTS_CRASH_EVENT_H
#define TESTS_CRASH_EVENT_H

#include <linux/types.h>

/* Devices are numbered: members first, then volumes. */
#define RECORD_DISKS 8
#define RECORD_DEVICES 16

#define SECTOR_BYTES 512
#define SECTOR_WORDS (SECTOR_BYTES / 8)
/* No word from here up stands for itself. */
#define WORD_RAW 0xff00000000000000ULL
/* What a new disk holds beyond its blank start, and what a discard leaves. */
#define WORD_JUNK 0xa5a5a5a5a5a5a5a5ULL
/* In the checker only: what a sector holds if reading it has to fail. */
#define WORD_LOST 0xdeaddeaddeaddeadULL
#define BLANK_SECTORS 2048

enum event_type {
	EVENT_SUBMIT, /* data follows, for a write */
	EVENT_COMPLETE, /* data follows, for a read */
	EVENT_FAIL,
	EVENT_NOTE, /* NOTE_BYTES of text follow */
};

#define NOTE_BYTES 64

enum event_op {
	OP_READ,
	OP_WRITE,
	OP_ZERO,
	OP_DISCARD,
	OP_FLUSH,
};

struct disk_event {
	__u8 type;
	__u8 device;
	__u8 op;
	__u8 fua;
	__u32 submission; /* the index of this request's first event */
	__u32 sector;
	__u32 sectors;
};

#endif
