/* Reads a GeoJSON geometry. Real files hold open rings and lines of one position, so both pass. */
#include "evr/base/array.h"
#include "evr/base/json.h"
#include "evr/geo/shape_parts.h"

typedef bool coordinates_reader(struct shape_builder *builder, struct text value,
                                struct error *error);

static bool expect_array(struct text value, const char *what, struct error *error)
{
    if (json_kind_of(value) == JSON_KIND_ABSENT) {
        return error_set(error, ERROR_INVALID, "a geometry lacks its %s", what);
    }
    return json_kind_of(value) == JSON_KIND_ARRAY ||
           error_set(error, ERROR_INVALID, "a geometry's %s must be an array, not %.*s", what,
                     TEXT_SHOWN(value));
}

static bool read_each(struct shape_builder *builder, struct text array, coordinates_reader *read,
                      struct error *error)
{
    bool ok = expect_array(array, "coordinates", error);
    struct json_cursor cursor = json_items(array);
    for (struct text item; ok && json_next_item(&cursor, &item);) {
        ok = read(builder, item, error);
    }
    return ok;
}

static bool read_coordinate(struct json_cursor *cursor, double *coordinate)
{
    struct text item;
    return json_next_item(cursor, &item) && json_read_number(item, coordinate) &&
           fabs(*coordinate) <= PLANAR_LIMIT;
}

static bool read_position(struct shape_builder *builder, struct text value, struct error *error)
{
    struct json_cursor cursor = json_items(value);
    struct point point;
    if (json_kind_of(value) != JSON_KIND_ARRAY || !read_coordinate(&cursor, &point.x) ||
        !read_coordinate(&cursor, &point.y)) {
        return error_set(error, ERROR_INVALID,
                         "a position must begin with two numbers between -2^40 and 2^40, not %.*s",
                         TEXT_SHOWN(value));
    }
    shape_builder_add(builder, point);
    return true;
}

static bool read_point(struct shape_builder *builder, struct text value, struct error *error)
{
    struct json_cursor cursor = json_items(value);
    struct text first;
    bool ok = expect_array(value, "coordinates", error) &&
              (!json_next_item(&cursor, &first) || read_position(builder, value, error));
    shape_builder_end_part(builder, PART_PATH);
    return ok;
}

static bool read_line(struct shape_builder *builder, struct text value, struct error *error)
{
    bool ok = read_each(builder, value, read_position, error);
    shape_builder_end_part(builder, PART_PATH);
    return ok;
}

static bool read_polygon(struct shape_builder *builder, struct text value, struct error *error)
{
    bool ok = expect_array(value, "coordinates", error);
    bool has_shell = false;
    struct json_cursor cursor = json_items(value);
    struct text ring;
    for (size_t i = 0; ok && json_next_item(&cursor, &ring); i++) {
        ok = read_each(builder, ring, read_position, error);
        bool has_positions = shape_builder_end_part(builder, i == 0 ? PART_SHELL : PART_HOLE);
        has_shell = has_shell || (i == 0 && has_positions);
        if (has_positions && !has_shell) {
            return error_set(error, ERROR_INVALID, "a polygon has a hole but no outer ring");
        }
    }
    return ok;
}

static const struct {
    const char *name;
    coordinates_reader *read;
    bool is_multiple;
} TYPES[] = {
    {"Point", read_point, false},     {"MultiPoint", read_point, true},
    {"LineString", read_line, false}, {"MultiLineString", read_line, true},
    {"Polygon", read_polygon, false}, {"MultiPolygon", read_polygon, true},
};

/* JSON_MAX_DEPTH bounds the recursion. */
static bool read_geometry(struct shape_builder *builder, struct text geometry, struct error *error)
{
    struct text type = json_member(geometry, TEXT("type"));
    if (json_kind_of(type) != JSON_KIND_STRING) {
        return error_set(error, ERROR_INVALID, "a geometry must be an object with a type");
    }
    if (json_compare_string(type, TEXT("GeometryCollection")) == 0) {
        struct text members = json_member(geometry, TEXT("geometries"));
        return expect_array(members, "geometries", error) &&
               read_each(builder, members, read_geometry, error);
    }
    struct text coordinates = json_member(geometry, TEXT("coordinates"));
    for (size_t i = 0; i < ARRAY_LENGTH(TYPES); i++) {
        if (json_compare_string(type, text_of(TYPES[i].name)) == 0) {
            return TYPES[i].is_multiple ? read_each(builder, coordinates, TYPES[i].read, error)
                                        : TYPES[i].read(builder, coordinates, error);
        }
    }
    return error_set(error, ERROR_INVALID, "unknown geometry type %.*s", TEXT_SHOWN(type));
}

struct shape *shape_parse(struct text geometry, struct error *error)
{
    struct shape_builder builder = {0};
    bool is_valid = read_geometry(&builder, geometry, error);
    bool had_memory = !builder.failed;
    builder.failed = !is_valid || !had_memory;
    struct shape *shape = shape_builder_finish(&builder);
    if (!shape && (is_valid || !had_memory)) {
        error_memory(error);
    }
    return shape;
}
