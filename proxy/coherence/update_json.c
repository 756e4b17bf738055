#include "proxy/coherence/update_json.h"

#include "evr/base/array.h"
#include "evr/base/json.h"
#include "proxy/coherence/places.h"

#define MEMBERS_MAX 6

static const struct {
    const char *name;
    const char *members[MEMBERS_MAX];
} forms[] = {
    [UPDATE_INVALIDATE] = {"invalidate", {"collection", "op", "bbox"}},
    [UPDATE_PUT] = {"put", {"collection", "op", "feature", "old"}},
    [UPDATE_DELETE] = {"delete", {"collection", "op", "id", "old"}},
    [UPDATE_RANGE] = {"range", {"collection", "op", "bbox", "filter", "set", "overhang"}},
};

static bool read_box(struct text array, enum crs crs, struct area *area, struct error *error)
{
    double numbers[6];
    size_t count = 0;
    bool numeric = true;
    struct text item;
    for (struct json_cursor cursor = json_items(array);
         numeric && json_next_item(&cursor, &item);) {
        numeric = count < ARRAY_LENGTH(numbers) && json_read_number(item, &numbers[count++]);
    }
    if (!numeric || (count != 4 && count != 6)) {
        return error_set(error, ERROR_INVALID, "a box is an array of west, south, east and north");
    }
    double edges[4] = {numbers[0], numbers[1], numbers[count / 2], numbers[count / 2 + 1]};
    return area_from_edges(crs, edges, area, error) &&
           (area->count > 0 || error_set(error, ERROR_INVALID, "the box lies outside the world"));
}

static bool check_bounds(struct box bounds, enum crs crs, struct error *error)
{
    return box_is_empty(bounds) || box_covers(crs_world(crs), bounds) ||
           error_set(error, ERROR_INVALID, "the coordinates are out of range for %s",
                     crs_name(crs));
}

static bool read_geometry(struct text geometry, enum crs crs, struct area *area,
                          struct error *error)
{
    struct shape *shape = shape_parse(geometry, error);
    if (!shape) {
        return false;
    }
    struct box bounds = shape_bounds(shape);
    shape_free(shape);
    *area = area_of_box(bounds);
    return check_bounds(bounds, crs, error);
}

static bool read_old(struct text object, enum crs crs, struct area *area, struct error *error)
{
    struct text old = json_member(object, TEXT("old"));
    enum json_kind kind = json_kind_of(old);
    if (kind == JSON_KIND_ABSENT || kind == JSON_KIND_NULL) {
        *area = kind == JSON_KIND_NULL ? (struct area){0} : area_world(crs);
        return true;
    }
    if (kind == JSON_KIND_OBJECT ? read_geometry(old, crs, area, error)
                                 : read_box(old, crs, area, error)) {
        return true;
    }
    error_prefix(error, "old");
    return false;
}

/* Leaves the area as it is if the member is missing or null. */
static bool read_member_box(struct text object, const char *name, enum crs crs, struct area *area,
                            struct error *error)
{
    struct text box = json_member(object, text_of(name));
    if (!box.bytes || json_kind_of(box) == JSON_KIND_NULL || read_box(box, crs, area, error)) {
        return true;
    }
    error_prefix(error, "%s", name);
    return false;
}

static bool read_id(struct text id, struct update *update, struct error *error)
{
    if (json_kind_of(id) != JSON_KIND_NUMBER && json_kind_of(id) != JSON_KIND_STRING) {
        return error_set(error, ERROR_INVALID, "the feature needs an id: a number or a string");
    }
    update->id = text_copy(id);
    return update->id || error_memory(error);
}

bool update_read_feature(struct text object, enum crs crs, struct update *update,
                         struct error *error)
{
    if (json_kind_of(object) != JSON_KIND_OBJECT) {
        return error_set(error, ERROR_INVALID, "a put needs a feature: a GeoJSON Feature object");
    }
    update->kind = UPDATE_PUT;
    update->area = area_world(crs);
    update->feature = feature_parse(object, error);
    return update->feature && check_bounds(feature_bounds(update->feature), crs, error) &&
           read_id(feature_id(update->feature), update, error);
}

static bool read_filter(struct text string, struct update *update, struct error *error)
{
    if (!string.bytes || json_kind_of(string) == JSON_KIND_NULL) {
        return true;
    }
    if (json_kind_of(string) != JSON_KIND_STRING) {
        return error_set(error, ERROR_INVALID, "filter must be a string of CQL2 text");
    }
    struct buffer cql = {0};
    json_read_string(string, &cql);
    if (cql.failed) {
        error_memory(error);
    } else {
        update->filter = filter_parse(buffer_text(&cql), error);
    }
    buffer_free(&cql);
    return update->filter != NULL;
}

static bool read_set(struct text object, struct update *update, struct error *error)
{
    if (json_kind_of(object) != JSON_KIND_OBJECT) {
        return error_set(error, ERROR_INVALID, "a range update needs set: an object of properties");
    }
    struct buffer compact = {0};
    json_write_compact(&compact, object);
    update->set = buffer_take(&compact);
    return update->set || error_memory(error);
}

static bool read_members(struct text object, enum crs crs, struct update *update,
                         struct error *error)
{
    switch (update->kind) {
    case UPDATE_PUT:
        return update_read_feature(json_member(object, TEXT("feature")), crs, update, error) &&
               read_old(object, crs, &update->area, error);
    case UPDATE_DELETE:
        return read_id(json_member(object, TEXT("id")), update, error) &&
               read_old(object, crs, &update->area, error);
    case UPDATE_RANGE:
        return read_member_box(object, "bbox", crs, &update->area, error) &&
               read_member_box(object, "overhang", crs, &update->overhang, error) &&
               read_filter(json_member(object, TEXT("filter")), update, error) &&
               read_set(json_member(object, TEXT("set")), update, error);
    default:
        return read_member_box(object, "bbox", crs, &update->area, error);
    }
}

bool update_read_as(enum update_kind kind, struct text object, enum crs crs, struct update *update,
                    struct error *error)
{
    update->kind = kind;
    update->area = area_world(crs);
    if (read_members(object, crs, update, error)) {
        return true;
    }
    update_free(update);
    *update = (struct update){0};
    return false;
}

bool update_read(struct text object, enum crs crs, struct update *update, struct error *error)
{
    struct text op = json_member(object, TEXT("op"));
    for (size_t i = 0; json_kind_of(op) == JSON_KIND_STRING && i < ARRAY_LENGTH(forms); i++) {
        if (json_compare_string(op, text_of(forms[i].name)) == 0) {
            return update_read_as((enum update_kind)i, object, crs, update, error);
        }
    }
    return error_set(error, ERROR_INVALID, "op must be put, delete, range or invalidate");
}

static size_t member_index(enum update_kind kind, struct text name)
{
    for (size_t i = 0; i < MEMBERS_MAX && forms[kind].members[i]; i++) {
        if (json_compare_string(name, text_of(forms[kind].members[i])) == 0) {
            return i;
        }
    }
    return MEMBERS_MAX;
}

bool update_check_members(enum update_kind kind, struct text object, struct error *error)
{
    bool seen[MEMBERS_MAX] = {0};
    struct text name;
    struct text value;
    for (struct json_cursor at = json_members(object); json_next_member(&at, &name, &value);) {
        size_t index = member_index(kind, name);
        if (index == MEMBERS_MAX) {
            return error_set(error, ERROR_INVALID, "%s has no member %.*s", forms[kind].name,
                             TEXT_SHOWN(name));
        }
        if (seen[index]) {
            return error_set(error, ERROR_INVALID, "%.*s is given twice", TEXT_SHOWN(name));
        }
        seen[index] = true;
    }
    return true;
}

static void write_area(struct buffer *out, const char *name, const struct area *area)
{
    buffer_printf(out, ",\"%s\":", name);
    if (area->count == 0) {
        buffer_append_string(out, "null");
        return;
    }
    buffer_append_char(out, '[');
    area_write(out, area);
    buffer_append_char(out, ']');
}

void update_write_members(struct buffer *out, const struct update *update, enum crs crs)
{
    buffer_printf(out, "\"op\":\"%s\"", forms[update->kind].name);
    if (!area_is_world(crs, &update->area)) {
        write_area(out, update->id ? "old" : "bbox", &update->area);
    }
    if (update->overhang.count > 0) {
        write_area(out, "overhang", &update->overhang);
    }
    if (update->kind == UPDATE_PUT) {
        buffer_append_string(out, ",\"feature\":");
        buffer_append(out, feature_json(update->feature));
    } else if (update->kind == UPDATE_DELETE) {
        buffer_append_string(out, ",\"id\":");
        buffer_append_string(out, update->id);
    } else if (update->kind == UPDATE_RANGE) {
        if (update->filter) {
            buffer_append_string(out, ",\"filter\":");
            json_write_string(out, filter_text(update->filter));
        }
        buffer_append_string(out, ",\"set\":");
        json_write_compact(out, text_of(update->set));
    }
}
