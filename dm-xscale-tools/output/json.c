// SPDX-License-Identifier: GPL-2.0
#include "json.h"

/* Rises only if a key is removed or changes its meaning. */
#define JSON_FORMAT	1

static struct json_object *put(struct json_object *to, const char *key, struct json_object *value)
{
	if (key ? json_object_object_add(to, key, value) : json_object_array_add(to, value))
		must(NULL);
	return value;
}

void json_put_number(struct json_object *to, const char *key, u64 value)
{
	put(to, key, must(json_object_new_uint64(value)));
}

void json_put_bool(struct json_object *to, const char *key, bool value)
{
	put(to, key, must(json_object_new_boolean(value)));
}

void json_put_null(struct json_object *to, const char *key)
{
	put(to, key, NULL);
}

struct json_object *json_put_object(struct json_object *to, const char *key)
{
	return put(to, key, must(json_object_new_object()));
}

struct json_object *json_put_array(struct json_object *to, const char *key)
{
	return put(to, key, must(json_object_new_array()));
}

void json_put_string(struct json_object *to, const char *key, const char *value)
{
	put(to, key, value[0] ? must(json_object_new_string(printable(value).s)) : NULL);
}

void json_put_index(struct json_object *to, const char *key, int value)
{
	put(to, key, value < 0 ? NULL : must(json_object_new_int(value)));
}

struct json_object *json_begin(void)
{
	struct json_object *root = must(json_object_new_object());

	json_put_number(root, "format", JSON_FORMAT);
	return root;
}

void json_end(struct json_object *root)
{
	const int flags = JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED |
			  JSON_C_TO_STRING_NOSLASHESCAPE;

	puts(must((void *)json_object_to_json_string_ext(root, flags)));
	json_object_put(root);
}
