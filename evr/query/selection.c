#include "evr/query/selection.h"

#include "evr/base/buffer.h"

#include <stdlib.h>

#define SELECTION_MAX_NAMES 256

bool selection_next(struct text *rest, struct text *name)
{
    return rest->length > 0 && text_split(rest, ',', name);
}

bool selection_has(const char *selection, struct text name)
{
    for (struct text rest = text_of(selection), listed; selection_next(&rest, &listed);) {
        if (text_equal(listed, name)) {
            return true;
        }
    }
    return !selection;
}

bool selection_covers(const char *outer, const char *inner)
{
    if (!outer || !inner) {
        return !outer;
    }
    for (struct text rest = text_of(inner), name; selection_next(&rest, &name);) {
        if (!selection_has(outer, name)) {
            return false;
        }
    }
    return true;
}

bool selection_equal(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

static bool can_be_listed(struct text name)
{
    return name.length > 0 && !memchr(name.bytes, ',', name.length) &&
           !memchr(name.bytes, '\0', name.length) && text_trim(name).length == name.length;
}

static void append_name(struct buffer *out, struct text name)
{
    buffer_append(out, out->length > 0 ? TEXT(",") : TEXT(""));
    buffer_append(out, name);
}

bool selection_add(char **selection, struct text name)
{
    if (selection_has(*selection, name)) {
        return true;
    }
    if (!can_be_listed(name)) {
        return selection_add_all(selection, NULL); /* only "everything" includes such a name */
    }
    struct buffer out = {0};
    bool added = false;
    for (struct text rest = text_of(*selection), listed; selection_next(&rest, &listed);) {
        if (!added && text_compare(name, listed) < 0) {
            append_name(&out, name);
            added = true;
        }
        append_name(&out, listed);
    }
    if (!added) {
        append_name(&out, name);
    }
    char *grown = buffer_take(&out);
    if (grown) {
        free(*selection);
        *selection = grown;
    }
    return grown != NULL;
}

bool selection_add_all(char **selection, const char *other)
{
    if (!other) {
        free(*selection);
        *selection = NULL;
    }
    for (struct text rest = text_of(other), name; selection_next(&rest, &name);) {
        if (!selection_add(selection, name)) {
            return false;
        }
    }
    return true;
}

static bool add_listed(char **selection, struct text list, struct error *error)
{
    size_t count = 0;
    for (struct text rest = list, name; list.length > 0 && text_split(&rest, ',', &name);) {
        name = text_trim(name);
        if (!can_be_listed(name) || !text_is_utf8(name)) {
            return error_set(error, ERROR_INVALID, "properties: a name is empty or is not text");
        }
        if (++count > SELECTION_MAX_NAMES) {
            return error_set(error, ERROR_INVALID, "properties: more names than the limit of %d",
                             SELECTION_MAX_NAMES);
        }
        if (!selection_add(selection, name)) {
            return error_memory(error);
        }
    }
    return true;
}

char *selection_parse(struct text list, struct error *error)
{
    char *selection = text_copy(TEXT(""));
    if (selection ? add_listed(&selection, list, error) : error_memory(error)) {
        return selection;
    }
    free(selection);
    return NULL;
}
