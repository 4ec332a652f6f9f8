// SPDX-License-Identifier: GPL-2.0
#include "space/slots.h"

#define GROUP_SLOTS 512U

static u32 nr_groups(const struct tier_slots *slots)
{
	return DIV_ROUND_UP(slots->span.end, GROUP_SLOTS);
}

int tier_slots_init(struct tier_slots *slots, struct tier_span span)
{
	u32 bits;

	*slots = (struct tier_slots){
		.span = span,
		.free = span.end - span.first,
	};
	bits = nr_groups(slots) * GROUP_SLOTS;
	slots->taken = tier_calloc(BITS_TO_LONGS(bits), sizeof(long));
	slots->full = tier_calloc(BITS_TO_LONGS(nr_groups(slots)),
				  sizeof(long));
	if (!slots->taken || !slots->full)
		return -ENOMEM;
	bitmap_set(slots->taken, 0, span.first);
	bitmap_set(slots->taken, span.end, bits - span.end);
	return 0;
}

void tier_slots_destroy(struct tier_slots *slots)
{
	tier_free(slots->taken);
	tier_free(slots->full);
}

static u32 within_fence(const struct tier_slots *slots, u32 at, u32 count)
{
	u32 first = max(at, slots->fence.first);
	u32 end = min(at + count, slots->fence.end);

	return end > first ? end - first : 0;
}

void tier_slots_take(struct tier_slots *slots, u32 at, u32 count)
{
	u32 group;

	bitmap_set(slots->taken, at, count);
	slots->free -= count;
	slots->fenced_free -= within_fence(slots, at, count);

	for (group = at / GROUP_SLOTS; group * GROUP_SLOTS < at + count;
	     group++) {
		if (bitmap_full(slots->taken + BIT_WORD(group * GROUP_SLOTS),
				GROUP_SLOTS))
			__set_bit(group, slots->full);
	}
}

void tier_slots_release(struct tier_slots *slots, u32 at, u32 count)
{
	u32 group = at / GROUP_SLOTS;

	if (!count || WARN_ON_ONCE(find_next_zero_bit(slots->taken, at + count,
						      at) < at + count))
		return;
	bitmap_clear(slots->taken, at, count);
	bitmap_clear(slots->full, group,
		     (at + count - 1) / GROUP_SLOTS - group + 1);
	slots->free += count;
	slots->fenced_free += within_fence(slots, at, count);
}

void tier_slots_fence(struct tier_slots *slots, struct tier_span fence)
{
	u32 at;

	slots->fence = fence;
	slots->fenced_free = slots->free;
	if (fence.first == slots->span.first && fence.end == slots->span.end)
		return;

	slots->fenced_free = 0;
	for (at = fence.first; at < fence.end; at++)
		slots->fenced_free += !test_bit(at, slots->taken);
}

u32 tier_slots_run(const struct tier_slots *slots, u64 at, u32 most,
		   bool anywhere)
{
	u64 end = min_t(u64, at + most, slots->span.end);

	if (!anywhere && at < slots->fence.end)
		end = min_t(u64, end, slots->fence.first);
	return at < end ? find_next_bit(slots->taken, end, at) - at : 0;
}

static u32 next_free(const struct tier_slots *slots, u32 at, bool anywhere)
{
	while (at < slots->span.end) {
		u32 group = find_next_zero_bit(slots->full, nr_groups(slots),
					       at / GROUP_SLOTS);
		u32 stop = (group + 1) * GROUP_SLOTS;

		if (group == nr_groups(slots))
			break;
		at = find_next_zero_bit(slots->taken, stop,
					max(at, group * GROUP_SLOTS));
		if (at == stop)
			continue;
		if (anywhere || !tier_slots_fenced(slots, at))
			return at;
		at = slots->fence.end;
	}
	return 0;
}

u32 tier_slots_find(const struct tier_slots *slots, u32 from, bool anywhere)
{
	return next_free(slots, from, anywhere) ?:
						  next_free(slots, 0, anywhere);
}

u32 tier_slots_find_area(const struct tier_slots *slots, u32 from, u32 count)
{
	unsigned long at = bitmap_find_next_zero_area(slots->taken,
						      slots->span.end, from,
						      count, 0);

	return at + count <= slots->span.end ? at : 0;
}

int tier_set_init(struct tier_slots *set, struct tier_span span)
{
	int r = tier_slots_init(set, span);

	if (!r)
		tier_slots_take(set, span.first, span.end - span.first);
	return r;
}

void tier_set_remove(struct tier_slots *set, u32 at, u32 count)
{
	for (; count && set->free; count--, at++) {
		if (!test_bit(at, set->taken))
			tier_slots_take(set, at, 1);
	}
}
