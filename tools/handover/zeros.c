// SPDX-License-Identifier: GPL-2.0
#include "handover/zeros.h"

#include "handover/bytes.h"

/* Each may cost a seek. */
#define PROBES 1024
/* What may be read in vain, of slots that only begin with zeros. */
#define WASTE_BYTES (256U << 20)

/* A slot that cannot be read stays mapped, and so stays an error. */
static bool holds_only_zeros(struct handover *h, vslot_t slot, u64 *wasted)
{
	u64 done = 0, size = slots_to_bytes(h, 1);

	while (done < size) {
		size_t bytes = done ? min_t(u64, size - done, CHUNK_BYTES) :
				      TIER_BLOCK_SIZE;

		if (read_disk(h, h->buffer, slots_to_bytes(h, slot) + done,
			      bytes) ||
		    !tier_is_zero(h->buffer, bytes)) {
			*wasted += done + bytes;
			return false;
		}
		done += bytes;
	}
	return true;
}

/* From the end, which file systems fill last; and in runs, which the log needs. */
u32 unmap_zeros(struct handover *h, u32 wanted)
{
	struct tier_volume_state *volume = the_volume(h);
	unsigned int shift = h->store->label.slot_shift;
	s64 first = (s64)DIV_ROUND_UP(HEAD_BYTES, BIT_ULL(shift));
	s64 slot = (s64)(tail_start(h) >> shift) - 1;
	u32 found = 0, stride = volume->slots / PROBES + 1;
	u64 wasted = 0;

	while (slot >= first && found < wanted && wasted < WASTE_BYTES) {
		if (volume->map[slot] == tier_mslot(h->disk, slot) &&
		    holds_only_zeros(h, slot, &wasted)) {
			volume->map[slot--] = TIER_UNMAPPED;
			found++;
		} else {
			slot -= stride;
		}
	}
	return found;
}
