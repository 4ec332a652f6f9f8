/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: The log
 *
 * A sequence of checksummed blocks, each naming the checksum of the one before,
 * kept in a ring on two members. Every copy holds the same blocks, so a reader
 * takes each block from whichever copy has it whole. A transaction counts once
 * its last block and all before it can be read.
 *
 * The log knows nothing of what its records mean.
 */
#ifndef DM_TIER_FORMAT_LOG_H
#define DM_TIER_FORMAT_LOG_H

#include "format/label.h"

/* Where a walk along the chain of blocks has got to. */
struct tier_chain {
	u64 sequence;
	u64 epoch;
	u64 txn_start;
	u32 crc;
	bool anchored; /* crc is known */
};

/* A member's label knew the block before @sequence by this checksum. */
struct tier_witness {
	u64 sequence;
	u32 crc;
};

struct tier_log {
	struct tier_host *host;
	struct tier_label *label;
	void **device; /* by member; NULL where one is missing */
	u64 head;
	u64 head_epoch; /* as replayed; ahead of a label whose write failed */
	u32 head_crc;
	unsigned long flawed; /* copies found to lack a block that counts */
	struct tier_witness witness[TIER_MAX_MEMBERS]; /* for the replay */
	u64 bytes_written;

	/* The open transaction. */
	struct tier_disk_block *txn;
	u32 txn_blocks;
	bool txn_overflow;
};

/* Sets the head. Refuses where a commit may have been lost. */
int tier_log_find_head(struct tier_log *log, struct tier_error *error);

typedef int (*tier_record_fn)(void *context,
			      const struct tier_disk_record *record);
int tier_log_each_record(const u8 *records, u32 used, tier_record_fn fn,
			 void *context);
/* Passes on each record from tail to head, its body within its block. */
int tier_log_replay(struct tier_log *log, tier_record_fn fn, void *context,
		    struct tier_error *error);

/* Writes to one copy the blocks that it lacks, and no others. */
int tier_log_mend(struct tier_log *log, unsigned int copy);
/*
 * The same for a log in use: a bounded part, from where @progress has got to,
 * and with few retries. -EINPROGRESS until it has reached the head.
 */
int tier_log_mend_piece(struct tier_log *log, unsigned int copy,
			struct tier_chain *progress);

void tier_log_begin(struct tier_log *log);
/* The largest body that would still fit the current block. */
u32 tier_log_room(const struct tier_log *log);
/* Returns the zeroed body. Too much for one transaction fails the commit. */
void *tier_log_append(struct tier_log *log, enum tier_record_type type,
		      u16 volume, u16 flags, u32 length);
/*
 * Writes the transaction to every copy that is not behind. Succeeds if one took
 * it, and gives a bit in @failed for each that did not.
 */
int tier_log_commit(struct tier_log *log, unsigned long *failed);

#endif
