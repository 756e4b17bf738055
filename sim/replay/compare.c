#include "sim/replay/compare.h"

#include "evr/base/json.h"
#include "evr/base/number.h"
#include "evr/query/feature.h"

static bool matches_pattern(struct text pointer, struct text pattern)
{
    struct text step;
    struct text wanted;
    while (text_split(&pattern, '/', &wanted)) {
        if (!text_split(&pointer, '/', &step) ||
            !(text_is(wanted, "*") || text_equal(step, wanted))) {
            return false;
        }
    }
    return !text_split(&pointer, '/', &step);
}

static bool is_ignored(const struct comparison *comparison, const struct buffer *where)
{
    for (size_t i = 0; i < comparison->ignored_count; i++) {
        if (matches_pattern(buffer_text(where), text_of(comparison->ignored[i]))) {
            return true;
        }
    }
    return false;
}

static void append_name(struct buffer *where, struct text name)
{
    char storage[128];
    struct buffer plain = buffer_on(storage, sizeof(storage));
    json_read_string(name, &plain);
    buffer_append_char(where, '/');
    for (size_t i = 0; i < plain.length; i++) {
        char byte = plain.bytes[i];
        buffer_append(where, byte == '~'   ? TEXT("~0")
                             : byte == '/' ? TEXT("~1")
                                           : (struct text){&byte, 1});
    }
    where->failed |= plain.failed;
    buffer_free(&plain);
}

static bool compare_values(const struct comparison *comparison, struct text a, struct text b,
                           struct buffer *where);

static bool compare_arrays(const struct comparison *comparison, struct text a, struct text b,
                           struct buffer *where)
{
    struct json_cursor cursors[2] = {json_items(a), json_items(b)};
    size_t length = where->length;
    for (size_t index = 0;; index++) {
        struct text items[2];
        bool more = json_next_item(&cursors[0], &items[0]);
        if (more != json_next_item(&cursors[1], &items[1])) {
            return false;
        }
        if (!more) {
            return true;
        }
        buffer_append_char(where, '/');
        number_write_count(where, index);
        if (!compare_values(comparison, items[0], items[1], where)) {
            return false;
        }
        where->length = length;
    }
}

/* Looks from `cursor` on and then from the start: members in the same order are found at once. */
static struct text find_member(struct text object, struct json_cursor *cursor, struct text name)
{
    for (int round = 0; round < 2; round++) {
        for (struct text key, value; json_next_member(cursor, &key, &value);) {
            if (json_compare_strings(key, name) == 0) {
                return value;
            }
        }
        *cursor = json_members(object);
    }
    return (struct text){0};
}

/* Checks each member of `a` against `b`; with `only_missing`, just those that `b` lacks. */
static bool compare_members(const struct comparison *comparison, struct text a, struct text b,
                            bool only_missing, struct buffer *where)
{
    struct json_cursor own = json_members(a);
    struct json_cursor others = json_members(b);
    size_t length = where->length;
    for (struct text name, value; json_next_member(&own, &name, &value);) {
        struct text other = find_member(b, &others, name);
        if (only_missing && other.bytes) {
            continue;
        }
        append_name(where, name);
        if (!compare_values(comparison, value, other, where)) {
            return false;
        }
        where->length = length;
    }
    return true;
}

static bool compare_numbers(const struct comparison *comparison, struct text a, struct text b)
{
    double left = 0;
    double right = 0;
    if (!json_read_number(a, &left) || !json_read_number(b, &right)) {
        return false;
    }
    /* The order of ids also tells apart integers too long for a double. */
    return comparison->tolerance > 0 ? fabs(left - right) <= comparison->tolerance
                                     : feature_compare_ids(a, b) == 0;
}

static bool compare_values(const struct comparison *comparison, struct text a, struct text b,
                           struct buffer *where)
{
    if ((b.bytes && text_equal(a, b)) || is_ignored(comparison, where)) {
        return true;
    }
    if (json_kind_of(a) != json_kind_of(b)) {
        return false;
    }
    switch (json_kind_of(a)) {
    case JSON_KIND_ARRAY:
        return compare_arrays(comparison, a, b, where);
    case JSON_KIND_OBJECT:
        return compare_members(comparison, a, b, false, where) &&
               compare_members(comparison, b, a, true, where);
    case JSON_KIND_STRING:
        return json_compare_strings(a, b) == 0;
    case JSON_KIND_NUMBER:
        return compare_numbers(comparison, a, b);
    default:
        return false;
    }
}

bool compare_bodies(const struct comparison *comparison, struct text a, struct text b,
                    struct buffer *where)
{
    struct text left;
    struct text right;
    return text_equal(a, b) || (json_check(a, &left, NULL) && json_check(b, &right, NULL) &&
                                compare_values(comparison, left, right, where));
}
