/* Making features from JSON, and from other features. */

#include "evr/query/feature_layout.h"

#include <stdlib.h>

/* A feature's members, each a checked JSON value or absent. */
struct members {
    struct text id;
    struct text geometry;
    struct text properties;
    struct text others; /* an object whose foreign members are kept */
};

/* The class in the top two bits, then as much of the id as fits, in an order-preserving form. */
static bool rank_id(struct text id, uint64_t *rank, struct error *error)
{
    enum id_class class = id_class_of(id);
    uint64_t bits = 0;
    if (class == ID_NUMBER) {
        double number;
        if (!json_read_number(id, &number)) {
            return error_set(error, ERROR_INVALID, "the id %.*s is too large", TEXT_SHOWN(id));
        }
        number += 0.0; /* -0 is 0 */
        memcpy(&bits, &number, sizeof bits);
        bits = number < 0 ? ~bits : bits | UINT64_C(1) << 63;
    } else if (class == ID_STRING) {
        char storage[128];
        struct buffer plain = buffer_on(storage, sizeof storage);
        json_read_string(id, &plain);
        for (size_t i = 0; i < sizeof bits; i++) {
            bits = bits << 8 | (i < plain.length ? (unsigned char)plain.bytes[i] : 0U);
        }
        bool failed = plain.failed;
        buffer_free(&plain);
        if (failed) {
            return error_memory(error);
        }
    }
    *rank = (uint64_t) class << 62 | bits >> 2;
    return true;
}

static bool read_point(struct text geometry, struct point *point)
{
    struct json_cursor cursor = json_items(json_member(geometry, TEXT("coordinates")));
    struct text x;
    struct text y;
    return json_compare_string(json_member(geometry, TEXT("type")), TEXT("Point")) == 0 &&
           json_next_item(&cursor, &x) && json_next_item(&cursor, &y) &&
           json_read_number(x, &point->x) && json_read_number(y, &point->y);
}

static bool place(struct feature *feature, struct text geometry, struct error *error)
{
    feature->kind = FEATURE_UNPLACED;
    if (json_kind_of(geometry) <= JSON_KIND_NULL) {
        return true;
    }
    if (read_point(geometry, &feature->position)) {
        feature->kind = FEATURE_POINT;
        return true;
    }
    struct shape *shape = shape_parse(geometry, error);
    if (!shape) {
        return false;
    }
    if (box_is_empty(shape_bounds(shape))) {
        shape_free(shape);
    } else {
        feature->kind = FEATURE_SHAPE;
        feature->shape = shape;
    }
    return true;
}

static bool is_named(struct text name, const char *plain)
{
    return json_compare_string(name, text_of(plain)) == 0;
}

/* A `distance` belongs to the position that it was measured from, so it is not kept. */
static bool is_foreign(struct text name)
{
    return !is_named(name, "type") && !is_named(name, "id") && !is_named(name, "geometry") &&
           !is_named(name, "properties") && !is_named(name, "distance");
}

static void write_member(struct buffer *out, struct text name, struct text value)
{
    buffer_append(out, out->length > 1 ? TEXT(",") : TEXT(""));
    buffer_append(out, name);
    buffer_append_char(out, ':');
    json_write_compact(out, value);
}

/* Returns where the properties begin. */
static size_t write_members(struct buffer *out, const struct members *members)
{
    buffer_append(out, TEXT(FEATURE_OPENING));
    if (members->id.bytes) {
        buffer_append(out, TEXT(FEATURE_ID));
        buffer_append(out, members->id);
    }
    buffer_append(out, TEXT(FEATURE_GEOMETRY));
    json_write_compact(out, members->geometry.bytes ? members->geometry : TEXT("null"));
    struct json_cursor cursor = json_members(members->others);
    for (struct text name, value; json_next_member(&cursor, &name, &value);) {
        if (is_foreign(name)) {
            write_member(out, name, value);
        }
    }
    buffer_append(out, TEXT(FEATURE_PROPERTIES));
    size_t properties_at = out->length;
    json_write_compact(out, members->properties.bytes ? members->properties : TEXT("null"));
    buffer_append_char(out, '}');
    return properties_at;
}

static bool check_members(struct members *members, struct error *error)
{
    if (json_kind_of(members->id) <= JSON_KIND_NULL) {
        members->id = (struct text){0};
    } else if (id_class_of(members->id) == ID_ABSENT || members->id.length > UINT16_MAX) {
        return error_set(error, ERROR_INVALID,
                         "a feature's id must be a number, or a string of under 64 KiB");
    }
    /* PHP writes an empty object as []. */
    enum json_kind kind = json_kind_of(members->properties);
    if (kind > JSON_KIND_NULL && kind != JSON_KIND_OBJECT && !text_is(members->properties, "[]")) {
        return error_set(error, ERROR_INVALID, "a feature's properties must be an object or null");
    }
    return true;
}

static struct feature *copy_out(const struct buffer *json, struct error *error)
{
    if (json->length > UINT32_MAX) {
        error_format(error, ERROR_TOO_LARGE, "a feature is larger than the limit of 4 GiB");
        return NULL;
    }
    struct feature *feature = json->failed ? NULL : malloc(feature_allocation_size(json->length));
    if (!feature) {
        error_memory(error);
        return NULL;
    }
    memcpy(feature->json, json->bytes, json->length);
    atomic_init(&feature->references, 1);
    feature->length = (uint32_t)json->length;
    return feature;
}

static struct feature *build(struct members members, struct error *error)
{
    uint64_t rank = 0;
    if (!check_members(&members, error) || !rank_id(members.id, &rank, error)) {
        return NULL;
    }
    char storage[1024];
    struct buffer json = buffer_on(storage, sizeof storage);
    size_t properties_at = write_members(&json, &members);
    struct feature *feature = copy_out(&json, error);
    buffer_free(&json);
    if (!feature || !place(feature, members.geometry, error)) {
        free(feature);
        return NULL;
    }
    feature->id_rank = rank;
    feature->id_length = (uint16_t)members.id.length;
    feature->properties_at = (uint32_t)properties_at;
    return feature;
}

struct feature *feature_parse(struct text object, struct error *error)
{
    struct members members = {0};
    struct text type = {0};
    struct json_cursor cursor = json_members(object);
    for (struct text name, value; json_next_member(&cursor, &name, &value);) {
        if (is_named(name, "type")) {
            type = value;
        } else if (is_named(name, "id")) {
            members.id = value;
        } else if (is_named(name, "geometry")) {
            members.geometry = value;
        } else if (is_named(name, "properties")) {
            members.properties = value;
        } else {
            members.others = object;
        }
    }
    if (type.bytes ? !is_named(type, "Feature") : !members.geometry.bytes) {
        error_format(error, ERROR_INVALID, "not a GeoJSON Feature: %.*s", TEXT_SHOWN(object));
        return NULL;
    }
    return build(members, error);
}

struct feature *feature_assemble(struct text id, struct text geometry, struct text properties,
                                 struct error *error)
{
    return build((struct members){.id = id, .geometry = geometry, .properties = properties}, error);
}

static struct text member_named(struct text object, struct text name)
{
    struct json_cursor cursor = json_members(object);
    for (struct text key, value; json_next_member(&cursor, &key, &value);) {
        if (json_compare_strings(key, name) == 0) {
            return value;
        }
    }
    return (struct text){0};
}

static void write_merged(struct buffer *out, struct text properties, struct text changes)
{
    buffer_append_char(out, '{');
    struct json_cursor cursor = json_members(properties);
    for (struct text name, value; json_next_member(&cursor, &name, &value);) {
        struct text changed = member_named(changes, name);
        write_member(out, name, changed.bytes ? changed : value);
    }
    cursor = json_members(changes);
    for (struct text name, value; json_next_member(&cursor, &name, &value);) {
        if (!member_named(properties, name).bytes) {
            write_member(out, name, value);
        }
    }
    buffer_append_char(out, '}');
}

struct feature *feature_with_properties(const struct feature *feature, struct text changes,
                                        struct error *error)
{
    struct buffer merged = {0};
    write_merged(&merged, feature_properties(feature), changes);
    struct members members = {feature_id(feature), feature_geometry(feature), buffer_text(&merged),
                              feature_json(feature)};
    struct feature *changed = !merged.failed || error_memory(error) ? build(members, error) : NULL;
    buffer_free(&merged);
    return changed;
}

struct feature *feature_select(const struct feature *feature, const char *selection,
                               struct error *error)
{
    if (!selection) {
        return feature_retain(feature);
    }
    char storage[1024];
    struct buffer json = buffer_on(storage, sizeof storage);
    feature_write(&json, feature, selection, NAN);
    struct feature *selected =
        !json.failed || error_memory(error) ? feature_parse(buffer_text(&json), error) : NULL;
    buffer_free(&json);
    return selected;
}
