/* HTTP header fields, in order. Names match in any case. Start from {0}. */
#pragma once

#include "evr/base/buffer.h"
#include "evr/base/error.h"

struct header {
    char *name;
    char *value;
};

struct header_list {
    struct header *items;
    size_t count;
    size_t capacity;
};

/*
 * Copies both. A name that is not a token, or a value with a control character, is ERROR_INVALID;
 * the message never shows the value.
 */
bool header_list_add(struct header_list *list, struct text name, struct text value,
                     struct error *error);

/* The same, from "Name: value". */
bool header_list_add_line(struct header_list *list, struct text line, struct error *error);

/* Appends copies of all of `other`, which may be NULL. */
bool header_list_add_all(struct header_list *list, const struct header_list *other,
                         struct error *error);

/* The first value of that name, or NULL. The list may be NULL. */
const char *header_list_get(const struct header_list *list, const char *name);

/* Appends every value of that name, joined by ", ". False if there is none. */
bool header_list_join(const struct header_list *list, const char *name, struct buffer *out);

void header_list_free(struct header_list *list);
