/* Finding one's way in JSON that is known to be well formed. */
#include "evr/base/json.h"
#include "evr/base/number.h"

enum json_kind json_kind_of(struct text value)
{
    switch (value.length > 0 ? value.bytes[0] : '\0') {
    case '\0':
        return JSON_KIND_ABSENT;
    case 'n':
        return JSON_KIND_NULL;
    case 't':
    case 'f':
        return JSON_KIND_BOOLEAN;
    case '"':
        return JSON_KIND_STRING;
    case '[':
        return JSON_KIND_ARRAY;
    case '{':
        return JSON_KIND_OBJECT;
    default:
        return JSON_KIND_NUMBER;
    }
}

/* From an opening quote to just past the closing one. */
static const char *skip_string(const char *at)
{
    for (at++; *at != '"'; at++) {
        at += *at == '\\';
    }
    return at + 1;
}

static const char *skip_container(const char *at)
{
    size_t depth = 0;
    do {
        if (*at == '"') {
            at = skip_string(at);
            continue;
        }
        depth += *at == '{' || *at == '[';
        depth -= *at == '}' || *at == ']';
        at++;
    } while (depth > 0);
    return at;
}

static bool is_between_values(char byte)
{
    return (unsigned char)byte <= ' ' || byte == ',' || byte == ':';
}

static struct json_cursor cursor_inside(struct text value, enum json_kind kind)
{
    if (json_kind_of(value) != kind) {
        return (struct json_cursor){0};
    }
    return (struct json_cursor){value.bytes + 1, value.bytes + value.length - 1};
}

struct json_cursor json_items(struct text array)
{
    return cursor_inside(array, JSON_KIND_ARRAY);
}

struct json_cursor json_members(struct text object)
{
    return cursor_inside(object, JSON_KIND_OBJECT);
}

bool json_next_item(struct json_cursor *cursor, struct text *item)
{
    const char *start = cursor->at;
    while (start != cursor->end && is_between_values(*start)) {
        start++;
    }
    if (start == cursor->end) {
        return false;
    }
    const char *at = start;
    if (*at == '"') {
        at = skip_string(at);
    } else if (*at == '{' || *at == '[') {
        at = skip_container(at);
    } else {
        while (at != cursor->end && !is_between_values(*at)) {
            at++;
        }
    }
    *item = (struct text){start, (size_t)(at - start)};
    cursor->at = at;
    return true;
}

bool json_next_member(struct json_cursor *cursor, struct text *name, struct text *value)
{
    return json_next_item(cursor, name) && json_next_item(cursor, value);
}

struct text json_member(struct text object, struct text name)
{
    struct json_cursor cursor = json_members(object);
    for (struct text key, value; json_next_member(&cursor, &key, &value);) {
        if (key.length >= name.length + 2 && json_compare_string(key, name) == 0) {
            return value;
        }
    }
    return (struct text){0};
}

static struct text item_at(struct text array, struct text token)
{
    uint64_t index;
    if (number_parse_count(token, &index)) {
        struct json_cursor cursor = json_items(array);
        for (struct text item; json_next_item(&cursor, &item); index--) {
            if (index == 0) {
                return item;
            }
        }
    }
    return (struct text){0};
}

static struct text member_at(struct text object, struct text token)
{
    char name[512];
    size_t length = 0;
    if (token.length > sizeof name) {
        return json_member(object, token);
    }
    for (size_t at = 0; at < token.length; at++) {
        bool escaped = token.bytes[at] == '~' && at + 1 < token.length;
        name[length++] = (char)(!escaped ? token.bytes[at] : token.bytes[++at] == '1' ? '/' : '~');
    }
    return json_member(object, (struct text){name, length});
}

struct text json_pointer(struct text value, struct text pointer)
{
    struct text token;
    if (text_split(&pointer, '/', &token) && token.length > 0) {
        return (struct text){0};
    }
    while (text_split(&pointer, '/', &token)) {
        value = json_kind_of(value) == JSON_KIND_ARRAY ? item_at(value, token)
                                                       : member_at(value, token);
    }
    return value;
}

bool json_read_number(struct text value, double *number)
{
    return json_kind_of(value) == JSON_KIND_NUMBER && number_parse(value, number);
}

void json_write_compact(struct buffer *out, struct text value)
{
    if (value.length == 0) {
        return;
    }
    const char *end = value.bytes + value.length;
    const char *run = value.bytes;
    for (const char *at = run; at < end;) {
        if (*at == '"') {
            at = skip_string(at);
        } else if ((unsigned char)*at++ <= ' ') {
            buffer_append(out, (struct text){run, (size_t)(at - 1 - run)});
            run = at;
        }
    }
    buffer_append(out, (struct text){run, (size_t)(end - run)});
}
