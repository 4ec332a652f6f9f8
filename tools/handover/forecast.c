// SPDX-License-Identifier: GPL-2.0
#include "handover/forecast.h"

#include "util/monotonic.h"
#include "util/units.h"

#define SECOND_NS 1000000000ULL
#define SAMPLE_BLOCKS 1024
#define SAMPLE_BYTES ((u64)SAMPLE_BLOCKS << TIER_BLOCK_SHIFT)
#define MAX_SAMPLES 64
#define SAMPLING_NS (SECOND_NS / 2)
/* Below this, zeroing is not worth a word of advice. */
#define LONG_SECONDS 60

/* Bytes a second, in the middle, where a disk has its mean speed; or 0. */
static double measure_speed(struct device *disk)
{
	void *buffer = tier_alloc_blocks(SAMPLE_BLOCKS);
	u64 from = disk->bytes / 2 / SAMPLE_BYTES * SAMPLE_BYTES, done = 0;
	u64 start = monotonic_ns(), ns = 0;

	while (buffer && ns < SAMPLING_NS &&
	       done < MAX_SAMPLES * SAMPLE_BYTES &&
	       !device_read(disk, buffer, SAMPLE_BYTES, from + done)) {
		done += SAMPLE_BYTES;
		ns = monotonic_ns() - start;
	}
	tier_free(buffer);
	return ns ? (double)done * SECOND_NS / (double)ns : 0;
}

static struct unit_text duration_text(double seconds)
{
	struct unit_text result;

	if (seconds < 100)
		snprintf(result.text, sizeof(result.text), "%.0f s",
			 seconds < 1 ? 1 : seconds);
	else if (seconds < 100 * 60)
		snprintf(result.text, sizeof(result.text), "%.0f minutes",
			 seconds / 60);
	else
		snprintf(result.text, sizeof(result.text), "%.0f hours",
			 seconds / 3600);
	return result;
}

void forecast_release(const struct tier_store *store, unsigned int member,
		      bool keep_trimmed)
{
	const struct tier_volume_state *volume =
		store->state.volume[TIER_DEFAULT_VOLUME];
	struct device *disk = store->device[member];
	double speed = measure_speed(disk);
	u64 moved = 0, trimmed = 0, traffic;

	for (vslot_t slot = 0; slot < volume->slots; slot++) {
		if (volume->map[slot] == TIER_UNMAPPED)
			trimmed += BIT_ULL(store->label.slot_shift);
		else if (volume->map[slot] != tier_mslot(member, slot))
			moved += BIT_ULL(store->label.slot_shift);
	}
	printf("There is %s to move, and %s of trimmed or unwritten space to %s.\n",
	       size_text(moved).text, size_text(trimmed).text,
	       keep_trimmed ? "leave as it is" : "zero");
	if (!speed)
		return;
	traffic = 2 * moved + (keep_trimmed ? 0 : trimmed);
	printf("%s reads %s/s, so that takes about %s, with the volume offline.\n",
	       disk->path, size_text((u64)speed).text,
	       duration_text((double)traffic / speed).text);
	if (!keep_trimmed && store->label.sole &&
	    (double)trimmed / speed > LONG_SECONDS)
		printf("With --keep-trimmed it takes about %s.\n",
		       duration_text(2 * (double)moved / speed).text);
}
