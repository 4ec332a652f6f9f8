// SPDX-License-Identifier: GPL-2.0
#include "format/restate.h"

/* From this length on, a run or a gap is smaller than its part of a list. */
#define MIN_RUN 16
#define MAX_LIST 1005
#define MAX_SECONDS 335

/* How many of the @most entries go on from the first: consecutive, or unmapped. */
static u32 run_length(const mslot_t *entry, u32 most)
{
	u32 n = 1;

	while (n < most && entry[n] == tier_mslot_along(entry[0], n))
		n++;
	return n;
}

/* With one record at most. Returns how many of the @most it covers. */
static u32 put_places(struct tier_log *log, u16 id, vslot_t slot,
		      const mslot_t *place, u32 most)
{
	u32 i, room, n = run_length(place, most);
	struct tier_disk_list *body;

	/* The excerpt starts with nothing mapped, so gaps go unsaid. */
	if (*place == TIER_UNMAPPED)
		return n;
	if (n >= MIN_RUN) {
		tier_put_run(log, id, slot, n, *place);
		return n;
	}

	room = tier_log_room(log) / sizeof(__le32);
	most = min_t(u32, most, room > MIN_RUN ? room - 1 : MAX_LIST);
	while (n < most) {
		i = run_length(place + n, most - n);
		if (i >= MIN_RUN)
			break;
		n += i;
	}

	body = tier_log_append(log, TIER_REC_LIST, id, 0,
			       sizeof(*body) + n * sizeof(__le32));
	body->slot = cpu_to_le32(slot);
	for (i = 0; i < n; i++)
		body->mslot[i] = cpu_to_le32(tier_mslot_encode(place[i]));
	return n;
}

/* Likewise. */
static u32 put_seconds(struct tier_log *log, u16 id, vslot_t slot,
		       const mslot_t *second, u32 most)
{
	struct tier_disk_run *body;
	u32 room = tier_log_room(log) / sizeof(*body) ?: MAX_SECONDS;
	u32 at, end, n, runs = 0;

	for (end = 0; end < most && runs < room; end += n) {
		n = run_length(second + end, most - end);
		runs += second[end] != TIER_UNMAPPED;
	}
	if (!runs)
		return end;

	body = tier_log_append(log, TIER_REC_SECONDS, id, 0,
			       runs * sizeof(*body));
	for (at = 0; at < end; at += n) {
		n = run_length(second + at, end - at);
		if (second[at])
			*body++ = tier_encode_run(slot + at, n, second[at]);
	}
	return end;
}

static void put_lost(struct tier_log *log, u16 id, vslot_t slot, const u8 *bits,
		     u32 count)
{
	u32 bytes = DIV_ROUND_UP(count, BITS_PER_BYTE);
	struct tier_disk_lost_slots *body;

	if (tier_is_zero(bits, bytes))
		return;
	body = tier_log_append(log, TIER_REC_LOST_SLOTS, id, 0,
			       sizeof(*body) + bytes);
	body->slot = cpu_to_le32(slot);
	memcpy(body->bits, bits, bytes);
}

static void put_parts(struct tier_log *log, const struct tier_state *state,
		      u16 id, vslot_t slot, u32 count)
{
	const unsigned long *partial = state->volume[id]->partial;
	vslot_t end = slot + count;

	for (; (slot = find_next_bit(partial, end, slot)) < end; slot++)
		tier_put_part(log, &state->parts,
			      tier_part_find(&state->parts, id, slot));
}

static mslot_t second_of(const struct tier_log *log,
			 const struct tier_state *state, mslot_t place)
{
	if (!place || !log->label->seconds)
		return TIER_UNMAPPED;
	if (log->host->second)
		return log->host->second(log->host, place);
	return tier_seconds_get(&state->seconds, place);
}

static u32 excerpt_slots(const struct tier_volume_state *volume, vslot_t slot)
{
	vslot_t at, end = slot +
			  min_t(u32, volume->slots - slot, TIER_EXCERPT_SLOTS);
	u32 parts = 0;

	for (at = slot; (at = find_next_bit(volume->partial, end, at)) < end;
	     at++) {
		if (++parts > TIER_EXCERPT_PARTS)
			break;
	}
	return at - slot;
}

struct reading {
	struct tier_log *log;
	const struct tier_state *state;
	struct tier_excerpt *excerpt;
	vslot_t slot;
	u32 count;
	u16 id;
};

/*
 * The maps may be ahead of the log. An excerpt first clears its slots, or what it leaves
 * unsaid would stand after a cut, and then go when the log before the sweep does.
 */
static void read_excerpt(void *context)
{
	struct reading *r = context;
	const struct tier_volume_state *volume = r->state->volume[r->id];
	struct tier_excerpt *excerpt = r->excerpt;
	u32 i;

	r->count = excerpt_slots(volume, r->slot);
	tier_put_paired_run(r->log, r->id, r->slot, r->count, TIER_UNMAPPED,
			    TIER_UNMAPPED, TIER_RUN_WHOLE);
	put_parts(r->log, r->state, r->id, r->slot, r->count);
	memset(excerpt->lost, 0, sizeof(excerpt->lost));
	for (i = 0; i < r->count; i++) {
		if (test_bit(r->slot + i, volume->lost))
			excerpt->lost[i / BITS_PER_BYTE] |=
				BIT(i % BITS_PER_BYTE);
		excerpt->place[i] = volume->map[r->slot + i];
		excerpt->second[i] = second_of(r->log, r->state,
					       excerpt->place[i]);
	}
}

vslot_t tier_restate(struct tier_log *log, const struct tier_state *state,
		     u16 id, vslot_t slot, struct tier_excerpt *excerpt)
{
	struct reading reading = { log, state, excerpt, slot, .id = id };
	u32 i, count;

	if (log->host->hold)
		log->host->hold(log->host, read_excerpt, &reading);
	else
		read_excerpt(&reading);
	count = reading.count;

	for (i = 0; i < count;)
		i += put_places(log, id, slot + i, excerpt->place + i,
				count - i);
	for (i = 0; i < count;)
		i += put_seconds(log, id, slot + i, excerpt->second + i,
				 count - i);
	put_lost(log, id, slot, excerpt->lost, count);
	return slot + count;
}
