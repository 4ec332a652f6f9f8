// SPDX-License-Identifier: GPL-2.0
#include "format/log.h"
#include "format/geometry.h"

#define WINDOW_BLOCKS TIER_TXN_BLOCKS
/* More than the commits between two pieces can add, so that a mend ends. */
#define PIECE_BLOCKS (4 * WINDOW_BLOCKS)
#define HASTY_BAD_READS 2
#define PAYLOAD_SIZE sizeof(((struct tier_disk_block *)NULL)->payload)

/* The same stretch of the log, as each copy has it. */
struct window {
	struct tier_log *log;
	u64 start;
	u32 count;
	struct tier_disk_block *blocks[TIER_MAX_COPIES];
	u64 unreadable[TIER_MAX_COPIES];
	/* If any is set: these copies are current, and commits are waiting. */
	unsigned long trusted;
	bool forked; /* two copies went different ways within one epoch */
};

/* Describes I/O to a ring, which takes two transfers where it wraps. */
static unsigned int aim(const struct tier_log *log, unsigned int c,
			u64 sequence, u32 count, struct tier_disk_block *data,
			bool write, struct tier_transfer *t)
{
	const struct tier_label_copy *copy = &log->label->copy[c];
	u64 at;

	div64_u64_rem(sequence, copy->blocks, &at);
	t[0] = (struct tier_transfer){
		.device = log->device[copy->member],
		.data = data,
		.block = copy->start + at,
		.count = min_t(u64, count, copy->blocks - at),
		.write = write,
	};
	if (t[0].count == count)
		return 1;
	t[1] = t[0];
	t[1].data = data + t[0].count;
	t[1].block = copy->start;
	t[1].count = count - t[0].count;
	return 2;
}

static int ring_io(struct tier_log *log, unsigned int c, u64 sequence,
		   u32 count, struct tier_disk_block *data, bool write)
{
	struct tier_transfer t[2];
	unsigned int n = aim(log, c, sequence, count, data, write, t);

	log->host->transfer(log->host, t, n);
	return t[0].error ? t[0].error : t[n - 1].error;
}

static void window_close(struct window *w)
{
	unsigned int c;

	for (c = 0; c < TIER_MAX_COPIES; c++)
		tier_free(w->blocks[c]);
}

static int window_open(struct window *w, struct tier_log *log)
{
	unsigned int c;

	*w = (struct window){ .log = log };
	tier_for_each_copy(log->label, c) {
		if (!log->device[log->label->copy[c].member])
			continue;
		w->blocks[c] = tier_alloc_blocks(WINDOW_BLOCKS);
		if (!w->blocks[c]) {
			window_close(w);
			return -ENOMEM;
		}
	}
	return 0;
}

/* One bad sector must not cost the blocks around it. */
static void read_singly(struct window *w, unsigned int c, u32 patience)
{
	u32 i;

	for (i = 0; i < w->count; i++) {
		struct tier_disk_block *block = &w->blocks[c][i];

		if (patience &&
		    !ring_io(w->log, c, w->start + i, 1, block, false))
			continue;
		memset(block, 0, sizeof(*block));
		w->unreadable[c] |= BIT_ULL(i);
		patience -= !!patience;
	}
}

static void window_read(struct window *w, u64 start, u64 end)
{
	unsigned long failed = 0;
	u32 patience = WINDOW_BLOCKS;
	unsigned int c;

	w->start = start;
	w->count = min_t(u64, end - start, WINDOW_BLOCKS);
	for (c = 0; c < TIER_MAX_COPIES; c++) {
		w->unreadable[c] = 0;
		if (w->blocks[c] &&
		    ring_io(w->log, c, start, w->count, w->blocks[c], false))
			failed |= BIT(c);
	}
	if (w->trusted)
		patience = w->trusted & ~failed ? 0 : HASTY_BAD_READS;
	for (c = 0; c < TIER_MAX_COPIES; c++) {
		if (failed & BIT(c))
			read_singly(w, c, patience);
	}
	tier_yield();
}

static bool block_is_whole(const struct tier_log *log,
			   const struct tier_disk_block *block, u64 sequence)
{
	return !memcmp(block->magic, TIER_LOG_MAGIC, sizeof(block->magic)) &&
	       !memcmp(block->pool_uuid, log->label->pool_uuid,
		       TIER_UUID_SIZE) &&
	       le64_to_cpu(block->sequence) == sequence &&
	       le64_to_cpu(block->epoch) < TIER_MAX_COUNTER &&
	       le16_to_cpu(block->used) <= PAYLOAD_SIZE &&
	       le32_to_cpu(block->crc) == tier_block_crc(block);
}

static bool block_continues(const struct tier_chain *chain,
			    const struct tier_disk_block *block)
{
	return le64_to_cpu(block->epoch) >= chain->epoch &&
	       le64_to_cpu(block->txn_start) == chain->txn_start &&
	       chain->sequence - chain->txn_start < TIER_TXN_BLOCKS &&
	       (!chain->anchored ||
		le32_to_cpu(block->previous_crc) == chain->crc);
}

/*
 * Steps along the chain, reading no further than @end. Two copies differ only
 * where one kept a block of a commit that was cut short: the later epoch wins.
 */
static const struct tier_disk_block *chain_next(struct tier_chain *chain,
						struct window *w, u64 end)
{
	const struct tier_disk_block *best = NULL;
	unsigned int c;

	if (chain->sequence >= w->start + w->count)
		window_read(w, chain->sequence, end);

	for (c = 0; c < TIER_MAX_COPIES; c++) {
		const struct tier_disk_block *block;

		if (!w->blocks[c])
			continue;
		block = &w->blocks[c][chain->sequence - w->start];
		if (best &&
		    (block->crc == best->crc ||
		     le64_to_cpu(block->epoch) < le64_to_cpu(best->epoch)))
			continue;
		if (!block_continues(chain, block) ||
		    !block_is_whole(w->log, block, chain->sequence))
			continue;
		if (best && block->epoch == best->epoch)
			w->forked = true;
		else
			best = block;
	}
	if (!best)
		return NULL;

	chain->sequence++;
	chain->epoch = le64_to_cpu(best->epoch);
	chain->crc = le32_to_cpu(best->crc);
	chain->anchored = true;
	if (le16_to_cpu(best->flags) & TIER_LOG_LAST)
		chain->txn_start = chain->sequence;
	return best;
}

static struct tier_chain chain_from_tail(const struct tier_log *log)
{
	return (struct tier_chain){
		.sequence = log->label->tail,
		.txn_start = log->label->tail,
	};
}

/* Only a copy that has missed no commit can tell where the log ends. */
static bool end_is_witnessed(const struct window *w, u64 sequence)
{
	unsigned int c;

	for (c = 0; c < TIER_MAX_COPIES; c++) {
		if (w->blocks[c] &&
		    !(w->log->label->copy[c].flags & TIER_COPY_BEHIND) &&
		    !(w->unreadable[c] & BIT_ULL(sequence - w->start)))
			return true;
	}
	return false;
}

/* A transaction begins only after the one before it is durable. */
static bool later_commit_exists(struct window *w, u64 gap)
{
	const struct tier_log *log = w->log;
	u64 sequence, end = gap + 2ULL * TIER_TXN_BLOCKS;
	unsigned int c;

	for (sequence = gap; sequence < end; sequence++) {
		if (sequence >= w->start + w->count)
			window_read(w, sequence, end);
		for (c = 0; c < TIER_MAX_COPIES; c++) {
			const struct tier_disk_block *block;

			if (!w->blocks[c])
				continue;
			block = &w->blocks[c][sequence - w->start];
			if (le64_to_cpu(block->txn_start) > log->head &&
			    le64_to_cpu(block->epoch) >= log->label->epoch &&
			    block_is_whole(log, block, sequence))
				return true;
		}
	}
	return false;
}

static int no_memory(struct tier_error *error)
{
	return tier_fail(error, -ENOMEM, "Out of memory",
			 "no memory to read the metadata");
}

static int block_lost(struct tier_error *error, u64 sequence)
{
	return tier_fail(error, -EUCLEAN, "Metadata is damaged",
			 "no copy at hand has block %llu of the log whole",
			 sequence);
}

static int two_histories(struct tier_error *error, u64 sequence)
{
	return tier_fail(
		error, -ESTALE, "Members have different histories",
		"they disagree on block %llu of the log, and so are from clones that have diverged; give the members of one clone only",
		sequence);
}

static bool is_contradicted(const struct tier_log *log,
			    const struct tier_chain *chain)
{
	unsigned int m;

	for (m = 0; m < TIER_MAX_MEMBERS; m++) {
		if (log->witness[m].sequence == chain->sequence &&
		    log->witness[m].crc != chain->crc)
			return true;
	}
	return false;
}

int tier_log_find_head(struct tier_log *log, struct tier_error *error)
{
	const struct tier_label *label = log->label;
	u64 end = label->tail + tier_ring_blocks(label);
	struct tier_chain chain = {
		.sequence = label->committed,
		.epoch = label->epoch,
		.txn_start = label->committed,
		.crc = label->committed_crc,
		.anchored = true,
	};
	struct window w;
	int r = 0;

	if (window_open(&w, log))
		return no_memory(error);

	do {
		if (chain.txn_start == chain.sequence) {
			log->head = chain.sequence;
			log->head_crc = chain.crc;
		}
	} while (chain.sequence < end && chain_next(&chain, &w, end));

	if (chain.sequence < end && !end_is_witnessed(&w, chain.sequence))
		r = tier_fail(error, -EIO, "No current copy of the metadata",
			      "each copy is missing, unreadable or behind");
	else if (later_commit_exists(&w, chain.sequence))
		r = block_lost(error, chain.sequence);
	window_close(&w);
	return r;
}

int tier_log_each_record(const u8 *records, u32 used, tier_record_fn fn,
			 void *context)
{
	u32 at = 0;

	while (at < used) {
		const struct tier_disk_record *record;
		int r;

		if (used - at < sizeof(*record))
			return -EUCLEAN;
		record = (const void *)(records + at);
		at += sizeof(*record) + le16_to_cpu(record->length);
		if (at > used)
			return -EUCLEAN;
		r = fn(context, record);
		if (r)
			return r;
	}
	return 0;
}

static bool copy_lacks(const struct window *w, unsigned int c, u64 sequence,
		       const struct tier_disk_block *block)
{
	return w->blocks[c] && memcmp(&w->blocks[c][sequence - w->start], block,
				      sizeof(*block));
}

int tier_log_replay(struct tier_log *log, tier_record_fn fn, void *context,
		    struct tier_error *error)
{
	struct tier_chain chain = chain_from_tail(log);
	struct window w;
	int r = 0;

	if (window_open(&w, log))
		return no_memory(error);

	while (!r && chain.sequence < log->head) {
		const struct tier_disk_block *block;
		u64 sequence = chain.sequence;
		unsigned int c;

		block = chain_next(&chain, &w, log->head);
		if (!block) {
			r = block_lost(error, sequence);
			break;
		}
		if (w.forked || is_contradicted(log, &chain)) {
			r = two_histories(error, sequence);
			break;
		}
		for (c = 0; c < TIER_MAX_COPIES; c++) {
			if (copy_lacks(&w, c, sequence, block))
				log->flawed |= BIT(c);
		}
		r = tier_log_each_record(block->payload,
					 le16_to_cpu(block->used), fn, context);
		if (r == -ENOMEM)
			no_memory(error);
		else if (r)
			tier_fail(error, r, "Metadata is damaged",
				  "block %llu of the log has a bad record",
				  sequence);
	}
	if (!r && (chain.crc != log->head_crc || chain.txn_start != log->head))
		r = block_lost(error, log->head - 1);
	log->head_epoch = chain.epoch;
	window_close(&w);
	return r;
}

/* A block that is whole is never rewritten: it may be the only one. */
static int mend_up_to(struct window *w, unsigned int c,
		      struct tier_chain *chain, u64 end)
{
	u32 pending = 0;
	int r = 0;

	while (!r && chain->sequence < end) {
		const struct tier_disk_block *block;
		u64 sequence = chain->sequence;
		bool lacks;

		block = chain_next(chain, w, end);
		if (!block)
			return -EUCLEAN;
		lacks = copy_lacks(w, c, sequence, block);
		if (lacks) {
			w->blocks[c][sequence++ - w->start] = *block;
			pending++;
		}
		if (pending && (!lacks || sequence == w->start + w->count)) {
			sequence -= pending;
			r = ring_io(w->log, c, sequence, pending,
				    &w->blocks[c][sequence - w->start], true);
			pending = 0;
		}
	}
	return r;
}

static int mend(struct tier_log *log, unsigned int c, struct tier_chain *chain,
		u64 end, unsigned long trusted)
{
	struct window w;
	int r;

	if (window_open(&w, log))
		return -ENOMEM;
	w.trusted = trusted;
	r = mend_up_to(&w, c, chain, end);
	window_close(&w);
	if (r)
		return r;
	if (end < log->head)
		return -EINPROGRESS;
	if (chain->crc != log->head_crc)
		return -EUCLEAN;
	log->flawed &= ~BIT(c);
	return 0;
}

int tier_log_mend(struct tier_log *log, unsigned int c)
{
	struct tier_chain chain = chain_from_tail(log);

	return mend(log, c, &chain, log->head, 0);
}

int tier_log_mend_piece(struct tier_log *log, unsigned int c,
			struct tier_chain *progress)
{
	const struct tier_label *label = log->label;
	unsigned long trusted = 0;
	unsigned int i;

	tier_for_each_copy(label, i) {
		if (i != c && !(label->copy[i].flags & TIER_COPY_BEHIND))
			trusted |= BIT(i);
	}
	/* A sweep may have freed the log up to there, and beyond. */
	if (progress->sequence <= label->tail)
		*progress = chain_from_tail(log);
	return mend(log, c, progress,
		    min(progress->sequence + PIECE_BLOCKS, log->head), trusted);
}

static void open_block(struct tier_log *log)
{
	if (log->txn_blocks == TIER_TXN_BLOCKS)
		log->txn_overflow = true;
	else
		log->txn_blocks++;
	memset(&log->txn[log->txn_blocks - 1], 0, sizeof(*log->txn));
}

void tier_log_begin(struct tier_log *log)
{
	log->txn_blocks = 0;
	log->txn_overflow = false;
	open_block(log);
}

static u32 bytes_left(const struct tier_log *log)
{
	return PAYLOAD_SIZE - le16_to_cpu(log->txn[log->txn_blocks - 1].used);
}

u32 tier_log_room(const struct tier_log *log)
{
	u32 left = bytes_left(log);

	return left - min_t(u32, left, sizeof(struct tier_disk_record));
}

void *tier_log_append(struct tier_log *log, enum tier_record_type type,
		      u16 volume, u16 flags, u32 length)
{
	struct tier_disk_record *record;
	struct tier_disk_block *block;
	u32 used;

	if (bytes_left(log) < sizeof(*record) + length)
		open_block(log);
	block = &log->txn[log->txn_blocks - 1];
	used = le16_to_cpu(block->used);
	block->used = cpu_to_le16(used + sizeof(*record) + length);

	record = (void *)(block->payload + used);
	record->type = cpu_to_le16(type);
	record->length = cpu_to_le16(length);
	record->volume = cpu_to_le16(volume);
	record->flags = cpu_to_le16(flags);
	return record + 1;
}

/* Returns the last block's checksum. */
static u32 seal(struct tier_log *log)
{
	u32 i, crc = log->head_crc;

	for (i = 0; i < log->txn_blocks; i++) {
		struct tier_disk_block *block = &log->txn[i];

		memcpy(block->magic, TIER_LOG_MAGIC, sizeof(block->magic));
		memcpy(block->pool_uuid, log->label->pool_uuid, TIER_UUID_SIZE);
		block->previous_crc = cpu_to_le32(crc);
		block->sequence = cpu_to_le64(log->head + i);
		block->epoch = cpu_to_le64(log->label->epoch);
		block->txn_start = cpu_to_le64(log->head);
		if (i == log->txn_blocks - 1)
			block->flags = cpu_to_le16(TIER_LOG_LAST);
		crc = tier_block_crc(block);
		block->crc = cpu_to_le32(crc);
	}
	return crc;
}

int tier_log_commit(struct tier_log *log, unsigned long *failed)
{
	const struct tier_label *label = log->label;
	struct tier_transfer t[2 * TIER_MAX_COPIES];
	u8 owner[2 * TIER_MAX_COPIES];
	unsigned long tried = 0;
	unsigned int c, i, n = 0;
	u32 crc;

	*failed = 0;
	if (log->txn_overflow ||
	    log->head + log->txn_blocks - label->tail > tier_ring_blocks(label))
		return -ENOSPC;

	crc = seal(log);
	tier_for_each_copy(label, c) {
		if (label->copy[c].flags & TIER_COPY_BEHIND ||
		    !log->device[label->copy[c].member])
			continue;
		i = aim(log, c, log->head, log->txn_blocks, log->txn, true,
			t + n);
		while (i--)
			owner[n++] = c;
		tried |= BIT(c);
	}
	log->host->transfer(log->host, t, n);

	for (i = 0; i < n; i++) {
		if (t[i].error)
			*failed |= BIT(owner[i]);
		log->bytes_written += (u64)t[i].count << TIER_BLOCK_SHIFT;
	}
	if (*failed == tried)
		return -EIO;
	log->head += log->txn_blocks;
	log->head_crc = crc;
	return 0;
}
