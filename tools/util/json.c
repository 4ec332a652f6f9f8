// SPDX-License-Identifier: GPL-2.0
#include "util/json.h"

#include <json-c/json.h>
#include <math.h>

static bool incomplete;

static int attach(struct json_object *to, const char *key,
		  struct json_object *value)
{
	if (to && !(key ? json_object_object_add(to, key, value) :
			  json_object_array_add(to, value)))
		return 0;
	json_object_put(value);
	incomplete = true;
	return -1;
}

static struct json_object *add(struct json_object *to, const char *key,
			       struct json_object *value)
{
	incomplete |= !value;
	return attach(to, key, value) ? NULL : value;
}

struct json_object *json_root(void)
{
	return json_object_new_object();
}

struct json_object *json_add_object(struct json_object *to, const char *key)
{
	return add(to, key, json_object_new_object());
}

struct json_object *json_add_array(struct json_object *to, const char *key)
{
	return add(to, key, json_object_new_array());
}

/* The length of the UTF-8 character at @text, or 0 if there is none. */
static size_t character_length(const u8 *text)
{
	static const u32 least[] = { 0, 0, 0x80, 0x800, 0x10000 };
	size_t length = __builtin_clz(~((u32)*text << 24));
	u32 code = *text & 0x7f >> length;

	if (length < 2 || length > 4)
		return !length;
	for (size_t i = 1; i < length; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (text[i] & 0x3f);
	}
	if (code < least[length] || code > 0x10ffff || code >> 11 == 0x1b)
		return 0;
	return length;
}

void json_add_string(struct json_object *to, const char *key, const char *text)
{
	char *valid = text ? strdup(text) : NULL;

	if (!valid) {
		incomplete |= !!text;
		attach(to, key, NULL);
		return;
	}
	/* json-c passes on any bytes, and parsers refuse all but UTF-8. */
	for (char *at = valid; *at; at += character_length((u8 *)at)) {
		if (!character_length((u8 *)at))
			*at = '?';
	}
	add(to, key, json_object_new_string(valid));
	free(valid);
}

void json_add_double(struct json_object *to, const char *key, double value)
{
	char text[32];

	snprintf(text, sizeof(text), "%.9g", value);
	if (isfinite(value))
		add(to, key, json_object_new_double_s(value, text));
	else
		attach(to, key, NULL);
}

void json_add_u64(struct json_object *to, const char *key, u64 value)
{
	add(to, key, json_object_new_uint64(value));
}

void json_add_known(struct json_object *to, const char *key, u64 value,
		    bool known)
{
	if (known)
		json_add_u64(to, key, value);
	else
		attach(to, key, NULL);
}

void json_add_bool(struct json_object *to, const char *key, bool value)
{
	add(to, key, json_object_new_boolean(value));
}

int json_print(struct json_object *root)
{
	const int style = JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED |
			  JSON_C_TO_STRING_NOSLASHESCAPE;
	const char *text = NULL;

	if (root && !incomplete)
		text = json_object_to_json_string_ext(root, style);
	if (text)
		puts(text);
	json_object_put(root);
	return text ? 0 : fail_memory();
}
