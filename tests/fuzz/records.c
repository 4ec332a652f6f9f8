// SPDX-License-Identifier: GPL-2.0
/* The input is a series of records, applied to the state of a new pool. */
#include "fuzz.h"
#include "format/replay.h"

/* In memory of its own size, so that reading past its end is seen. */
static int apply(struct tier_store *store, const u8 *data, size_t size)
{
	struct tier_disk_record *record = malloc(size);
	int r;

	memcpy(record, data, size);
	record->length = cpu_to_le16(size - sizeof(*record));
	r = tier_record_apply(&store->state, &store->label, record);
	free(record);
	return r;
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	static struct rig *rig;
	struct tier_store *store;
	struct tier_state *state;
	int r;

	if (!rig)
		rig = churn_pool(1);
	store = rig->store;
	state = &store->state;
	tier_state_clear(state);
	state->settings.chosen = 0;
	tier_settings_default(&state->settings, BIT(TIER_MIN_SLOT_SHIFT));
	r = tier_state_set_volume(state, &store->label, TIER_DEFAULT_VOLUME,
				  TIER_DEFAULT_NAME, rig_sectors(300));

	while (!r && size >= sizeof(struct tier_disk_record)) {
		const struct tier_disk_record *record = (const void *)data;
		size_t length = sizeof(*record) + le16_to_cpu(record->length);

		length = min(length, size);
		r = apply(store, data, length);
		data += length;
		size -= length;
	}
	assert(!r || r == -EUCLEAN);
	if (!r && !tier_state_verify(state, &store->label, &rig->error))
		assert_safe_to_serve(store);
	return 0;
}
