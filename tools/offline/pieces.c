// SPDX-License-Identifier: GPL-2.0
#include "offline/pieces.h"

#include "format/remains.h"
#include "offline/overlay.h"
#include "util/units.h"

#define SECTOR_BYTES BIT(TIER_SECTOR_SHIFT)
/* Lost slots are read in parts of the smallest slot's size. */
#define PART_BYTES BIT(TIER_MIN_SLOT_SHIFT)
#define PART_SECTORS (PART_BYTES >> TIER_SECTOR_SHIFT)

struct walk {
	const struct tier_store *store;
	u16 id;
	u32 next_loss; /* those before it have been passed */
	struct piece open; /* it may yet grow */
	piece_fn fn;
	void *context;
	u8 poison[SECTOR_BYTES];
	u8 *part;
};

static bool continues(const struct piece *a, const struct piece *b)
{
	return a->kind == b->kind &&
	       (a->kind != PIECE_DATA ||
		(a->member == b->member &&
		 a->sector + a->end - a->start == b->sector));
}

static void close_piece(const struct walk *w)
{
	if (w->open.end > w->open.start)
		w->fn(&w->open, w->context);
}

static void add(struct walk *w, const struct piece *piece)
{
	if (w->open.end > w->open.start && continues(&w->open, piece)) {
		w->open.end = piece->end;
		return;
	}
	close_piece(w);
	w->open = *piece;
}

/* The first of the volume's lost ranges that ends after @at, or NULL. */
static const struct tier_range *loss_from(struct walk *w, u64 at)
{
	const struct tier_losses *losses = &w->store->state.losses;

	for (; w->next_loss < losses->count; w->next_loss++) {
		const struct tier_range *lost = &losses->range[w->next_loss];

		if (lost->volume == w->id && lost->sector + lost->sectors > at)
			return lost;
	}
	return NULL;
}

/* What cannot be read might be poison, and must not pass for data later. */
static void add_rewritten(struct walk *w, struct piece piece)
{
	u64 end = piece.end;
	bool readable = false;

	for (u64 first = piece.start; piece.start < end;
	     piece.start++, piece.sector++) {
		u64 skip = piece.sector % PART_SECTORS;

		if (!skip || piece.start == first)
			readable = !device_read(w->store->device[piece.member],
						w->part, PART_BYTES,
						(piece.sector - skip) *
							SECTOR_BYTES);
		piece.end = piece.start + 1;
		piece.kind =
			readable && !tier_is_poison(w->poison,
						    w->part +
							    skip * SECTOR_BYTES) ?
				PIECE_DATA :
				PIECE_LOST;
		add(w, &piece);
	}
}

static void apply_overlay(const struct walk *w, struct piece *piece)
{
	struct overlay over = overlay_at(w->store, w->id, piece->start,
					 piece->end);

	piece->end = over.end;
	if (over.kind == OVERLAY_LINE) {
		piece->kind = PIECE_DATA;
		piece->member = over.member;
		piece->sector = over.sector;
	} else if (over.kind == OVERLAY_DAMAGED) {
		piece->kind = PIECE_LOST;
	} else if (over.kind == OVERLAY_UNWRITTEN &&
		   piece->kind == PIECE_DATA) {
		piece->kind = PIECE_ZERO;
	}
}

/* Adds some of one slot, and returns where that ends. */
static u64 step(struct walk *w, u64 at, u64 end)
{
	const struct tier_volume_state *volume = w->store->state.volume[w->id];
	unsigned int shift = w->store->label.slot_shift - TIER_SECTOR_SHIFT;
	const struct tier_range *loss = loss_from(w, at);
	vslot_t slot = at >> shift;
	mslot_t place = volume->map[slot];
	mslot_t source = place ? tier_store_source(w->store, place) : place;
	bool doubted = tier_store_doubts(w->store, w->id, slot);
	bool lost = test_bit(slot, volume->lost);
	struct piece piece = {
		.volume = volume->name,
		.start = at,
		.end = min(end, (slot + 1ULL) << shift),
		.member = tier_mslot_member(source),
		.sector = ((u64)tier_mslot_number(source) << shift) +
			  at % BIT_ULL(shift),
	};

	if (loss && loss->sector <= at) {
		piece.kind = PIECE_LOST;
		piece.end = min(piece.end, loss->sector + loss->sectors);
	} else {
		if (loss)
			piece.end = min(piece.end, loss->sector);
		if (!place)
			piece.kind = lost ? PIECE_LOST : PIECE_ZERO;
		else
			piece.kind = source ? PIECE_DATA : PIECE_STRANDED;
		if (doubted)
			piece.kind = PIECE_STRANDED;
	}
	/* As in the module, a line outranks whatever has become of its slot. */
	if (!doubted)
		apply_overlay(w, &piece);
	if (piece.kind == PIECE_DATA && lost)
		add_rewritten(w, piece);
	else
		add(w, &piece);
	return piece.end;
}

int pieces_each(const struct tier_store *store, u16 id, u64 start, u64 end,
		piece_fn fn, void *context)
{
	struct walk w = {
		.store = store,
		.id = id,
		.fn = fn,
		.context = context,
		.part = tier_alloc_blocks(PART_BYTES >> TIER_BLOCK_SHIFT),
	};

	if (!w.part)
		return fail_memory();
	tier_poison_fill(&store->label, w.poison, sizeof(w.poison));
	while (start < end)
		start = step(&w, start, end);
	close_piece(&w);
	tier_free(w.part);
	return 0;
}

struct sieve {
	enum piece_kind kind;
	piece_fn fn;
	void *context;
	u64 sectors;
};

static void sift(const struct piece *piece, void *context)
{
	struct sieve *sieve = context;

	if (piece->kind != sieve->kind)
		return;
	sieve->sectors += piece->end - piece->start;
	if (sieve->fn)
		sieve->fn(piece, sieve->context);
}

s64 pieces_of_kind(const struct tier_store *store, enum piece_kind kind,
		   piece_fn fn, void *context)
{
	struct sieve sieve = { kind, fn, context, 0 };
	unsigned int v;

	tier_for_each_volume(&store->state, v) {
		if (pieces_each(store, v, 0, store->state.volume[v]->sectors,
				sift, &sieve))
			return -1;
	}
	return (s64)sieve.sectors;
}

void print_loss(const struct piece *piece, void *stream)
{
	fprintf(stream, "Volume %s %s sectors %llu-%llu (%s)\n", piece->volume,
		piece->kind == PIECE_LOST ? "has lost" : "lacks", piece->start,
		piece->end - 1,
		size_text((piece->end - piece->start) * SECTOR_BYTES).text);
}

u64 count_pairs(const struct tier_store *store, unsigned long members)
{
	unsigned int v;
	u64 pairs = 0;

	tier_for_each_volume(&store->state, v) {
		const struct tier_volume_state *volume = store->state.volume[v];

		for (vslot_t slot = 0; slot < volume->slots; slot++) {
			mslot_t place = volume->map[slot];
			mslot_t second = tier_seconds_get(&store->state.seconds,
							  place);

			pairs += place && second &&
				 (tier_mslot_on(place, members) ||
				  tier_mslot_on(second, members));
		}
	}
	return pairs;
}
