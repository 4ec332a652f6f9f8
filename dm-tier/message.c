// SPDX-License-Identifier: GPL-2.0
#include "message.h"
#include "config.h"
#include "format/table.h"
#include "members.h"
#include "mover.h"
#include "notes.h"
#include "status.h"
#include "target.h"

#define MAX_PLAN 4096
#define MAX_BUCKETS 1024
#define HEAT_SAMPLES 256

struct call {
	struct tier_pool *pool;
	struct tier_volume *volume; /* the device's, or the one named first */
	char **arg; /* those after the message's name and that volume's */
	struct tier_error error;
	char *result;
	unsigned int maxlen;
	unsigned int length;
};

static __printf(2, 3) void emit(struct call *call, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	call->length += vscnprintf(call->result + call->length,
				   call->maxlen - call->length, format, args);
	va_end(args);
}

static int bounded_arg(struct call *call, unsigned int i, u64 least, u64 most,
		       u64 *value)
{
	if (!tier_parse_number(call->arg[i], value) && *value >= least &&
	    *value <= most)
		return 0;
	return tier_fail(&call->error, -EINVAL, "Bad number",
			 "%.32s is not a number from %llu to %llu",
			 call->arg[i], least, most);
}

/* The slots that the first two arguments touch. */
static int range(struct call *call, struct tier_pin *pin)
{
	const struct tier_volume *volume = call->volume;
	unsigned int shift = call->pool->slot_shift;
	u64 start, sectors;

	if (bounded_arg(call, 0, 0, volume->sectors - 1, &start) ||
	    bounded_arg(call, 1, 1, volume->sectors - start, &sectors))
		return -EINVAL;
	*pin = (struct tier_pin){
		.volume = volume->id,
		.slot = start >> shift,
		.count = ((start + sectors - 1) >> shift) - (start >> shift) +
			 1,
	};
	return 0;
}

static int do_set(struct call *call)
{
	return tier_config_set(call->volume, call->arg[0], call->arg[1],
			       &call->error);
}

static int do_round(struct call *call)
{
	int r = tier_pool_check_writable(call->pool, &call->error);

	if (r)
		return r;
	/* The wait must not hold up a suspend or other messages. */
	mutex_unlock(&call->pool->admin_lock);
	tier_mover_round(call->pool->mover);
	mutex_lock(&call->pool->admin_lock);
	return 0;
}

static int do_create_volume(struct call *call)
{
	u64 sectors;

	if (bounded_arg(call, 1, 1, S64_MAX >> SECTOR_SHIFT, &sectors))
		return -EINVAL;
	return tier_volume_create(call->pool, call->arg[0], sectors,
				  &call->error);
}

static int do_delete_volume(struct call *call)
{
	return tier_volume_delete(call->volume, &call->error);
}

static int do_pin(struct call *call)
{
	struct tier_pin pin;
	u64 tier;

	if (range(call, &pin) ||
	    bounded_arg(call, 2, 1, TIER_LEVELS - 1, &tier))
		return -EINVAL;
	pin.tier = tier;
	return tier_config_pin(call->pool, &pin, &call->error);
}

static int do_unpin(struct call *call)
{
	struct tier_pin pin;

	if (range(call, &pin))
		return -EINVAL;
	return tier_config_pin(call->pool, &pin, &call->error);
}

static int do_promote(struct call *call)
{
	struct tier_mover *mover = call->pool->mover;
	struct tier_pin at;
	int r = range(call, &at);

	if (!r)
		r = tier_pool_check_writable(call->pool, &call->error);
	if (r)
		return r;
	r = tier_policy_promote(tier_mover_lock(mover), at.volume, at.slot,
				at.count);
	tier_mover_refresh(mover);
	tier_mover_unlock(mover);
	if (r)
		tier_fail(&call->error, r, "Too many promotions are waiting",
			  "try again when they have moved");
	return r;
}

static int set_draining(struct call *call, bool drain)
{
	int m = tier_member_find(call->pool, call->arg[0], &call->error);

	return m < 0 ? m :
		       tier_member_drain(call->pool, m, drain, &call->error);
}

static int do_drain(struct call *call)
{
	return set_draining(call, true);
}

static int do_undrain(struct call *call)
{
	return set_draining(call, false);
}

static int do_remove_member(struct call *call)
{
	int m = tier_member_find(call->pool, call->arg[0], &call->error);

	return m < 0 ? m : tier_member_remove(call->pool, m, &call->error);
}

static int do_note_host(struct call *call)
{
	return tier_notes_host(call->pool, call->arg[0], call->arg[1],
			       &call->error);
}

static int do_note_member(struct call *call)
{
	int m = tier_member_find(call->pool, call->arg[0], &call->error);

	return m < 0 ? m :
		       tier_notes_member(call->pool, m, call->arg[1],
					 call->arg[2], &call->error);
}

static int do_autostart(struct call *call)
{
	u64 on;

	if (bounded_arg(call, 0, 0, 1, &on))
		return -EINVAL;
	return tier_notes_manual(call->pool, !on, &call->error);
}

static void list_volume(struct call *call, struct tier_volume *volume)
{
	struct tier_volume_report report = tier_status_target(volume);
	const u64 *setting = volume->state->settings.value;
	char placement[TIER_SETTING_TEXT];
	unsigned int tier;

	tier_setting_format(TIER_SET_PLACEMENT, setting[TIER_SET_PLACEMENT],
			    placement);
	emit(call, "%s %llu %s %s %llu %s %llu", volume->state->name,
	     volume->sectors,
	     volume->ti ? dm_device_name(dm_table_get_md(volume->ti->table)) :
			  "-",
	     placement, setting[TIER_SET_LATENCY_TARGET_US],
	     tier_target_name(report.state),
	     div_u64(report.measured_ns, NSEC_PER_USEC));
	for (tier = 1; tier < TIER_LEVELS; tier++)
		emit(call, " %llu",
		     tier_slots_bytes(call->pool,
				      READ_ONCE(volume->used[tier])));
	emit(call, "\n");
}

static int do_volumes(struct call *call)
{
	unsigned int v;

	tier_for_each_volume(call->pool, v)
		list_volume(call, call->pool->volume[v]);
	return 1;
}

static void emit_range(struct call *call, u16 id, vslot_t slot, u32 count)
{
	const struct tier_volume *volume = call->pool->volume[id];
	sector_t start = tier_slot_start(call->pool, slot);

	emit(call, "%s %llu %llu", volume->state->name, start,
	     min(tier_slot_start(call->pool, count), volume->sectors - start));
}

static int do_pins(struct call *call)
{
	const struct tier_state *state = &call->pool->store->state;
	const struct tier_pin *pin;

	for (pin = state->pin; pin < state->pin + state->nr_pins; pin++) {
		emit_range(call, pin->volume, pin->slot, pin->count);
		emit(call, " %u\n", pin->tier);
	}
	return 1;
}

static int do_plan(struct call *call)
{
	struct tier_move *moves = tier_calloc(MAX_PLAN, sizeof(*moves));
	struct tier_mover *mover = call->pool->mover;
	u32 i, count;

	if (!moves)
		return tier_fail(&call->error, -ENOMEM, "Out of memory",
				 "no memory for a plan");
	count = tier_policy_preview(tier_mover_lock(mover), moves, MAX_PLAN);
	tier_mover_unlock(mover);

	for (i = 0; i < count; i++) {
		emit_range(call, moves[i].volume, moves[i].slot,
			   moves[i].count);
		emit(call, " %u %u\n", moves[i].from, moves[i].to);
	}
	tier_free(moves);
	return 1;
}

/* Slots on each tier; the unmapped count as level 0. */
static void count_slots(const struct tier_volume *volume, vslot_t slot,
			vslot_t end, u32 count[TIER_LEVELS])
{
	for (; slot < end; slot++) {
		mslot_t mslot = tier_slot_place(volume, slot);

		count[mslot ? tier_member_of(volume->pool, mslot)->tier : 0]++;
		if (!(slot & U16_MAX))
			cond_resched();
	}
}

static u32 hottest(const struct tier_volume *volume, vslot_t slot, vslot_t end)
{
	struct tier_policy *policy = tier_mover_lock(volume->pool->mover);
	u32 heat = 0, step = (end - slot - 1) / HEAT_SAMPLES + 1;
	u64 at;

	for (at = slot; at < end; at += step)
		heat = max(heat, tier_policy_heat(policy, volume->id, at));
	tier_mover_unlock(volume->pool->mover);
	return heat;
}

static int do_heat(struct call *call)
{
	const struct tier_volume *volume = call->volume;
	u64 i, buckets;

	if (bounded_arg(call, 0, 1, MAX_BUCKETS, &buckets))
		return -EINVAL;
	buckets = min_t(u64, buckets, volume->slots);
	for (i = 0; i < buckets; i++) {
		vslot_t slot = div_u64(i * volume->slots, buckets);
		vslot_t end = div_u64((i + 1) * volume->slots, buckets);
		u32 count[TIER_LEVELS] = {};

		count_slots(volume, slot, end, count);
		emit(call, "%llu %u %u %u %u\n",
		     tier_slot_start(call->pool, slot),
		     hottest(volume, slot, end), count[1], count[2], count[3]);
	}
	return 1;
}

static int do_where(struct call *call)
{
	u32 count[TIER_LEVELS] = {};
	struct tier_pin at;
	unsigned int level;

	if (range(call, &at))
		return -EINVAL;
	count_slots(call->volume, at.slot, at.slot + at.count, count);
	for (level = 0; level < TIER_LEVELS; level++)
		emit(call, "%llu%c", tier_slot_start(call->pool, count[level]),
		     level + 1 < TIER_LEVELS ? ' ' : '\n');
	return 1;
}

static const struct message {
	const char *name;
	const char *usage;
	unsigned int argc;
	bool names_volume;
	int (*run)(struct call *call);
} messages[] = {
	{ "set", "<key> <value>", 2, false, do_set },
	{ "round", "", 0, false, do_round },
	{ "create_volume", "<name> <sectors>", 2, false, do_create_volume },
	{ "delete_volume", "<name>", 1, true, do_delete_volume },
	{ "set_volume", "<name> <key> <value>", 3, true, do_set },
	{ "pin", "<name> <start> <sectors> <tier>", 4, true, do_pin },
	{ "unpin", "<name> <start> <sectors>", 3, true, do_unpin },
	{ "promote", "<name> <start> <sectors>", 3, true, do_promote },
	{ "drain", "<dev>", 1, false, do_drain },
	{ "undrain", "<dev>", 1, false, do_undrain },
	{ "remove_member", "<dev>", 1, false, do_remove_member },
	{ "note_host", "<id> <name>", 2, false, do_note_host },
	{ "note_member", "<dev> <path> <serial>", 3, false, do_note_member },
	{ "autostart", "<0|1>", 1, false, do_autostart },
	{ "volumes", "", 0, false, do_volumes },
	{ "pins", "", 0, false, do_pins },
	{ "plan", "", 0, false, do_plan },
	{ "heat", "<name> <buckets>", 2, true, do_heat },
	{ "where", "<name> <start> <sectors>", 3, true, do_where },
};

static int run(struct call *call, unsigned int argc, char **argv)
{
	const struct message *message = messages;

	while (strcasecmp(message->name, argv[0])) {
		if (++message == messages + ARRAY_SIZE(messages))
			return tier_fail(&call->error, -EINVAL,
					 "Unknown message",
					 "there is no message %.64s", argv[0]);
	}
	if (argc - 1 != message->argc)
		return tier_fail(&call->error, -EINVAL,
				 "Wrong number of arguments", "usage: %s %s",
				 message->name, message->usage);
	if (call->volume->id != TIER_DEFAULT_VOLUME && message != messages)
		return tier_fail(&call->error, -EINVAL,
				 "Not a volume's message",
				 "send %s to the pool", message->name);

	call->arg = argv + 1;
	if (message->names_volume) {
		call->volume = tier_volume_find(call->pool, *call->arg++,
						&call->error);
		if (!call->volume)
			return -ENOENT;
	}
	return message->run(call);
}

int tier_message(struct dm_target *ti, struct tier_volume *volume,
		 unsigned int argc, char **argv, char *result,
		 unsigned int maxlen)
{
	struct call call = {
		.pool = volume->pool,
		.volume = volume,
		.result = result,
		.maxlen = maxlen,
	};
	int r;

	if (maxlen)
		*result = '\0';
	mutex_lock(&call.pool->admin_lock);
	r = run(&call, argc, argv);
	mutex_unlock(&call.pool->admin_lock);
	return tier_complain(dm_table_get_md(ti->table), &call.error, r);
}
