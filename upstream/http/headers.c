#include "upstream/http/headers.h"

#include "evr/base/array.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

static bool is_token(struct text name)
{
    for (size_t i = 0; i < name.length; i++) {
        unsigned char byte = (unsigned char)name.bytes[i];
        if (!isalnum(byte) && (byte == '\0' || !strchr("!#$%&'*+-.^_`|~", byte))) {
            return false;
        }
    }
    return name.length > 0;
}

static bool has_control_character(struct text value)
{
    for (size_t i = 0; i < value.length; i++) {
        if (iscntrl((unsigned char)value.bytes[i]) && value.bytes[i] != '\t') {
            return true;
        }
    }
    return false;
}

bool header_list_add(struct header_list *list, struct text name, struct text value,
                     struct error *error)
{
    if (!is_token(name)) {
        return error_set(error, ERROR_INVALID,
                         "a header's name is empty, or has a space or a separator in it");
    }
    if (has_control_character(value)) {
        return error_set(error, ERROR_INVALID, "the header %.*s has a control character in it",
                         TEXT_SHOWN(name));
    }
    struct header header = {text_copy(name), text_copy(value)};
    if (header.name && header.value && array_push(list, header)) {
        return true;
    }
    free(header.name);
    free(header.value);
    return error_memory(error);
}

bool header_list_add_line(struct header_list *list, struct text line, struct error *error)
{
    const char *colon = line.length > 0 ? memchr(line.bytes, ':', line.length) : NULL;
    if (!colon) {
        return error_set(error, ERROR_INVALID, "a header is not of the form \"Name: value\"");
    }
    struct text name = {line.bytes, (size_t)(colon - line.bytes)};
    struct text value = {colon + 1, line.length - name.length - 1};
    return header_list_add(list, text_trim(name), text_trim(value), error);
}

bool header_list_add_all(struct header_list *list, const struct header_list *other,
                         struct error *error)
{
    for (size_t i = 0; other && i < other->count; i++) {
        const struct header *header = &other->items[i];
        if (!header_list_add(list, text_of(header->name), text_of(header->value), error)) {
            return false;
        }
    }
    return true;
}

const char *header_list_get(const struct header_list *list, const char *name)
{
    for (size_t i = 0; list && i < list->count; i++) {
        if (strcasecmp(list->items[i].name, name) == 0) {
            return list->items[i].value;
        }
    }
    return NULL;
}

bool header_list_join(const struct header_list *list, const char *name, struct buffer *out)
{
    bool found = false;
    for (size_t i = 0; list && i < list->count; i++) {
        if (strcasecmp(list->items[i].name, name) == 0) {
            buffer_append_string(out, found ? ", " : "");
            buffer_append_string(out, list->items[i].value);
            found = true;
        }
    }
    return found;
}

void header_list_free(struct header_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        free(list->items[i].name);
        free(list->items[i].value);
    }
    free(list->items);
    *list = (struct header_list){0};
}
