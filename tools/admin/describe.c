// SPDX-License-Identifier: GPL-2.0
#include "describe.h"

#include "../lib/table.h"
#include "figures.h"

static int append(struct pool_list *list, struct pool *pool)
{
	struct pool **grown;

	if (!pool)
		return -1;
	grown = reallocarray(list->pool, list->count + 1, sizeof(*grown));
	if (!grown) {
		free(pool);
		return fail_memory();
	}
	list->pool = grown;
	grown[list->count++] = pool;
	return 0;
}

static int append_device(dev_t devno, void *list)
{
	return append(list, pool_read(devno));
}

static int by_name(const void *a, const void *b)
{
	return strcmp((*(struct pool *const *)a)->name,
		      (*(struct pool *const *)b)->name);
}

int pool_list_read(struct pool_list *list, const char *name)
{
	*list = (struct pool_list){};
	if (name ? append(list, pool_open(name)) :
		   pool_each(append_device, list))
		return -1;
	if (list->count)
		qsort(list->pool, list->count, sizeof(*list->pool), by_name);
	return 0;
}

void pool_list_free(struct pool_list *list)
{
	while (list->count)
		free(list->pool[--list->count]);
	free(list->pool);
}

u64 volume_used(const struct pool_volume *volume)
{
	return volume->tier_bytes[1] + volume->tier_bytes[2] +
	       volume->tier_bytes[3];
}

struct unit_text latency_text(u64 us)
{
	return us ? time_text(us * 1000) : (struct unit_text){ "-" };
}

unsigned int per_cent(u64 part, u64 whole)
{
	return whole ? (unsigned int)(100.0 * (double)part / (double)whole +
				      0.5) :
		       0;
}

static void add_volume_row(struct table *table, const struct pool *pool,
			   const struct pool_volume *volume, bool third_tier)
{
	table_cell(table, "%s/%s", pool->name, volume->name);
	table_size(table, volume->bytes);
	table_size(table, volume->tier_bytes[1]);
	table_size(table, volume->tier_bytes[2]);
	if (third_tier)
		table_size(table, volume->tier_bytes[3]);
	table_cell(table, "%s", volume->placement);
	table_cell(table, "%s", latency_text(volume->measured_us).text);
	if (!volume->devno)
		table_cell(table, "(no device)");
	else if (volume->target_us)
		table_cell(table, "%s %s", latency_text(volume->target_us).text,
			   volume->target_state);
	else
		table_cell(table, "-");
}

int print_volumes(struct pool *const *pools, size_t count)
{
	bool third_tier = false;
	struct table *table;

	for (size_t i = 0; i < count; i++)
		third_tier |= pool_has_tier(pools[i], 3);
	table = table_new(
		third_tier ?
			"VOLUME|>SIZE|>TIER 1|>TIER 2|>TIER 3|PLACEMENT|>LATENCY|TARGET" :
			"VOLUME|>SIZE|>TIER 1|>TIER 2|PLACEMENT|>LATENCY|TARGET");
	for (size_t i = 0; i < count; i++) {
		for (unsigned int v = 0; v < pools[i]->nr_volumes; v++)
			add_volume_row(table, pools[i], &pools[i]->volume[v],
				       third_tier);
	}
	return table_print(table);
}

/* What is missing or infinite becomes null. */
static void add_figures(struct json_object *object, const struct figure *figure,
			dev_t devno, unsigned int tier)
{
	for (; figure->file; figure++) {
		struct reading reading = figure_read(figure, devno, tier);
		char *end;
		u64 whole = strtoull(reading.text, &end, 10);

		if (end == reading.text)
			json_add_string(object, figure->file, NULL);
		else if (*end)
			json_add_double(object, figure->file,
					strtod(reading.text, NULL));
		else
			json_add_u64(object, figure->file, whole);
	}
}

static void add_device(struct json_object *object, dev_t devno)
{
	json_add_string(object, "device",
			devno ? device_name(devno).text : NULL);
}

void volumes_to_json(const struct pool *pool, struct json_object *array)
{
	for (unsigned int v = 0; v < pool->nr_volumes; v++) {
		struct json_object *object = json_add_object(array, NULL);
		const struct pool_volume *volume = &pool->volume[v];

		json_add_string(object, "pool", pool->name);
		json_add_string(object, "name", volume->name);
		add_device(object, volume->devno);
		json_add_u64(object, "bytes", volume->bytes);
		json_add_u64(object, "used_bytes", volume_used(volume));
		json_add_u64(object, "tier1_held_bytes", volume->tier_bytes[1]);
		json_add_u64(object, "tier2_held_bytes", volume->tier_bytes[2]);
		json_add_u64(object, "tier3_held_bytes", volume->tier_bytes[3]);
		json_add_string(object, "placement", volume->placement);
		json_add_u64(object, "latency_target_us", volume->target_us);
		json_add_string(object, "target_state", volume->target_state);
		json_add_u64(object, "measured_latency_us",
			     volume->measured_us);
		add_figures(object, volume_figures, volume->devno, 0);
	}
}

static void member_to_json(const struct pool_member *member,
			   struct json_object *object)
{
	json_add_string(object, "uuid", member->uuid);
	json_add_u64(object, "tier", member->tier);
	add_device(object, member->devno);
	json_add_string(object, "state", member->state);
	json_add_u64(object, "bytes", member->bytes);
	json_add_u64(object, "used_bytes", member->used_bytes);
	json_add_u64(object, "errors", member->errors);
	json_add_string(object, "metadata",
			strcmp(member->metadata, "-") ? member->metadata :
							NULL);
}

void pool_to_json(const struct pool *pool, struct json_object *object)
{
	struct json_object *array;
	unsigned int t;

	json_add_string(object, "name", pool->name);
	json_add_string(object, "uuid", pool->uuid);
	add_device(object, pool->devno);
	json_add_string(object, "mode", pool->mode);
	json_add_string(object, "health", pool->health);
	add_figures(object, pool_figures, pool->devno, 0);

	array = json_add_array(object, "tiers");
	for_each_tier(pool, t) {
		struct json_object *tier = json_add_object(array, NULL);

		json_add_u64(tier, "tier", t);
		add_figures(tier, tier_figures, pool->devno, t);
	}
	array = json_add_array(object, "members");
	for (unsigned int m = 0; m < pool->nr_members; m++)
		member_to_json(&pool->member[m], json_add_object(array, NULL));
	volumes_to_json(pool, json_add_array(object, "volumes"));
}
