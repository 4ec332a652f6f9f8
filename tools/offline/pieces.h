/* SPDX-License-Identifier: GPL-2.0 */
/* What each sector of a stopped pool's volumes reads as. */
#ifndef TIERCTL_OFFLINE_PIECES_H
#define TIERCTL_OFFLINE_PIECES_H

#include "offline/roster.h"

enum piece_kind {
	PIECE_DATA,
	PIECE_ZERO,
	PIECE_LOST, /* given up */
	PIECE_STRANDED, /* on no member that is at hand and believed, or in doubt */
};

/* In sectors. */
struct piece {
	const char *volume;
	enum piece_kind kind;
	u64 start;
	u64 end;
	unsigned int member; /* these two say where data is */
	u64 sector;
};

typedef void (*piece_fn)(const struct piece *piece, void *context);

/*
 * Gives the longest pieces of a range in order. Lost slots that were written to
 * are read, to find what is left of the loss. Says what is wrong.
 */
int pieces_each(const struct tier_store *store, u16 id, u64 start, u64 end,
		piece_fn fn, void *context);
/* Those of one kind in all volumes; @fn may be NULL. Their sectors, or -1. */
s64 pieces_of_kind(const struct tier_store *store, enum piece_kind kind,
		   piece_fn fn, void *context);
/* A piece_fn for the last two kinds. */
void print_loss(const struct piece *piece, void *stream);

/* Mapped slots with a second place, of which either place is on these members. */
u64 count_pairs(const struct tier_store *store, unsigned long members);

#endif
