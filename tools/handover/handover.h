/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: Handovers
 *
 * Adoption hands a plain disk to a pool, and release hands it back. Most of the
 * volume lies on the disk where a plain disk has it. The rest, its edges, must
 * give way to the labels and the log, and so lives on the other members.
 *
 * The phase in the other members' labels says which copy of the edges is true:
 *
 *   MARKING, UNMARKING   the disk's, except where a sector holds a mark
 *   ADOPTING, RELEASING  the pool's; the disk shows no signature, and its first
 *                        sector names the pool
 *
 * A mark stands in for each sector with a signature, and for the first. Writing
 * one is atomic, so a file system is either whole or hidden; and as long as it
 * can be mounted, nothing in the pool is trusted over it.
 *
 *   adopt:    copy the edges, MARKING, mark, ADOPTING, write labels, ACTIVE
 *   release:  move data home, RELEASING, write the edges with marks in them,
 *             UNMARKING, unmark, erase the other members' labels
 */
#ifndef TIERCTL_HANDOVER_HANDOVER_H
#define TIERCTL_HANDOVER_HANDOVER_H

#include "format/assemble.h"

/* Signatures, and therefore marks, lie this close to the ends of a disk. */
#define HEAD_BYTES (5U << 20)
#define TAIL_BYTES (2U << 20)
#define MAX_MARKS 1024

struct handover;

/* Byte offsets on the disk, the signature that counts most first. */
struct offsets {
	u64 at[MAX_MARKS];
	unsigned int count;
};

/* Reads whole 4 KiB blocks of an image of the disk, with zeros past its end. */
typedef int (*image_fn)(struct handover *h, void *data, u64 offset,
			size_t bytes);

/* Each returns 0 or a negative errno. Writes are durable after a flush. */
struct handover_ops {
	int (*read)(void *device, void *data, u64 offset, size_t bytes);
	int (*write)(void *device, const void *data, u64 offset, size_t bytes);
	int (*zero)(void *device, u64 offset, u64 bytes);
	int (*flush)(void *device);
	int (*signatures)(struct handover *h, image_fn image,
			  struct offsets *found);
	/*
	 * Called once a new job is known to be possible, before its first write.
	 * The store is NULL if all that remains is to erase a released pool.
	 */
	int (*approve)(struct handover *h);
	void (*progress)(struct handover *h, u64 done, u64 total);
};

struct handover {
	/* Given by the caller. */
	const struct handover_ops *ops;
	struct tier_host *host;
	struct tier_candidate *devices; /* the disk, then the other members */
	unsigned int count;
	bool force; /* go on though the disk shows signs of other use */
	bool keep_trimmed; /* a release need not zero what the volume leaves unmapped */

	bool protect; /* the volume of a new adoption; afterwards, whether it is */

	bool planned; /* in this call; otherwise the next is unknown */
	u64 exposed; /* bytes of its edges that have no room for a second place */
	struct tier_error error;

	/* Valid during a call. */
	struct tier_store *store;
	const struct tier_candidate *member[TIER_MAX_MEMBERS];
	unsigned int disk; /* its index among the members */
	u8 *buffer;
};

#endif
