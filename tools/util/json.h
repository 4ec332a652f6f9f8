/* SPDX-License-Identifier: GPL-2.0 */
/* Builds JSON with json-c. json_print() reports any lack of memory. */
#ifndef TIERCTL_UTIL_JSON_H
#define TIERCTL_UTIL_JSON_H

#include "util/message.h"

struct json_object;

struct json_object *json_root(void);

/* These add to an object under @key, or with a NULL key to an array. */
struct json_object *json_add_object(struct json_object *to, const char *key);
struct json_object *json_add_array(struct json_object *to, const char *key);
/* NULL text and numbers that are not finite become null. */
void json_add_string(struct json_object *to, const char *key, const char *text);
void json_add_double(struct json_object *to, const char *key, double value);
void json_add_u64(struct json_object *to, const char *key, u64 value);
/* null unless it is @known. */
void json_add_known(struct json_object *to, const char *key, u64 value,
		    bool known);
void json_add_bool(struct json_object *to, const char *key, bool value);

/* To standard output. Frees the tree. */
int json_print(struct json_object *root);

#endif
