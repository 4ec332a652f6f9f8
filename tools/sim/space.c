// SPDX-License-Identifier: GPL-2.0
#include "sim/space.h"

#define REGION_GRAINS BIT_ULL(SIM_REGION_SHIFT - SIM_GRAIN_SHIFT)
#define REGION_WORDS (REGION_GRAINS / 64)

struct sim_region {
	u64 bits[2][REGION_WORDS]; /* by enum sim_grain_state */
};

static int grow(struct sim_space *space)
{
	size_t room = space->count ? 2 * (size_t)space->count : 1;
	void *numbers, *regions;

	numbers = reallocarray(space->numbers, room, sizeof(u32));
	if (numbers)
		space->numbers = numbers;
	regions = reallocarray(space->regions, room, sizeof(void *));
	if (regions)
		space->regions = regions;
	return numbers && regions ? 0 : -ENOMEM;
}

static struct sim_region *get_region(struct sim_space *space, u64 offset)
{
	u32 number = (u32)(offset >> SIM_REGION_SHIFT);
	u32 at = sim_space_find(space, offset);
	struct sim_region *region;

	if (space->count && space->numbers[at] == number)
		return space->regions[at];
	if (space->count && space->numbers[at] < number)
		at++;
	if ((!space->count || is_power_of_2(space->count)) && grow(space))
		return NULL;
	region = calloc(1, sizeof(*region));
	if (!region)
		return NULL;
	memmove(space->numbers + at + 1, space->numbers + at,
		(space->count - at) * sizeof(u32));
	memmove(space->regions + at + 1, space->regions + at,
		(space->count - at) * sizeof(void *));
	space->numbers[at] = number;
	space->regions[at] = region;
	space->count++;
	return region;
}

/* @count bits from @first, as far as they lie in the word of @first. */
static u64 word_mask(u64 first, u64 count)
{
	return (count >= 64 ? U64_MAX : BIT_ULL(count) - 1) << first % 64;
}

int sim_space_mark(struct sim_space *space, u64 offset, u64 bytes,
		   enum sim_mark mark)
{
	u64 end = ((offset + bytes - 1) >> SIM_GRAIN_SHIFT) + 1;

	for (u64 grain = offset >> SIM_GRAIN_SHIFT; grain < end;
	     grain = (grain | 63) + 1) {
		struct sim_region *r = get_region(space,
						  grain << SIM_GRAIN_SHIFT);
		u64 mask = word_mask(grain, end - grain);
		u64 word = grain / 64 % REGION_WORDS;

		if (!r)
			return -ENOMEM;
		if (mark == SIM_MARK_READ)
			r->bits[SIM_GRAIN_OLD][word] |=
				mask & ~r->bits[SIM_GRAIN_TOUCHED][word];
		if (mark != SIM_MARK_EXISTS)
			r->bits[SIM_GRAIN_TOUCHED][word] |= mask;
	}
	space->end = max(space->end, offset + bytes);
	return 0;
}

u64 sim_space_rank(const struct sim_space *space, u64 offset)
{
	u64 kept = min(offset, space->end), number = kept >> SIM_REGION_SHIFT;
	u64 at = sim_space_find(space, kept);

	if (space->numbers[at] == number)
		return sim_space_squeeze(space, kept);
	return (at + (space->numbers[at] < number)) << SIM_REGION_SHIFT;
}

u64 sim_space_expand(const struct sim_space *space, u64 offset)
{
	return (u64)space->numbers[offset >> SIM_REGION_SHIFT]
		       << SIM_REGION_SHIFT |
	       (offset & (BIT_ULL(SIM_REGION_SHIFT) - 1));
}

u64 sim_space_bytes(const struct sim_space *space)
{
	return space->count ? sim_space_squeeze(space, space->end - 1) + 1 : 0;
}

bool sim_space_test(const struct sim_space *space, enum sim_grain_state state,
		    u64 index, u32 shift)
{
	u64 grains = BIT_ULL(shift - SIM_GRAIN_SHIFT), first = index * grains;
	const u64 *word = space->regions[first / REGION_GRAINS]->bits[state] +
			  first / 64 % REGION_WORDS;

	for (u64 i = 0; i * 64 < grains; i++)
		if (word[i] & word_mask(first, grains))
			return true;
	return false;
}

u64 sim_space_touched(const struct sim_space *space, u32 shift)
{
	u64 blocks = DIV_ROUND_UP(sim_space_bytes(space), BIT_ULL(shift));
	u64 touched = 0;

	for (u64 i = 0; i < blocks; i++)
		touched += sim_space_test(space, SIM_GRAIN_TOUCHED, i, shift);
	return touched;
}

void sim_space_destroy(struct sim_space *space)
{
	for (u32 i = 0; i < space->count; i++)
		free(space->regions[i]);
	free(space->regions);
	free(space->numbers);
}
