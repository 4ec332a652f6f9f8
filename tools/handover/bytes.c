// SPDX-License-Identifier: GPL-2.0
#include "handover/bytes.h"

#include "format/remains.h"
#include "offline/overlay.h"

int no_memory(struct handover *h)
{
	return tier_fail(&h->error, -ENOMEM, "Out of memory",
			 "there is no room for the pool's map");
}

static int checked(struct handover *h, int r, const char *verb,
		   const struct tier_candidate *device, u64 offset)
{
	if (!r)
		return 0;
	return tier_fail(&h->error, r, "A device failed",
			 "cannot %s %s at byte %llu: %s", verb, device->name,
			 offset, strerror(-r));
}

static int read_bytes(struct handover *h, const struct tier_candidate *from,
		      void *data, u64 offset, size_t bytes)
{
	return checked(h, h->ops->read(from->device, data, offset, bytes),
		       "read", from, offset);
}

int write_bytes(struct handover *h, const struct tier_candidate *to,
		const void *data, u64 offset, size_t bytes)
{
	return checked(h, h->ops->write(to->device, data, offset, bytes),
		       "write", to, offset);
}

int zero_bytes(struct handover *h, const struct tier_candidate *to, u64 offset,
	       u64 bytes)
{
	return checked(h, h->ops->zero(to->device, offset, bytes), "zero", to,
		       offset);
}

int flush_device(struct handover *h, const struct tier_candidate *device)
{
	int r = h->ops->flush(device->device);

	if (!r)
		return 0;
	return tier_fail(&h->error, r, "A device failed", "cannot flush %s: %s",
			 device->name, strerror(-r));
}

int flush_all(struct handover *h)
{
	unsigned int i;
	int r = 0;

	for (i = 0; !r && i < h->count; i++)
		r = flush_device(h, &h->devices[i]);
	return r;
}

/* Zeroes what lies from @end on, and returns the length of the rest. */
static size_t pad(u8 *data, u64 offset, size_t bytes, u64 end)
{
	size_t kept = offset < end ? min_t(u64, bytes, end - offset) : 0;

	memset(data + kept, 0, bytes - kept);
	return kept;
}

int read_disk(struct handover *h, void *data, u64 offset, size_t bytes)
{
	bytes = pad(data, offset, bytes, the_disk(h)->bytes);
	return bytes ? read_bytes(h, the_disk(h), data, offset, bytes) : 0;
}

/* Reads as much as lies in one piece, and gives its length in @bytes. */
static int read_piece(struct handover *h, u8 *data, u64 offset, size_t *bytes)
{
	const struct tier_volume_state *volume = the_volume(h);
	u64 slot = offset >> h->store->label.slot_shift;
	u64 skip = offset - slots_to_bytes(h, slot);
	mslot_t from = slot < volume->slots ? volume->map[slot] : TIER_UNMAPPED;
	u32 n = 1;

	while (from != TIER_UNMAPPED && slots_to_bytes(h, n) < skip + *bytes &&
	       slot + n < volume->slots &&
	       volume->map[slot + n] == tier_mslot_add(from, n))
		n++;
	*bytes = min_t(u64, *bytes, slots_to_bytes(h, n) - skip);
	if (from == TIER_UNMAPPED) {
		memset(data, 0, *bytes);
		return 0;
	}
	return read_bytes(h, h->member[tier_mslot_member(from)], data,
			  slots_to_bytes(h, tier_mslot_number(from)) + skip,
			  *bytes);
}

static int read_overlays(struct handover *h, u8 *data, u64 offset, size_t bytes)
{
	u64 at = offset >> TIER_SECTOR_SHIFT;
	u64 end = min(the_volume(h)->sectors,
		      at + (bytes >> TIER_SECTOR_SHIFT));
	int r = 0;

	while (!r && at < end) {
		struct overlay over = overlay_at(h->store, TIER_DEFAULT_VOLUME,
						 at, end);
		size_t length = (over.end - at) << TIER_SECTOR_SHIFT;

		if (over.kind == OVERLAY_LINE)
			r = read_bytes(h, h->member[over.member], data,
				       over.sector << TIER_SECTOR_SHIFT,
				       length);
		else if (over.kind != OVERLAY_NONE)
			memset(data, 0, length);
		data += length;
		at = over.end;
	}
	return r;
}

/* A slot may hold anything there, even another volume's data. */
static void blank_losses(const struct handover *h, u8 *data, u64 offset,
			 size_t bytes)
{
	const struct tier_losses *losses = &h->store->state.losses;
	u32 i;

	for (i = 0; i < losses->count; i++) {
		const struct tier_range *lost = &losses->range[i];
		u64 start = max(offset, lost->sector << TIER_SECTOR_SHIFT);
		u64 end = min_t(u64, offset + bytes,
				(lost->sector + lost->sectors)
					<< TIER_SECTOR_SHIFT);

		if (lost->volume == TIER_DEFAULT_VOLUME && start < end)
			memset(data + (start - offset), 0, end - start);
	}
}

static void blank_poison(const struct handover *h, u8 *data, u64 offset,
			 size_t bytes)
{
	const struct tier_volume_state *volume = the_volume(h);
	u8 poison[BIT(TIER_SECTOR_SHIFT)];

	tier_poison_fill(&h->store->label, poison, sizeof(poison));
	for (size_t at = 0; at < bytes; at += sizeof(poison)) {
		u64 slot = (offset + at) >> h->store->label.slot_shift;

		if (slot < volume->slots && test_bit(slot, volume->lost) &&
		    tier_is_poison(poison, data + at))
			memset(data + at, 0, sizeof(poison));
	}
}

int read_volume(struct handover *h, void *data, u64 offset, size_t bytes)
{
	size_t done, piece;
	int r;

	for (done = 0; done < bytes; done += piece) {
		piece = bytes - done;
		r = read_piece(h, (u8 *)data + done, offset + done, &piece);
		if (r)
			return r;
	}
	blank_losses(h, data, offset, bytes);
	blank_poison(h, data, offset, bytes);
	r = read_overlays(h, data, offset, bytes);
	if (r)
		return r;
	pad(data, offset, bytes, the_volume(h)->sectors << TIER_SECTOR_SHIFT);
	return 0;
}

int copy_slots(struct handover *h, image_fn image, vslot_t slot, u32 count,
	       mslot_t to)
{
	u64 start = slots_to_bytes(h, tier_mslot_number(to));
	u64 done, total = slots_to_bytes(h, count);
	int r = 0;

	for (done = 0; !r && done < total; done += CHUNK_BYTES) {
		size_t bytes = min_t(u64, total - done, CHUNK_BYTES);

		r = image(h, h->buffer, slots_to_bytes(h, slot) + done, bytes);
		if (!r)
			r = write_bytes(h, h->member[tier_mslot_member(to)],
					h->buffer, start + done, bytes);
	}
	return r;
}
