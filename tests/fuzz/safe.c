// SPDX-License-Identifier: GPL-2.0
#include "fuzz.h"

static int by_value(const void *a, const void *b)
{
	mslot_t x = *(const mslot_t *)a, y = *(const mslot_t *)b;

	return (x > y) - (x < y);
}

static void assert_data_area(const struct tier_label *label, mslot_t mslot)
{
	unsigned int c, m = tier_mslot_member(mslot);
	u64 start = (u64)tier_mslot_number(mslot) << label->slot_shift;
	u64 end = start + BIT_ULL(label->slot_shift);

	assert(label->member[m].tier);
	assert(start >= TIER_MARGIN_BYTES);
	assert(end + TIER_MARGIN_BYTES <= label->member[m].bytes);
	tier_for_each_copy(label, c) {
		const struct tier_label_copy *copy = &label->copy[c];

		assert(copy->member != m ||
		       end <= copy->start * TIER_BLOCK_SIZE ||
		       start >= (copy->start + copy->blocks) * TIER_BLOCK_SIZE);
	}
}

static void assert_pair_safe(const struct tier_label *label, mslot_t place,
			     mslot_t second)
{
	unsigned int m = tier_mslot_member(place);

	assert(place && m != tier_mslot_member(second));
	assert(label->member[m].tier < tier_slowest(label));
}

static void assert_maps_safe(const struct tier_store *store)
{
	mslot_t *all = calloc(2 * store->state.slots + 1, sizeof(*all));
	u32 v, i, count = 0;

	tier_for_each_volume(&store->state, v) {
		const struct tier_volume_state *volume = store->state.volume[v];

		assert(volume->slots ==
		       tier_slots_for(&store->label, volume->sectors));
		for (i = 0; i < volume->slots; i++) {
			mslot_t place = volume->map[i];
			mslot_t second = tier_seconds_get(&store->state.seconds,
							  place);

			if (place)
				all[count++] = place;
			if (second) {
				assert_pair_safe(&store->label, place, second);
				all[count++] = second;
			}
		}
	}
	qsort(all, count, sizeof(*all), by_value);
	for (i = 0; i < count; i++) {
		assert(!i || all[i] != all[i - 1]);
		assert_data_area(&store->label, all[i]);
	}
	free(all);
}

static void assert_range_safe(const struct tier_state *state, u16 volume,
			      u64 slot, u32 count)
{
	assert(state->volume[volume]);
	assert(slot + count <= state->volume[volume]->slots);
}

static void assert_settings_safe(const struct tier_settings *settings)
{
	unsigned int id;

	for (id = 0; id < TIER_SET_NR; id++)
		assert(tier_setting_valid(id, settings->value[id]));
}

void assert_safe_to_serve(const struct tier_store *store)
{
	const struct tier_state *state = &store->state;
	u32 i;

	assert(state->volume[TIER_DEFAULT_VOLUME]);
	assert(state->slots <= tier_pool_capacity(&store->label));
	assert_maps_safe(store);
	assert_settings_safe(&state->settings);
	tier_for_each_volume(state, i) {
		assert(tier_volume_name_valid(state->volume[i]->name));
		assert_settings_safe(&state->volume[i]->settings);
	}
	for (i = 0; i < state->nr_pins; i++)
		assert_range_safe(state, state->pin[i].volume,
				  state->pin[i].slot, state->pin[i].count);
	for (i = 0; i < state->nr_heat; i++)
		assert_range_safe(state, state->heat[i].volume,
				  state->heat[i].slot, state->heat[i].count);
}
