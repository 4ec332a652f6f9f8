// SPDX-License-Identifier: GPL-2.0
#include <zlib.h>

#include "trace/names.h"

static u32 *bucket_of(const struct names *names, struct span name)
{
	u32 mask = 2 * names->capacity - 1;
	u32 at = crc32_z(0, (const u8 *)name.at, name.len) & mask;

	while (names->buckets[at] &&
	       !span_equal(names->list[names->buckets[at] - 1], name))
		at = (at + 1) & mask;
	return &names->buckets[at];
}

static bool grow(struct names *names)
{
	size_t capacity = names->capacity ? 2 * (size_t)names->capacity : 64;
	struct span *list = reallocarray(names->list, capacity, sizeof(*list));
	u32 *buckets;

	if (!list)
		return false;
	names->list = list;
	buckets = calloc(2 * capacity, sizeof(*buckets));
	if (!buckets)
		return false;
	free(names->buckets);
	names->buckets = buckets;
	names->capacity = capacity;
	for (u32 i = 0; i < names->count; i++)
		*bucket_of(names, list[i]) = i + 1;
	return true;
}

long names_intern(struct names *names, struct span name)
{
	u32 *bucket;

	if (names->count && span_equal(names->list[names->last_found], name))
		return names->last_found;
	if (names->count == names->capacity && !grow(names))
		return -1;
	bucket = bucket_of(names, name);
	if (!*bucket) {
		char *copy = malloc(name.len + 1);

		if (!copy)
			return -1;
		memcpy(copy, name.at, name.len);
		names->list[names->count] = (struct span){ copy, name.len };
		names->bytes += name.len;
		*bucket = ++names->count;
	}
	names->last_found = *bucket - 1;
	return names->last_found;
}

void names_free(struct names *names)
{
	for (u32 i = 0; i < names->count; i++)
		free((void *)names->list[i].at);
	free(names->list);
	free(names->buckets);
}
