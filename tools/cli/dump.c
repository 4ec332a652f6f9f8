// SPDX-License-Identifier: GPL-2.0
/* The dump is built once, as JSON; the text form is an outline of that. */
#include <json-c/json.h>

#include "cli/args.h"
#include "cli/commands.h"
#include "offline/overlay.h"
#include "offline/pieces.h"
#include "offline/survey.h"
#include "util/json.h"

static const char help[] =
	"usage: tierctl dump NAME | DEV... [--map] [--json]\n"
	"\n"
	"Prints the metadata of a stopped pool: its labels, and if the log can be read,\n"
	"its settings, volumes, pins and lost ranges. It writes nothing and needs no\n"
	"module.\n"
	"\n"
	"  --map   also where each run of a volume's slots lies, and its second copy; its\n"
	"          dirty lines; and what is unwritten of its partial slots\n"
	"  --json  as JSON\n"
	"\n"
	"Example:\n"
	"  tierctl dump /dev/nvme0n1 /dev/md0 --json\n";

static void add_devices(struct json_object *root, const struct roster *roster)
{
	struct json_object *list = json_add_array(root, "devices");

	for (unsigned int i = 0; i < roster->count; i++) {
		const struct tier_candidate *c = &roster->candidate[i];
		struct json_object *item = json_add_object(list, NULL);

		json_add_string(item, "path", c->name);
		json_add_u64(item, "whole_labels", c->whole_labels);
		if (!c->whole_labels)
			continue;
		json_add_bool(item, "given_up", tier_given_up(c));
		json_add_u64(item, "generation", c->label.generation);
		json_add_string(item, "pool",
				uuid_text(c->label.pool_uuid).text);
	}
}

static void add_members(struct json_object *root, const struct survey *survey)
{
	const struct tier_label *label = &survey->store->label;
	struct json_object *list = json_add_array(root, "members");
	unsigned int m;

	tier_for_each_member(label, m) {
		const struct tier_label_member *member = &label->member[m];
		struct json_object *item = json_add_object(list, NULL);

		json_add_u64(item, "index", m);
		json_add_u64(item, "tier", member->tier);
		json_add_string(item, "path", survey_path(survey, m));
		json_add_u64(item, "bytes", member->bytes);
		json_add_bool(item, "adopted",
			      member->flags & TIER_MEMBER_ADOPTED);
		json_add_bool(item, "draining",
			      member->flags & TIER_MEMBER_DRAINING);
		json_add_string(item, "uuid", uuid_text(member->uuid).text);
		json_add_bool(item, "failed",
			      member->flags & TIER_MEMBER_FAILED);
	}
}

static void add_log(struct json_object *root, const struct survey *survey,
		    bool loaded)
{
	const struct tier_label *label = &survey->store->label;
	struct json_object *log = json_add_object(root, "log"), *list;
	unsigned int c;

	json_add_u64(log, "epoch", label->epoch);
	json_add_u64(log, "tail", label->tail);
	json_add_u64(log, "committed", label->committed);
	if (loaded)
		json_add_u64(log, "head", survey->store->log.head);
	list = json_add_array(log, "copies");
	tier_for_each_copy(label, c) {
		struct json_object *item = json_add_object(list, NULL);

		json_add_u64(item, "member", label->copy[c].member);
		json_add_u64(item, "start_block", label->copy[c].start);
		json_add_u64(item, "blocks", label->copy[c].blocks);
		json_add_string(item, "state",
				loaded ? survey_copy_state(survey, c) : NULL);
	}
}

static void add_label(struct json_object *root, const struct tier_label *label)
{
	static const char *const phases[] = {
		[TIER_PHASE_ACTIVE] = "active",
		[TIER_PHASE_MARKING] = "marking",
		[TIER_PHASE_ADOPTING] = "adopting",
		[TIER_PHASE_RELEASING] = "releasing",
		[TIER_PHASE_UNMARKING] = "unmarking",
	};

	json_add_string(root, "name", label->name);
	json_add_string(root, "uuid", uuid_text(label->pool_uuid).text);
	json_add_string(root, "phase", phases[label->phase]);
	json_add_u64(root, "generation", label->generation);
	json_add_u64(root, "slot_size", BIT_ULL(label->slot_shift));
	json_add_u64(root, "block_size", BIT_ULL(label->block_shift));
	json_add_u64(root, "capacity_bytes",
		     tier_pool_capacity(label) << label->slot_shift);
	json_add_u64(root, "reserve_slots", label->reserve);
	json_add_bool(root, "upgraded",
		      label->incompat & TIER_INCOMPAT_PROTECT);
	json_add_bool(root, "old_format", !tier_label_sparse(label));
	json_add_u64(root, "protected_capacity_bytes",
		     tier_protected_capacity(label) << label->slot_shift);
}

/* Only those that were chosen are on the disk. */
static void add_settings(struct json_object *to,
			 const struct tier_settings *settings)
{
	struct json_object *object = json_add_object(to, "settings");
	char text[TIER_SETTING_TEXT];

	for (unsigned int id = 0; id < TIER_SET_NR; id++) {
		if (!(settings->chosen & BIT_ULL(id)))
			continue;
		tier_setting_format(id, settings->value[id], text);
		json_add_string(object, tier_setting_name(id), text);
	}
}

static void add_map(struct json_object *to, const struct tier_label *label,
		    const struct tier_volume_state *volume, bool runs)
{
	struct json_object *use = json_add_object(to, "bytes_by_tier");
	struct json_object *list = runs ? json_add_array(to, "map") : NULL;
	u64 slots[TIER_LEVELS] = {};
	u32 n;

	for (vslot_t slot = 0; slot < volume->slots; slot += n) {
		mslot_t mslot = volume->map[slot];
		struct json_object *item;

		n = map_run(volume, slot);
		if (mslot == TIER_UNMAPPED)
			continue;
		slots[label->member[tier_mslot_member(mslot)].tier] += n;
		if (!runs)
			continue;
		item = json_add_object(list, NULL);
		json_add_u64(item, "slot", slot);
		json_add_u64(item, "slots", n);
		json_add_u64(item, "member", tier_mslot_member(mslot));
		json_add_u64(item, "member_slot", tier_mslot_number(mslot));
	}
	for (char tier[] = "1"; *tier < '0' + TIER_LEVELS; ++*tier)
		json_add_u64(use, tier,
			     slots[*tier - '0'] << label->slot_shift);
}

static mslot_t second_of(const struct tier_store *store,
			 const struct tier_volume_state *volume, vslot_t slot)
{
	mslot_t place = volume->map[slot];

	return place ? tier_seconds_get(&store->state.seconds, place) : place;
}

static void add_seconds(struct json_object *to, const struct tier_store *store,
			const struct tier_volume_state *volume, bool runs)
{
	struct json_object *list = runs ? json_add_array(to, "seconds") : NULL;
	u64 slots = 0;
	u32 n;

	for (vslot_t slot = 0; slot < volume->slots; slot += n) {
		mslot_t second = second_of(store, volume, slot);
		struct json_object *item;

		n = 1;
		if (!second)
			continue;
		while (slot + n < volume->slots &&
		       second_of(store, volume, slot + n) ==
			       tier_mslot_add(second, n))
			n++;
		slots += n;
		if (!runs)
			continue;
		item = json_add_object(list, NULL);
		json_add_u64(item, "slot", slot);
		json_add_u64(item, "slots", n);
		json_add_u64(item, "member", tier_mslot_member(second));
		json_add_u64(item, "member_slot", tier_mslot_number(second));
	}
	json_add_u64(to, "second_bytes", slots << store->label.slot_shift);
}

/* There the map alone leads to old data, or to another's. */
static void add_overlays(struct json_object *to, const struct tier_store *store,
			 u16 id)
{
	struct json_object *lines = json_add_array(to, "dirty_lines");
	struct json_object *unwritten = json_add_array(to, "unwritten");
	u64 end = store->state.volume[id]->sectors;
	struct overlay over;

	for (u64 at = 0; at < end; at = over.end) {
		struct json_object *item;
		bool is_line;

		over = overlay_at(store, id, at, end);
		if (over.kind == OVERLAY_NONE)
			continue;
		is_line = over.kind != OVERLAY_UNWRITTEN;
		item = json_add_object(is_line ? lines : unwritten, NULL);
		json_add_u64(item, "sector", at);
		json_add_u64(item, "sectors", over.end - at);
		if (!is_line)
			continue;
		json_add_u64(item, "member", over.member);
		json_add_u64(item, "member_sector", over.sector);
		json_add_bool(item, "damaged", over.kind == OVERLAY_DAMAGED);
	}
}

static void add_write_log(struct json_object *root,
			  const struct tier_store *store)
{
	const struct tier_wlog_state *wlog = &store->state.wlog;
	struct json_object *log = json_add_object(root, "write_log");

	json_add_u64(log, "bytes",
		     (wlog->span.end - tier_wlog_start(&wlog->span))
			     << TIER_SECTOR_SHIFT);
	json_add_u64(log, "dirty_bytes", wlog->lines.owed << TIER_SECTOR_SHIFT);
	json_add_u64(log, "leased_bytes",
		     tier_losses_sectors(&wlog->leases)
			     << store->label.slot_shift);
	json_add_bool(log, "in_doubt", tier_wlog_in_doubt(wlog));
}

static void add_piece(const struct piece *piece, void *list)
{
	struct json_object *item = json_add_object(list, NULL);

	json_add_string(item, "volume", piece->volume);
	json_add_u64(item, "sector", piece->start);
	json_add_u64(item, "sectors", piece->end - piece->start);
}

static void add_state(struct json_object *root, const struct tier_store *store,
		      bool runs)
{
	const struct tier_state *state = &store->state;
	struct json_object *list, *item;
	unsigned int i;

	add_settings(root, &state->settings);
	json_add_u64(root, "heat_runs", state->nr_heat);
	json_add_u64(root, "partial_slots", state->parts.count);
	add_write_log(root, store);
	list = json_add_array(root, "pins");
	for (i = 0; i < state->nr_pins; i++) {
		item = json_add_object(list, NULL);
		json_add_string(item, "volume",
				state->volume[state->pin[i].volume]->name);
		json_add_u64(item, "slot", state->pin[i].slot);
		json_add_u64(item, "slots", state->pin[i].count);
		json_add_u64(item, "tier", state->pin[i].tier);
	}
	pieces_of_kind(store, PIECE_LOST, add_piece,
		       json_add_array(root, "lost"));
	pieces_of_kind(store, PIECE_STRANDED, add_piece,
		       json_add_array(root, "stranded"));
	list = json_add_array(root, "volumes");
	tier_for_each_volume(state, i) {
		const struct tier_volume_state *volume = state->volume[i];

		item = json_add_object(list, NULL);
		json_add_string(item, "name", volume->name);
		json_add_u64(item, "bytes",
			     volume->sectors << TIER_SECTOR_SHIFT);
		add_settings(item, &volume->settings);
		add_map(item, &store->label, volume, runs);
		add_seconds(item, store, volume, runs);
		if (runs)
			add_overlays(item, store, i);
	}
}

static bool is_nested(struct json_object *value)
{
	return json_object_is_type(value, json_type_object) ||
	       json_object_is_type(value, json_type_array);
}

/* Strings that are no plain word are quoted, since a label may hold anything. */
static const char *text_of(struct json_object *value)
{
	const char *text = json_object_get_string(value);

	if (!text)
		return "-";
	for (const char *c = text; *c; c++) {
		if ((u8)*c <= ' ')
			return json_object_to_json_string_ext(
				value, JSON_C_TO_STRING_NOSLASHESCAPE);
	}
	return text;
}

/* An object has a line for each value; an array's item has one for them all. */
static void print_outline(struct json_object *node, int indent, bool in_array)
{
	json_object_iter field;

	if (json_object_is_type(node, json_type_array)) {
		for (size_t i = 0; i < json_object_array_length(node); i++)
			print_outline(json_object_array_get_idx(node, i),
				      indent, true);
		return;
	}
	if (in_array)
		printf("%*s-", indent, "");
	json_object_object_foreachC(node, field) {
		if (is_nested(field.val))
			continue;
		if (in_array)
			printf(" %s=%s", field.key, text_of(field.val));
		else
			printf("%*s%s: %s\n", indent, "", field.key,
			       text_of(field.val));
	}
	if (in_array)
		putchar('\n');
	indent += in_array ? 2 : 0;
	json_object_object_foreachC(node, field) {
		if (!is_nested(field.val))
			continue;
		printf("%*s%s:\n", indent, "", field.key);
		print_outline(field.val, indent + 2, false);
	}
}

/* What can be read is printed, whatever cannot. */
static int dump(struct survey *survey, bool map, bool json)
{
	bool loaded = !survey_assemble(survey) && !survey_load(survey);
	struct json_object *root = json_root();
	int r = 0;

	if (!root)
		return fail_memory();
	if (survey->assembled) {
		add_label(root, &survey->store->label);
		add_members(root, survey);
		add_log(root, survey, loaded);
	}
	add_devices(root, &survey->roster);
	if (loaded)
		add_state(root, survey->store, map);
	if (json) {
		r = json_print(root);
	} else {
		print_outline(root, 0, false);
		json_object_put(root);
	}
	fflush(stdout);
	return loaded ? r : fail_format(&survey->error);
}

int cmd_dump(int argc, char **argv)
{
	int map = 0, json = 0;
	const struct option options[] = {
		{ "map", no_argument, &map, 1 },
		{ "json", no_argument, &json, 1 },
		{},
	};
	int r, count = cli_words(argc, argv, options, help);
	struct survey survey = {};

	if (!count)
		return usage_error("give a pool's name or its devices");
	r = survey_open(&survey, argv, count, DEVICE_EXCLUSIVE);
	if (!r)
		r = dump(&survey, map, json);
	survey_close(&survey);
	return r;
}
