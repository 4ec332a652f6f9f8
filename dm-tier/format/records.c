// SPDX-License-Identifier: GPL-2.0
#include "format/records.h"
#include "format/geometry.h"

#define MAX_HEAT_BLOCKS 1024
#define HEAT_RING_SHARE 8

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

static enum tier_setting_scope scope_of(u16 id)
{
	return id == TIER_WHOLE_POOL ? TIER_SCOPE_POOL : TIER_SCOPE_VOLUME;
}

static bool is_stored(u16 id, const struct tier_settings *settings,
		      enum tier_setting_id setting)
{
	return settings->chosen & BIT_ULL(setting) &&
	       tier_setting_scope(setting) == scope_of(id);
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
	if (state->wear_bytes)
		tier_put_wear(log, state);
}

u32 tier_heat_limit(const struct tier_label *label)
{
	return TIER_HEAT_PER_BLOCK *
	       min_t(u32, tier_ring_blocks(label) / HEAT_RING_SHARE,
		     MAX_HEAT_BLOCKS);
}

/* A record being applied. */
struct input {
	struct tier_state *state;
	const struct tier_label *label;
	struct tier_volume_state *volume; /* NULL if there is none by its id */
	const void *body;
	u32 length;
	u16 id;
	u16 flags;
};

static int apply_volume(const struct input *in)
{
	const struct tier_disk_volume *body = in->body;
	const struct tier_volume_state *old = in->volume;
	u64 sectors, slots, others;

	if (in->length != sizeof(*body) || in->id >= TIER_MAX_VOLUMES ||
	    !tier_volume_name_valid(body->name) ||
	    tier_state_find(in->state, body->name) != (old ? in->id : -ENOENT))
		return -EUCLEAN;

	sectors = le64_to_cpu(body->sectors);
	slots = tier_slots_for(in->label, sectors);
	others = in->state->slots - (old ? old->slots : 0);
	if (!sectors || (old && sectors < old->sectors) || slots >= U32_MAX ||
	    others + slots > tier_ring_slots(tier_ring_blocks(in->label)))
		return -EUCLEAN;
	return tier_state_set_volume(in->state, in->label, in->id, body->name,
				     sectors);
}

static int apply_delete(const struct input *in)
{
	if (in->length || !in->volume)
		return -EUCLEAN;
	tier_state_delete_volume(in->state, in->id);
	return 0;
}

static int apply_settings(const struct input *in)
{
	const struct tier_disk_setting *body = in->body;
	struct tier_settings *settings = &in->state->settings;
	u32 i;

	if (in->length % sizeof(*body) ||
	    (!in->volume && in->id != TIER_WHOLE_POOL))
		return -EUCLEAN;
	if (in->volume)
		settings = &in->volume->settings;

	settings->chosen = 0;
	for (i = 0; i < in->length / sizeof(*body); i++) {
		u32 id = le32_to_cpu(body[i].id);
		u64 value = le64_to_cpu(body[i].value);

		/* A later version's setting is no reason to refuse the data. */
		if (id < TIER_SET_NR &&
		    tier_setting_scope(id) == scope_of(in->id) &&
		    tier_setting_valid(id, value))
			tier_settings_choose(settings, id, value);
	}
	tier_settings_default(settings, BIT_ULL(in->label->slot_shift));
	return 0;
}

static bool within(const struct tier_volume_state *volume, vslot_t slot,
		   u32 count)
{
	return volume && (u64)slot + count <= volume->slots;
}

/* A place that is newly mapped has no second, whatever it had before. */
static void map_slot(const struct input *in, vslot_t slot, mslot_t place)
{
	if (in->volume->map[slot] != place)
		tier_state_set_second(in->state, in->label, place,
				      TIER_UNMAPPED);
	in->volume->map[slot] = place;
}

struct run {
	vslot_t slot;
	u32 count;
	mslot_t mslot;
};

/* Member slots are checked after replay: an early one may be gone by then. */
static bool decode_run(const struct input *in, const struct tier_disk_run *body,
		       __le32 mslot, struct run *run)
{
	*run = (struct run){
		.slot = le32_to_cpu(body->slot),
		.count = le32_to_cpu(body->count),
		.mslot = tier_mslot_decode(le32_to_cpu(mslot)),
	};
	return within(in->volume, run->slot, run->count) &&
	       (!run->mslot ||
		run->count <=
			TIER_MAX_MEMBER_SLOTS - tier_mslot_number(run->mslot));
}

static int apply_run(const struct input *in)
{
	const struct tier_disk_run *body = in->body;
	struct run run;
	u32 i;

	if (in->length != sizeof(*body) ||
	    !decode_run(in, body, body->mslot, &run))
		return -EUCLEAN;
	for (i = 0; i < run.count; i++)
		map_slot(in, run.slot + i, tier_mslot_along(run.mslot, i));
	if (in->flags & TIER_RUN_LOST)
		bitmap_set(in->volume->lost, run.slot, run.count);
	else if (in->flags & TIER_RUN_WHOLE)
		bitmap_clear(in->volume->lost, run.slot, run.count);
	tier_yield();
	return 0;
}

/* A slot that the sweep has yet to reach is unmapped, and is restated later. */
static int pair_run(const struct input *in, const struct tier_disk_run *body,
		    __le32 second)
{
	struct run run;
	int r = 0;
	u32 i;

	if (!in->label->seconds)
		return 0;
	if (!decode_run(in, body, second, &run))
		return -EUCLEAN;
	for (i = 0; !r && i < run.count; i++)
		r = tier_state_set_second(in->state, in->label,
					  in->volume->map[run.slot + i],
					  tier_mslot_along(run.mslot, i));
	tier_yield();
	return r;
}

static int apply_paired_run(const struct input *in)
{
	const struct tier_disk_paired_run *body = in->body;
	struct input first = *in;

	first.length = sizeof(body->run);
	if (in->length != sizeof(*body) || apply_run(&first))
		return -EUCLEAN;
	return pair_run(in, &body->run, body->second);
}

static int apply_seconds(const struct input *in)
{
	const struct tier_disk_run *body = in->body;
	int r = in->length % sizeof(*body) ? -EUCLEAN : 0;
	u32 i;

	if (in->flags & TIER_SECONDS_FIRST)
		tier_state_drop_seconds(in->state);
	for (i = 0; !r && i < in->length / sizeof(*body); i++)
		r = pair_run(in, &body[i], body[i].mslot);
	return r;
}

static int apply_lost_slots(const struct input *in)
{
	const struct tier_disk_lost_slots *body = in->body;
	u32 i;

	if (in->length < sizeof(*body))
		return -EUCLEAN;
	for (i = 0; i < (in->length - sizeof(*body)) * BITS_PER_BYTE; i++) {
		if (!(body->bits[i / BITS_PER_BYTE] & BIT(i % BITS_PER_BYTE)))
			continue;
		if (!within(in->volume, le32_to_cpu(body->slot), i + 1))
			return -EUCLEAN;
		__set_bit(le32_to_cpu(body->slot) + i, in->volume->lost);
	}
	return 0;
}

static int apply_list(const struct input *in)
{
	const struct tier_disk_list *body = in->body;
	vslot_t slot;
	u32 i, count;

	if (in->length < sizeof(*body) || in->length % sizeof(__le32))
		return -EUCLEAN;
	slot = le32_to_cpu(body->slot);
	count = (in->length - sizeof(*body)) / sizeof(__le32);
	if (!within(in->volume, slot, count))
		return -EUCLEAN;

	for (i = 0; i < count; i++)
		map_slot(in, slot + i,
			 tier_mslot_decode(le32_to_cpu(body->mslot[i])));
	return 0;
}

static int apply_pins(const struct input *in)
{
	const struct tier_disk_pin *body = in->body;
	u32 i, count = in->length / sizeof(*body);

	if (in->length % sizeof(*body) || count > TIER_MAX_PINS)
		return -EUCLEAN;
	for (i = 0; i < count; i++) {
		u16 volume = le16_to_cpu(body[i].volume);
		u16 tier = le16_to_cpu(body[i].tier);

		if (volume >= TIER_MAX_VOLUMES || !tier || tier >= TIER_LEVELS)
			return -EUCLEAN;
		in->state->pin[i] = (struct tier_pin){
			.slot = le32_to_cpu(body[i].slot),
			.count = le32_to_cpu(body[i].count),
			.volume = volume,
			.tier = tier,
		};
	}
	in->state->nr_pins = count;
	return 0;
}

static int apply_lost(const struct input *in)
{
	struct tier_losses *losses = &in->state->losses;
	const struct tier_disk_lost *body = in->body;
	u32 i, count = in->length / sizeof(*body);

	if (in->flags & TIER_LOST_FIRST)
		losses->count = 0;
	if (in->length % sizeof(*body) || count > TIER_MAX_LOST - losses->count)
		return -EUCLEAN;
	for (i = 0; i < count; i++) {
		struct tier_range range = {
			.sector = le64_to_cpu(body[i].sector),
			.sectors = le32_to_cpu(body[i].sectors),
			.volume = le16_to_cpu(body[i].volume),
		};

		if (range.volume >= TIER_MAX_VOLUMES)
			return -EUCLEAN;
		losses->range[losses->count++] = range;
	}
	return 0;
}

static int apply_sweep(const struct input *in)
{
	const struct tier_disk_sweep *body = in->body;

	if (in->length != sizeof(*body) || in->id > TIER_MAX_VOLUMES)
		return -EUCLEAN;
	in->state->sweep = (struct tier_sweep){
		.start = le64_to_cpu(body->start),
		.slot = le32_to_cpu(body->slot),
		.volume = in->id,
	};
	return 0;
}

/* Heat is only a hint: what does not fit is dropped, never refused. */
static int apply_heat(const struct input *in)
{
	const struct tier_disk_heat *body = in->body;
	u32 i, limit = tier_heat_limit(in->label);
	struct tier_state *state = in->state;

	if (!state->heat)
		state->heat = tier_calloc(limit, sizeof(*state->heat));
	if (!state->heat)
		return 0;
	if (in->flags & TIER_HEAT_FIRST)
		state->nr_heat = 0;

	for (i = 0; i < in->length / sizeof(*body); i++) {
		struct tier_heat_run run = {
			.slot = le32_to_cpu(body[i].slot),
			.heat = le32_to_cpu(body[i].heat),
			.count = le16_to_cpu(body[i].count),
			.volume = le16_to_cpu(body[i].volume),
		};

		if (state->nr_heat < limit && run.volume < TIER_MAX_VOLUMES &&
		    within(state->volume[run.volume], run.slot, run.count))
			state->heat[state->nr_heat++] = run;
	}
	return 0;
}

/* Also a hint. */
static int apply_wear(const struct input *in)
{
	const struct tier_disk_wear *body = in->body;

	if (in->length == sizeof(*body) &&
	    le64_to_cpu(body->bytes) < TIER_MAX_COUNTER) {
		in->state->wear_bytes = le64_to_cpu(body->bytes);
		in->state->wear_day = le32_to_cpu(body->day);
	}
	return 0;
}

/* Whoever has activated the pool since may have written to it. */
static int apply_stowed(const struct input *in)
{
	const struct tier_disk_stowed *body = in->body;

	if (in->length == sizeof(*body) &&
	    le64_to_cpu(body->epoch) == in->label->epoch &&
	    le64_to_cpu(body->entries) <= U32_MAX)
		in->state->stowed = (struct tier_stowed){
			.epoch = in->label->epoch,
			.entries = le64_to_cpu(body->entries),
			.first = tier_mslot_decode(le32_to_cpu(body->first)),
		};
	return 0;
}

/* Likewise. */
static int apply_settled(const struct input *in)
{
	const struct tier_disk_settled *body = in->body;

	if (in->length == sizeof(*body) &&
	    le64_to_cpu(body->epoch) == in->label->epoch)
		in->state->seconds.unsure =
			tier_mslot_decode(le32_to_cpu(body->unsure));
	return 0;
}

int tier_record_apply(struct tier_state *state, const struct tier_label *label,
		      const struct tier_disk_record *record)
{
	u16 type = le16_to_cpu(record->type);
	struct input in = {
		.state = state,
		.label = label,
		.body = record + 1,
		.length = le16_to_cpu(record->length),
		.id = le16_to_cpu(record->volume),
		.flags = le16_to_cpu(record->flags),
	};

	if (in.id < TIER_MAX_VOLUMES)
		in.volume = state->volume[in.id];

	switch (type) {
	case TIER_REC_VOLUME:
		return apply_volume(&in);
	case TIER_REC_DELETE:
		return apply_delete(&in);
	case TIER_REC_SETTINGS:
		return apply_settings(&in);
	case TIER_REC_RUN:
		return apply_run(&in);
	case TIER_REC_LIST:
		return apply_list(&in);
	case TIER_REC_PINS:
		return apply_pins(&in);
	case TIER_REC_SWEEP:
		return apply_sweep(&in);
	case TIER_REC_LOST:
		return apply_lost(&in);
	case TIER_REC_PAIRED_RUN:
		return apply_paired_run(&in);
	case TIER_REC_LOST_SLOTS:
		return apply_lost_slots(&in);
	case TIER_REC_HEAT:
		return apply_heat(&in);
	case TIER_REC_WEAR:
		return apply_wear(&in);
	case TIER_REC_LINES:
		return apply_stowed(&in);
	case TIER_REC_SECONDS:
		return apply_seconds(&in);
	case TIER_REC_SETTLED:
		return apply_settled(&in);
	default:
		return type >= TIER_REC_OPTIONAL ? 0 : -EUCLEAN;
	}
}
