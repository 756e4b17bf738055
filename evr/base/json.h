/*
 * JSON as slices of the original bytes, so that numbers keep their digits and a hit allocates
 * nothing. (Documents that are built as trees use jansson.) Only json_check accepts
 * arbitrary bytes; every other function takes a value that it has passed, a part of one, or the
 * absent slice.
 */
#pragma once

#include "evr/base/buffer.h"
#include "evr/base/error.h"

#define JSON_MAX_DEPTH 64

enum json_kind {
    JSON_KIND_ABSENT,
    JSON_KIND_NULL,
    JSON_KIND_BOOLEAN,
    JSON_KIND_NUMBER,
    JSON_KIND_STRING,
    JSON_KIND_ARRAY,
    JSON_KIND_OBJECT,
};

/* Checks that `document` is one JSON value in UTF-8, and gives it without surrounding space. */
bool json_check(struct text document, struct text *value, struct error *error);

/* The same for the first of several values, from `*offset`, which moves past it. */
bool json_check_next(struct text document, size_t *offset, struct text *value, struct error *error);

enum json_kind json_kind_of(struct text value);

/* Walks an array or an object; over anything else it yields nothing. */
struct json_cursor {
    const char *at;
    const char *end;
};

struct json_cursor json_items(struct text array);
bool json_next_item(struct json_cursor *cursor, struct text *item);
struct json_cursor json_members(struct text object);
/* `name` is a JSON string, with its quotes. */
bool json_next_member(struct json_cursor *cursor, struct text *name, struct text *value);

/* The first member of that name, or the absent slice. */
struct text json_member(struct text object, struct text name);

/* What an RFC 6901 pointer names, or the absent slice. */
struct text json_pointer(struct text value, struct text pointer);

/* False if the value is no number, or too large for a double. */
bool json_read_number(struct text value, double *number);

/* Appends the bytes that a JSON string stands for. */
void json_read_string(struct text string, struct buffer *out);

/* Orders a JSON string, as if decoded, against plain bytes. */
int json_compare_string(struct text string, struct text plain);

/* Orders two JSON strings, as if decoded. */
int json_compare_strings(struct text a, struct text b);

/* Appends plain bytes as a JSON string. Bytes that are not UTF-8 become U+FFFD. */
void json_write_string(struct buffer *out, struct text plain);

/* Appends a value without the space between its tokens. */
void json_write_compact(struct buffer *out, struct text value);
