// SPDX-License-Identifier: GPL-2.0
#include "format/scan.h"
#include "format/replay.h"

#define BLOCK_SECTORS (TIER_BLOCK_SIZE >> TIER_SECTOR_SHIFT)
#define WINDOW_BLOCKS TIER_MARGIN_BLOCKS
/* A dying device takes long over each. */
#define MAX_BAD_BLOCKS 64
#define HOLES 64

/* Positions between two whole entries, that no later one has accounted for. */
struct hole {
	u64 from;
	u64 to;
	bool unreadable;
};

struct note {
	struct note *next;
	u32 bytes;
	u8 records[];
};

struct retraction {
	struct retraction *next;
	struct tier_disk_entry entry;
};

struct scan {
	struct tier_store *store;
	struct tier_wlog_state *wlog;
	unsigned int shift; /* of a slot's sectors */

	u8 *window;
	u64 from; /* the positions that it has */
	u64 to;
	unsigned long bad[BITS_TO_LONGS(WINDOW_BLOCKS)];
	u32 bad_blocks;

	u64 covered; /* the end of the last whole entry */
	u64 last_bad; /* and of the last sector that could not be read */
	u64 repeated; /* and of the last entry that another has repeated */
	struct hole hole[HOLES];
	u32 holes;

	struct retraction *retractions;
	struct note *notes;
	struct note **last_note;
	u64 serial; /* of the record of a note that comes next */
	u64 applied[TIER_MAX_VOLUMES];
};

static void read_window(struct scan *s, u64 position)
{
	struct tier_host *host = s->store->host;
	struct tier_spot spot;
	u32 i, blocks;
	void *device;
	u64 first;

	s->from = position & ~(u64)(BLOCK_SECTORS - 1);
	spot = tier_wlog_locate(&s->wlog->span, s->shift, s->from);
	device = s->store->device[tier_mslot_member(spot.mslot)];
	first = spot.sector / BLOCK_SECTORS;
	blocks = min_t(u64, spot.rest / BLOCK_SECTORS, WINDOW_BLOCKS);
	s->to = s->from + (u64)blocks * BLOCK_SECTORS;
	bitmap_clear(s->bad, 0, WINDOW_BLOCKS);
	tier_yield();
	if (!tier_read_blocks(host, device, first, blocks, s->window))
		return;
	for (i = 0; i < blocks; i++) {
		if (s->bad_blocks < MAX_BAD_BLOCKS &&
		    !tier_read_blocks(host, device, first + i, 1,
				      s->window +
					      ((size_t)i << TIER_BLOCK_SHIFT)))
			continue;
		__set_bit(i, s->bad);
		s->bad_blocks++;
	}
}

/* Sectors within one stretch, until the next call; NULL if any cannot be read. */
static const void *fetch(struct scan *s, u64 position, u32 sectors)
{
	u32 first, end;

	if (position < s->from || position + sectors > s->to)
		read_window(s, position);
	first = (position - s->from) / BLOCK_SECTORS;
	end = DIV_ROUND_UP((u32)(position - s->from) + sectors, BLOCK_SECTORS);
	if (find_next_bit(s->bad, end, first) < end)
		return NULL;
	return s->window + ((size_t)(position - s->from) << TIER_SECTOR_SHIFT);
}

static u64 end_of(const struct tier_disk_entry *entry)
{
	return le64_to_cpu(entry->position) + le16_to_cpu(entry->length);
}

static bool is_sound(const struct scan *s, const struct tier_disk_entry *entry)
{
	const struct tier_wlog_span *span = &s->wlog->span;
	u64 position = le64_to_cpu(entry->position),
	    sector = le64_to_cpu(entry->sector);
	u32 length = le16_to_cpu(entry->length), body = tier_entry_body(entry);

	if (!entry->kind || entry->kind > TIER_WLOG_NOTE || !entry->lead ||
	    !entry->sectors || body > TIER_MAX_ENTRY_SECTORS ||
	    length > TIER_MAX_ENTRY_SECTORS + 2 * BLOCK_SECTORS ||
	    entry->lead + body > length || position < span->tail ||
	    position >= span->end ||
	    length > tier_wlog_locate(span, s->shift, position).rest ||
	    le16_to_cpu(entry->volume) >= TIER_MAX_VOLUMES)
		return false;
	if (entry->kind == TIER_WLOG_NOTE)
		return sector <= (u64)body << TIER_SECTOR_SHIFT &&
		       le64_to_cpu(entry->before) < TIER_MAX_COUNTER;
	return sector < BIT_ULL(TIER_KEY_SHIFT) - U32_MAX;
}

static int insert(struct scan *s, const struct tier_disk_entry *entry, u64 key,
		  u64 end, bool damaged)
{
	u32 depth = entry->lead + tier_key_address(key) -
		    le64_to_cpu(entry->sector);
	struct tier_dirty_line *line;

	if (key >= end)
		return 0;
	line = tier_zalloc(sizeof(*line), true);
	if (!line)
		return -ENOMEM;
	line->node.key = key;
	line->position = le64_to_cpu(entry->position) + depth;
	line->sectors = end - key;
	line->depth = depth;
	line->damaged = damaged;
	if (!tier_dirty_add(&s->wlog->lines, line, true))
		return 0;
	tier_free(line);
	return -ENOMEM;
}

/* One that is known only from a repeat comes late, after some that are newer. */
static int insert_damaged(struct scan *s, const struct tier_disk_entry *entry,
			  u64 key, u64 end)
{
	const struct tier_dirty_line *newer;
	int r = 0;

	while (!r && key < end) {
		u64 until = end, next = end;

		tier_for_each_dirty(newer, &s->wlog->lines, key, end) {
			if (newer->position > le64_to_cpu(entry->position))
				break;
		}
		if (newer) {
			until = newer->node.key;
			next = tier_dirty_end(newer);
		}
		r = insert(s, entry, key, until, true);
		key = next;
	}
	return r;
}

static int add_line(struct scan *s, const struct tier_disk_entry *entry,
		    bool damaged)
{
	u16 id = le16_to_cpu(entry->volume);
	const struct tier_volume_state *volume = s->store->state.volume[id];
	u64 sector = le64_to_cpu(entry->sector);
	u64 end = sector + tier_entry_body(entry);

	/* A deleted volume leaves such entries, and its id may be another's by now. */
	if (!volume || end > volume->sectors ||
	    sector >> s->shift != (end - 1) >> s->shift ||
	    !tier_is_leased(&s->wlog->leases, id, sector >> s->shift, 1)) {
		s->wlog->strays = true;
		return 0;
	}
	if (!damaged)
		return insert(s, entry, tier_key(id, sector), tier_key(id, end),
			      false);
	if (s->wlog->trust == TIER_WLOG_PARDONED)
		return 0;
	return insert_damaged(s, entry, tier_key(id, sector),
			      tier_key(id, end));
}

static int retract(struct scan *s, const struct tier_disk_entry *entry)
{
	u64 key = tier_key(le16_to_cpu(entry->volume),
			   le64_to_cpu(entry->sector));
	u64 end = key + le32_to_cpu(entry->sectors);
	struct tier_dirty *lines = &s->wlog->lines;
	struct tier_dirty_line *line;

	if (tier_dirty_cut(lines, key, true) ||
	    tier_dirty_cut(lines, end, true))
		return -ENOMEM;
	for (line = tier_dirty_first(lines, key, end); line;)
		line = line->position < le64_to_cpu(entry->before) ?
			       tier_dirty_remove(lines, line, end) :
			       tier_dirty_next(line, end);
	return 0;
}

/* A repeat may yet bring up what it voids. */
static int keep_retraction(struct scan *s, const struct tier_disk_entry *entry)
{
	struct retraction *kept = tier_zalloc(sizeof(*kept), true);

	if (!kept)
		return -ENOMEM;
	*kept = (struct retraction){ s->retractions, *entry };
	s->retractions = kept;
	return 0;
}

static int apply_retractions(struct scan *s, int r)
{
	while (s->retractions) {
		struct retraction *kept = s->retractions;

		r = r ?: retract(s, &kept->entry);
		s->retractions = kept->next;
		tier_free(kept);
		tier_yield();
	}
	return r;
}

static int keep_note(struct scan *s, const struct tier_disk_entry *entry,
		     const void *body)
{
	u32 bytes = le64_to_cpu(entry->sector);
	struct note *note;

	if (le64_to_cpu(entry->before) <= s->wlog->serial)
		return 0;
	s->wlog->noted = max_t(u64, s->wlog->noted, le64_to_cpu(entry->before));
	if (!body) {
		s->wlog->incomplete = true;
		return 0;
	}
	note = tier_zalloc(sizeof(*note) + bytes, true);
	if (!note)
		return -ENOMEM;
	note->bytes = bytes;
	memcpy(note->records, body, bytes);
	*s->last_note = note;
	s->last_note = &note->next;
	return 0;
}

/* With no @body, it is damaged. */
static int take(struct scan *s, const struct tier_disk_entry *entry,
		const void *body)
{
	if (entry->kind == TIER_WLOG_DATA)
		return add_line(s, entry, !body);
	return entry->kind == TIER_WLOG_NOTE ? keep_note(s, entry, body) :
					       keep_retraction(s, entry);
}

/* What cannot be read, and is not accounted for, may hide an entry. */
static void close_hole(struct scan *s, const struct hole *hole)
{
	s->wlog->incomplete |= hole->unreadable && hole->from < hole->to;
}

static void open_hole(struct scan *s, u64 to)
{
	struct hole *hole = &s->hole[s->holes % HOLES];

	if (to <= s->covered)
		return;
	close_hole(s, hole);
	*hole = (struct hole){ s->covered, to, s->last_bad > s->covered };
	s->holes++;
}

/* An entry that was durable once, and lies in a hole, was not torn but damaged. */
static int heed_repeat(struct scan *s, const struct tier_disk_entry *entry)
{
	u64 position = le64_to_cpu(entry->position);
	struct hole *hole;

	if (position < s->repeated || !is_sound(s, entry))
		return 0;
	s->repeated = end_of(entry);
	for (hole = s->hole; hole < s->hole + HOLES; hole++) {
		if (position < hole->from || position >= hole->to)
			continue;
		if (position <= hole->from + le32_to_cpu(entry->gap))
			hole->from = end_of(entry);
		return take(s, entry, NULL);
	}
	return 0;
}

static bool is_header(const struct scan *s,
		      const struct tier_disk_header *header, u64 position)
{
	return !memcmp(header->magic, TIER_ENTRY_MAGIC,
		       sizeof(header->magic)) &&
	       le64_to_cpu(header->secret) == s->wlog->secret &&
	       le64_to_cpu(header->entry.position) == position &&
	       le32_to_cpu(header->crc) == tier_header_crc(header) &&
	       is_sound(s, &header->entry);
}

/* Moves *@position past an entry, or else one sector on. */
static int step(struct scan *s, u64 *position)
{
	const struct tier_disk_header *found = fetch(s, *position, 1);
	struct tier_disk_header header;
	u64 at = (*position)++;
	const void *body;
	u32 i, sectors;
	int r = 0;

	if (!found)
		s->last_bad = *position;
	if (!found || !is_header(s, found, at))
		return 0;
	header = *found;
	s->wlog->head = max(s->wlog->head, end_of(&header.entry));
	sectors = tier_entry_body(&header.entry);
	body = sectors ? fetch(s, at + header.entry.lead, sectors) : NULL;
	if (body && crc32c(~0U, body, sectors << TIER_SECTOR_SHIFT) !=
			    le32_to_cpu(header.body_crc))
		return 0;

	open_hole(s, at - min_t(u64, at, le32_to_cpu(header.entry.gap)));
	s->covered = end_of(&header.entry);
	*position = s->covered;
	for (i = 0; !r && s->holes && i < TIER_REPEATS; i++)
		r = heed_repeat(s, &header.earlier[i]);
	return r ? r : take(s, &header.entry, body);
}

static int read_all(struct scan *s)
{
	const struct tier_wlog_span *span = &s->wlog->span;
	u64 position = span->tail;
	int r = 0;
	u32 i;

	while (!r && position < span->end) {
		struct tier_spot spot = tier_wlog_locate(span, s->shift,
							 position);
		u64 end = position + spot.rest;

		if (!s->store->device[tier_mslot_member(spot.mslot)]) {
			s->wlog->incomplete = true;
			position = end;
		}
		while (!r && position < end)
			r = step(s, &position);
	}
	open_hole(s, span->end);
	for (i = 0; i < HOLES; i++)
		close_hole(s, &s->hole[i]);
	return r;
}

/* Flushes that overlap note the same changes. */
static int apply_noted(void *context, const struct tier_disk_record *record)
{
	u16 type = le16_to_cpu(record->type), id = le16_to_cpu(record->volume);
	struct scan *s = context;
	__le64 serial;

	if (type == TIER_REC_SERIAL &&
	    le16_to_cpu(record->length) == sizeof(serial)) {
		memcpy(&serial, record + 1, sizeof(serial));
		s->serial = le64_to_cpu(serial);
		return 0;
	}
	if (id >= TIER_MAX_VOLUMES ||
	    (type != TIER_REC_RUN && type != TIER_REC_PAIRED_RUN &&
	     type != TIER_REC_FILL && type != TIER_REC_SECONDS))
		return -EUCLEAN;
	if (s->serial <= max(s->wlog->serial, s->applied[id]))
		return 0;
	s->applied[id] = s->serial;
	return tier_record_apply(&s->store->state, &s->store->label, record);
}

/* With a note missing, those after it would not make sense. */
static int apply_notes(struct scan *s, int r)
{
	while (s->notes) {
		struct note *note = s->notes;

		if (!r && !s->wlog->incomplete)
			r = tier_log_each_record(note->records, note->bytes,
						 apply_noted, s);
		s->notes = note->next;
		tier_free(note);
	}
	return r;
}

static void mark_slots(struct scan *s)
{
	const struct tier_dirty_line *line;

	tier_for_each_dirty(line, &s->wlog->lines, 0, U64_MAX) {
		__set_bit(tier_key_address(line->node.key) >> s->shift,
			  s->store->state
				  .volume[tier_key_volume(line->node.key)]
				  ->dirty);
		tier_yield();
	}
}

static int scan(struct scan *s)
{
	struct tier_wlog_state *wlog = s->wlog;
	u64 slot = BIT_ULL(s->shift);
	int r;

	s->covered = wlog->span.tail;
	s->last_note = &s->notes;
	r = apply_notes(s, apply_retractions(s, read_all(s)));
	mark_slots(s);
	/* New entries must not meet the remains of torn ones. */
	wlog->head = wlog->incomplete ? wlog->span.end :
					(wlog->head + slot - 1) & ~(slot - 1);
	return r;
}

static bool stretches_exist(const struct tier_label *label,
			    const struct tier_wlog_span *span)
{
	const struct tier_stretch *stretch;

	for (stretch = span->stretch; stretch < span->stretch + span->count;
	     stretch++) {
		unsigned int m = tier_mslot_member(stretch->mslot);
		u32 first = tier_mslot_number(stretch->mslot);

		if (!label->member[m].tier ||
		    first < tier_member_span(label, m).first ||
		    first + stretch->slots > tier_member_span(label, m).end)
			return false;
	}
	return span->tail >= tier_wlog_start(span) && span->tail <= span->end &&
	       (span->end - tier_wlog_start(span)) >>
		       (label->slot_shift - TIER_SECTOR_SHIFT) <=
		       tier_pool_slots(label);
}

int tier_wlog_scan(struct tier_store *store, struct tier_error *error)
{
	struct tier_wlog_state *wlog = &store->state.wlog;
	struct scan *s;
	int r = -ENOMEM;

	wlog->head = wlog->span.tail;
	wlog->noted = wlog->serial;
	if (!stretches_exist(&store->label, &wlog->span))
		return tier_fail(error, -EUCLEAN, "Metadata is damaged",
				 "the write log lies outside the members");
	if (!wlog->span.count)
		return 0;

	s = tier_calloc(1, sizeof(*s));
	if (s) {
		s->store = store;
		s->wlog = wlog;
		s->shift = store->label.slot_shift - TIER_SECTOR_SHIFT;
		s->window = tier_alloc_blocks(WINDOW_BLOCKS);
		if (s->window)
			r = scan(s);
		tier_free(s->window);
	}
	tier_free(s);
	if (r == -ENOMEM)
		return tier_fail(error, r, "Out of memory",
				 "no memory for the index of dirty lines");
	return r ? tier_fail(error, r, "Metadata is damaged",
			     "the write log has a bad note") :
		   0;
}
