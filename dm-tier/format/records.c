// SPDX-License-Identifier: GPL-2.0
#include "format/records.h"
#include "format/geometry.h"

#define MAX_HEAT_BLOCKS 1024
#define HEAT_RING_SHARE 8
#define STRETCHES_PER_RECORD 125
#define LEASES_PER_RECORD 100

void tier_put_volume(struct tier_log *log, u16 id, const char *name,
		     u64 sectors)
{
	struct tier_disk_volume *body;

	/* Until a stamp says so, the record does. */
	if (id != TIER_DEFAULT_VOLUME)
		log->label->sole = false;
	body = tier_log_append(log, TIER_REC_VOLUME, id, 0, sizeof(*body));
	body->sectors = cpu_to_le64(sectors);
	snprintf(body->name, sizeof(body->name), "%s", name);
}

void tier_put_delete(struct tier_log *log, u16 id)
{
	tier_log_append(log, TIER_REC_DELETE, id, 0, 0);
}

static bool is_stored(u16 id, const struct tier_settings *settings,
		      enum tier_setting_id setting)
{
	return settings->chosen & BIT_ULL(setting) &&
	       tier_setting_scope(setting) == tier_scope_of(id);
}

/* Only chosen values are kept, so that a pool gains from better defaults. */
void tier_put_settings(struct tier_log *log, u16 id,
		       const struct tier_settings *settings)
{
	struct tier_disk_setting *body;
	unsigned int i, count = 0;

	for (i = 0; i < TIER_SET_NR; i++)
		count += is_stored(id, settings, i);
	body = tier_log_append(log, TIER_REC_SETTINGS, id, 0,
			       count * sizeof(*body));
	for (i = 0; i < TIER_SET_NR; i++) {
		if (!is_stored(id, settings, i))
			continue;
		body->id = cpu_to_le32(i);
		body->value = cpu_to_le64(settings->value[i]);
		body++;
	}
}

void tier_put_pins(struct tier_log *log, const struct tier_state *state)
{
	struct tier_disk_pin *body;
	u32 i;

	body = tier_log_append(log, TIER_REC_PINS, TIER_WHOLE_POOL, 0,
			       state->nr_pins * sizeof(*body));
	for (i = 0; i < state->nr_pins; i++) {
		body[i].slot = cpu_to_le32(state->pin[i].slot);
		body[i].count = cpu_to_le32(state->pin[i].count);
		body[i].volume = cpu_to_le16(state->pin[i].volume);
		body[i].tier = cpu_to_le16(state->pin[i].tier);
	}
}

void tier_put_losses(struct tier_log *log, const struct tier_state *state)
{
	const struct tier_range *range = state->losses.range;
	u32 count = state->losses.count;
	u16 flags = TIER_LOST_FIRST;

	/* A pool that has never lost anything stays open to older releases. */
	if (!count && !(log->label->incompat & TIER_INCOMPAT_LOST))
		return;
	do {
		u32 i, n = min_t(u32, count, TIER_LOST_PER_BLOCK);
		struct tier_disk_lost *body;

		body = tier_log_append(log, TIER_REC_LOST, TIER_WHOLE_POOL,
				       flags, n * sizeof(*body));
		for (i = 0; i < n; i++, range++) {
			body[i].sector = cpu_to_le64(range->sector);
			body[i].sectors = cpu_to_le32(range->sectors);
			body[i].volume = cpu_to_le16(range->volume);
		}
		flags = 0;
		count -= n;
	} while (count);
}

void tier_put_paired_run(struct tier_log *log, u16 id, vslot_t slot, u32 count,
			 mslot_t mslot, mslot_t second, u16 flags)
{
	struct tier_disk_paired_run *body;

	body = tier_log_append(log, second ? TIER_REC_PAIRED_RUN : TIER_REC_RUN,
			       id, flags,
			       second ? sizeof(*body) : sizeof(body->run));
	body->run = tier_encode_run(slot, count, mslot);
	if (second)
		body->second = cpu_to_le32(tier_mslot_encode(second));
}

void tier_put_run(struct tier_log *log, u16 id, vslot_t slot, u32 count,
		  mslot_t mslot)
{
	tier_put_paired_run(log, id, slot, count, mslot, TIER_UNMAPPED, 0);
}

void tier_put_seconds(struct tier_log *log, u16 id, vslot_t slot, u32 count,
		      mslot_t second)
{
	struct tier_disk_run *body;

	body = tier_log_append(log, TIER_REC_SECONDS, id, 0, sizeof(*body));
	*body = tier_encode_run(slot, count, second);
}

static struct tier_disk_fill *put_fill(struct tier_log *log, u16 id, u16 flags,
				       vslot_t slot, mslot_t mslot, u32 grain,
				       u32 grains)
{
	struct tier_disk_fill *body = tier_log_append(log, TIER_REC_FILL, id,
						      flags, sizeof(*body));

	body->slot = cpu_to_le32(slot);
	body->mslot = cpu_to_le32(tier_mslot_encode(mslot));
	body->grain = cpu_to_le16(grain);
	body->grains = cpu_to_le16(grains);
	return body;
}

void tier_put_fill(struct tier_log *log, u16 id, vslot_t slot, mslot_t mslot,
		   u32 grain, u32 grains)
{
	put_fill(log, id, 0, slot, mslot, grain, grains);
}

void tier_put_first_fill(struct tier_log *log, u16 id, vslot_t slot,
			 mslot_t mslot, mslot_t second, u32 grain, u32 grains)
{
	put_fill(log, id, TIER_FILL_FIRST, slot, mslot, grain, grains)->second =
		cpu_to_le32(tier_mslot_encode(second));
}

void tier_put_part(struct tier_log *log, const struct tier_parts *parts,
		   const struct tier_part *part)
{
	u32 bytes = part->runs * sizeof(struct tier_disk_grains), at, end = 0;
	bool as_bits = bytes > parts->grains / BITS_PER_BYTE;
	__le32 slot = cpu_to_le32(tier_key_address(part->node.key));
	struct tier_disk_grains *run;
	u8 *body;

	body = tier_log_append(log, TIER_REC_PART,
			       tier_key_volume(part->node.key),
			       as_bits ? TIER_PART_BITS : 0,
			       sizeof(slot) + (as_bits ? parts->grains /
								 BITS_PER_BYTE :
							 bytes));
	memcpy(body, &slot, sizeof(slot));
	body += sizeof(slot);
	for (at = 0; as_bits && at < parts->grains; at += BITS_PER_BYTE)
		*body++ = part->bits[BIT_WORD(at)] >> at % BITS_PER_LONG;
	for (run = (void *)body; !as_bits && bytes;
	     run++, bytes -= sizeof(*run)) {
		at = find_next_bit(part->bits, parts->grains, end);
		end = find_next_zero_bit(part->bits, parts->grains, at);
		run->grain = cpu_to_le16(at);
		run->grains = cpu_to_le16(end - at);
	}
}

void tier_put_serial(struct tier_log *log, u64 serial)
{
	__le64 body = cpu_to_le64(serial);

	memcpy(tier_log_append(log, TIER_REC_SERIAL, TIER_WHOLE_POOL, 0,
			       sizeof(body)),
	       &body, sizeof(body));
}

static void put_stretches(struct tier_log *log,
			  const struct tier_stretch *stretch, u32 count)
{
	while (count) {
		u32 n = min_t(u32, count, STRETCHES_PER_RECORD);
		struct tier_disk_stretch *body =
			tier_log_append(log, TIER_REC_STRETCHES,
					TIER_WHOLE_POOL, 0, n * sizeof(*body));

		for (count -= n; n; n--, body++, stretch++) {
			body->mslot =
				cpu_to_le32(tier_mslot_encode(stretch->mslot));
			body->slots = cpu_to_le32(stretch->slots);
		}
	}
}

static void put_leases(struct tier_log *log, const struct tier_range *lease,
		       u32 count)
{
	while (count) {
		u32 n = min_t(u32, count, LEASES_PER_RECORD);
		struct tier_disk_lease *body =
			tier_log_append(log, TIER_REC_LEASES, TIER_WHOLE_POOL,
					0, n * sizeof(*body));

		for (count -= n; n; n--, body++, lease++) {
			body->slot = cpu_to_le32(lease->sector);
			body->count = cpu_to_le32(lease->sectors);
			body->volume = cpu_to_le16(lease->volume);
		}
	}
}

static void put_wlog(struct tier_log *log, const struct tier_wlog_state *wlog)
{
	struct tier_disk_wlog *body =
		tier_log_append(log, TIER_REC_WLOG, TIER_WHOLE_POOL,
				wlog->trust, sizeof(*body));

	body->secret = cpu_to_le64(wlog->secret);
	body->start = cpu_to_le64(tier_wlog_start(&wlog->span));
	body->tail = cpu_to_le64(wlog->span.tail);
	body->serial = cpu_to_le64(wlog->serial);
	put_stretches(log, wlog->span.stretch, wlog->span.count);
	put_leases(log, wlog->leases.range, wlog->leases.count);
}

void tier_put_settled(struct tier_log *log, mslot_t unsure)
{
	struct tier_disk_settled *body;

	body = tier_log_append(log, TIER_REC_SETTLED, TIER_WHOLE_POOL, 0,
			       sizeof(*body));
	body->epoch = cpu_to_le64(log->label->epoch);
	body->unsure = cpu_to_le32(tier_mslot_encode(unsure));
}

void tier_put_heat(struct tier_log *log, const struct tier_heat_run *runs,
		   u32 count, bool first)
{
	do {
		u32 i, n = min_t(u32, count, TIER_HEAT_PER_BLOCK);
		struct tier_disk_heat *body;

		body = tier_log_append(log, TIER_REC_HEAT, TIER_WHOLE_POOL,
				       first ? TIER_HEAT_FIRST : 0,
				       n * sizeof(*body));
		for (i = 0; i < n; i++, runs++) {
			body[i].slot = cpu_to_le32(runs->slot);
			body[i].heat = cpu_to_le32(runs->heat);
			body[i].count = cpu_to_le16(runs->count);
			body[i].volume = cpu_to_le16(runs->volume);
		}
		first = false;
		count -= n;
	} while (count);
}

void tier_put_wear(struct tier_log *log, const struct tier_state *state)
{
	struct tier_disk_wear *body;

	body = tier_log_append(log, TIER_REC_WEAR, TIER_WHOLE_POOL, 0,
			       sizeof(*body));
	body->bytes = cpu_to_le64(state->wear_bytes);
	body->day = cpu_to_le32(state->wear_day);
}

void tier_put_stowed(struct tier_log *log, const struct tier_stowed *stowed)
{
	struct tier_disk_stowed *body;

	body = tier_log_append(log, TIER_REC_LINES, TIER_WHOLE_POOL, 0,
			       sizeof(*body));
	body->epoch = cpu_to_le64(stowed->epoch);
	body->entries = cpu_to_le64(stowed->entries);
	body->first = cpu_to_le32(tier_mslot_encode(stowed->first));
}

void tier_put_sweep(struct tier_log *log, const struct tier_sweep *sweep)
{
	struct tier_disk_sweep *body;

	body = tier_log_append(log, TIER_REC_SWEEP, sweep->volume, 0,
			       sizeof(*body));
	body->start = cpu_to_le64(sweep->start);
	body->slot = cpu_to_le32(sweep->slot);
}

void tier_put_config(struct tier_log *log, const struct tier_state *state)
{
	unsigned int v;

	tier_put_settings(log, TIER_WHOLE_POOL, &state->settings);
	tier_for_each_volume(state, v) {
		const struct tier_volume_state *volume = state->volume[v];

		tier_put_volume(log, v, volume->name, volume->sectors);
		tier_put_settings(log, v, &volume->settings);
	}
	tier_put_pins(log, state);
	tier_put_losses(log, state);
	if (state->wlog.secret)
		put_wlog(log, &state->wlog);
	if (state->wear_bytes)
		tier_put_wear(log, state);
}

u32 tier_heat_limit(const struct tier_label *label)
{
	return TIER_HEAT_PER_BLOCK *
	       min_t(u32, tier_ring_blocks(label) / HEAT_RING_SHARE,
		     MAX_HEAT_BLOCKS);
}
