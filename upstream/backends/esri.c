#include "upstream/backends/esri.h"

#include "evr/base/array.h"
#include "evr/geo/box.h"

#include <stdint.h>
#include <stdlib.h>

/* Each hole is tested against each shell. */
#define MAX_RING_PAIRS 4000000
#define NO_SHELL SIZE_MAX

struct ring {
    struct text positions;
    double area; /* positive if it runs clockwise, as a shell does */
    struct box bounds;
    struct point inner; /* the middle of its first edge: holes may touch a shell at a corner */
    size_t shell;       /* a hole's, or NO_SHELL */
};

struct ring_list {
    struct ring *items;
    size_t count;
    size_t capacity;
};

static bool next_point(struct json_cursor *cursor, struct point *point)
{
    struct text position;
    struct text x;
    struct text y;
    if (!json_next_item(cursor, &position)) {
        return false;
    }
    struct json_cursor numbers = json_items(position);
    return json_next_item(&numbers, &x) && json_next_item(&numbers, &y) &&
           json_read_number(x, &point->x) && json_read_number(y, &point->y);
}

static struct ring measure(struct text positions)
{
    struct ring ring = {.positions = positions, .bounds = BOX_EMPTY, .shell = NO_SHELL};
    struct json_cursor cursor = json_items(positions);
    struct point first = {0};
    struct point from = {0};
    struct point to;
    for (size_t i = 0; next_point(&cursor, &to); i++, from = to) {
        if (i == 0) {
            first = from = to;
        } else if (i == 1) {
            ring.inner = (struct point){(from.x + to.x) / 2, (from.y + to.y) / 2};
        }
        ring.area += (to.x - from.x) * (to.y - first.y + from.y - first.y) / 2;
        ring.bounds = box_union(ring.bounds, box_at(to));
    }
    return ring;
}

static bool encloses(const struct ring *shell, const struct ring *hole)
{
    struct json_cursor cursor = json_items(shell->positions);
    struct point point = hole->inner;
    struct point from;
    struct point to;
    bool inside = false;
    if (!box_covers(shell->bounds, hole->bounds) || !next_point(&cursor, &from)) {
        return false;
    }
    for (; next_point(&cursor, &to); from = to) {
        if ((from.y > point.y) != (to.y > point.y) &&
            point.x < from.x + (to.x - from.x) * (point.y - from.y) / (to.y - from.y)) {
            inside = !inside;
        }
    }
    return inside;
}

/* Gives each hole to the smallest shell round it. One that has none stands as a shell itself. */
static size_t assign_holes(struct ring_list *rings)
{
    size_t shells = 0;
    for (size_t i = 0; i < rings->count; i++) {
        struct ring *hole = &rings->items[i];
        for (size_t j = 0; hole->area < 0 && j < rings->count; j++) {
            const struct ring *shell = &rings->items[j];
            if (shell->area > 0 &&
                (hole->shell == NO_SHELL || shell->area < rings->items[hole->shell].area) &&
                encloses(shell, hole)) {
                hole->shell = j;
            }
        }
        shells += hole->shell == NO_SHELL;
    }
    return shells;
}

static void write_polygons(struct buffer *out, const struct ring_list *rings, bool several)
{
    const char *before =
        several ? "\"MultiPolygon\",\"coordinates\":[[" : "\"Polygon\",\"coordinates\":[";
    for (size_t i = 0; i < rings->count; i++) {
        if (rings->items[i].shell != NO_SHELL) {
            continue;
        }
        buffer_append_string(out, before);
        buffer_append(out, rings->items[i].positions);
        for (size_t j = 0; j < rings->count; j++) {
            if (rings->items[j].shell == i) {
                buffer_append_char(out, ',');
                buffer_append(out, rings->items[j].positions);
            }
        }
        before = "],[";
    }
    buffer_append_string(out, several ? "]]}" : "]}");
}

static bool write_rings(struct buffer *out, struct text list, struct error *error)
{
    struct ring_list rings = {0};
    struct json_cursor cursor = json_items(list);
    struct text positions;
    bool listed = true;
    while (listed && json_next_item(&cursor, &positions)) {
        listed = array_push(&rings, measure(positions)) || error_memory(error);
    }
    if (listed && rings.count * rings.count > MAX_RING_PAIRS) {
        listed = error_set(error, ERROR_UPSTREAM, "a polygon has over 2000 rings");
    }
    if (listed) {
        buffer_append_string(out, "{\"type\":");
        write_polygons(out, &rings, assign_holes(&rings) > 1);
    }
    free(rings.items);
    return listed;
}

static void write_simple(struct buffer *out, const char *type, struct text coordinates)
{
    buffer_printf(out, "{\"type\":\"%s\",\"coordinates\":", type);
    buffer_append(out, coordinates);
    buffer_append_char(out, '}');
}

static void write_point(struct buffer *out, struct text x, struct text y)
{
    buffer_append_string(out, "{\"type\":\"Point\",\"coordinates\":[");
    buffer_append(out, x);
    buffer_append_char(out, ',');
    buffer_append(out, y);
    buffer_append_string(out, "]}");
}

static bool has_items(struct text array)
{
    return json_kind_of(array) == JSON_KIND_ARRAY && json_pointer(array, TEXT("/0")).bytes;
}

bool esri_write_geometry(struct buffer *out, struct text geometry, struct error *error)
{
    struct text x = json_member(geometry, TEXT("x"));
    struct text y = json_member(geometry, TEXT("y"));
    struct text points = json_member(geometry, TEXT("points"));
    struct text paths = json_member(geometry, TEXT("paths"));
    struct text rings = json_member(geometry, TEXT("rings"));
    if (json_kind_of(x) == JSON_KIND_NUMBER && json_kind_of(y) == JSON_KIND_NUMBER) {
        write_point(out, x, y);
    } else if (has_items(points)) {
        write_simple(out, "MultiPoint", points);
    } else if (has_items(paths) && json_pointer(paths, TEXT("/1")).bytes) {
        write_simple(out, "MultiLineString", paths);
    } else if (has_items(paths)) {
        write_simple(out, "LineString", json_pointer(paths, TEXT("/0")));
    } else if (has_items(rings)) {
        return write_rings(out, rings, error);
    } else if (json_kind_of(geometry) != JSON_KIND_OBJECT || x.bytes || points.bytes ||
               paths.bytes || rings.bytes) {
        buffer_append_string(out, "null");
    } else {
        return error_set(error, ERROR_UPSTREAM, "its geometry is of a kind that GeoJSON lacks");
    }
    return true;
}
