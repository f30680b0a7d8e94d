/* SPDX-License-Identifier: GPL-2.0 */
/* Building JSON with json-c.  These exit if there is no memory. */
#ifndef XSCTL_JSON_H
#define XSCTL_JSON_H

#include <json-c/json.h>

#include "../common/common.h"

/* Each adds @key to an object or, if @key is NULL, an element to an array. */
void json_put_number(struct json_object *to, const char *key, u64 value);
void json_put_bool(struct json_object *to, const char *key, bool value);
void json_put_null(struct json_object *to, const char *key);
struct json_object *json_put_object(struct json_object *to, const char *key);
struct json_object *json_put_array(struct json_object *to, const char *key);

/* Escapes as printable() does, so the result is valid whatever the bytes.  Empty is null. */
void json_put_string(struct json_object *to, const char *key, const char *value);

/* A negative @value is null. */
void json_put_index(struct json_object *to, const char *key, int value);

/* A new document, and its end: printed to standard output and freed. */
struct json_object *json_begin(void);
void json_end(struct json_object *root);

#endif
