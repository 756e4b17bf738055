#include "evr/base/array.h"
#include "evr/base/json.h"
#include "evr/base/number.h"
#include "evr/region/region_parts.h"

#include <stdlib.h>

/* Takes over the shape, which may be NULL. */
static struct region *region_of(struct shape *shape)
{
    struct region *region = shape && shape->part_count > 0 ? malloc(sizeof *region) : NULL;
    if (!region) {
        shape_free(shape);
        return NULL;
    }
    atomic_init(&region->references, 1);
    region->shape = shape;
    return region;
}

struct region *region_build(struct shape_builder *builder)
{
    return region_of(shape_builder_finish(builder));
}

static bool check_type(struct text geometry, struct error *error)
{
    struct text type = json_member(geometry, TEXT("type"));
    return (json_kind_of(type) == JSON_KIND_STRING &&
            (json_compare_string(type, TEXT("Polygon")) == 0 ||
             json_compare_string(type, TEXT("MultiPolygon")) == 0)) ||
           error_set(error, ERROR_INVALID, "a region must be a Polygon or a MultiPolygon");
}

static bool check_rings(const struct shape *shape, struct error *error)
{
    if (shape->point_count > REGION_MAX_POSITIONS) {
        return error_set(error, ERROR_TOO_LARGE, "a region has more than %d positions",
                         REGION_MAX_POSITIONS);
    }
    for (size_t i = 0; i < shape->part_count; i++) {
        if (shape->parts[i].count < 4) {
            return error_set(error, ERROR_INVALID, "a region's ring has fewer than three corners");
        }
    }
    return shape->part_count > 0 || error_set(error, ERROR_INVALID, "a region has no ring");
}

struct region *region_parse(struct text geometry, struct error *error)
{
    struct shape *shape = check_type(geometry, error) ? shape_parse(geometry, error) : NULL;
    if (!shape || !check_rings(shape, error)) {
        shape_free(shape);
        return NULL;
    }
    struct region *region = region_of(shape);
    if (!region) {
        error_memory(error);
    }
    return region;
}

struct region *region_retain(const struct region *region)
{
    struct region *shared = (struct region *)region;
    atomic_fetch_add_explicit(&shared->references, 1, memory_order_relaxed);
    return shared;
}

void region_release(const struct region *region)
{
    struct region *shared = (struct region *)region;
    if (shared && atomic_fetch_sub_explicit(&shared->references, 1, memory_order_acq_rel) == 1) {
        shape_free(shared->shape);
        free(shared);
    }
}

bool region_contains(const struct region *region, struct point point)
{
    return shape_surrounds(region->shape, point);
}

struct box region_bounds(const struct region *region)
{
    return region->shape->bounds;
}

size_t region_bytes(const struct region *region)
{
    return allocation_bytes(sizeof *region) + shape_bytes(region->shape);
}

static void write_ring(struct buffer *out, const struct point *points, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        buffer_append_string(out, i == 0 ? "[[" : "],[");
        number_write(out, points[i].x);
        buffer_append_char(out, ',');
        number_write(out, points[i].y);
    }
    buffer_append_string(out, "]]");
}

void region_write(struct buffer *out, const struct region *region)
{
    const struct shape *shape = region->shape;
    bool is_multiple = false;
    for (size_t i = 1; i < shape->part_count; i++) {
        is_multiple = is_multiple || shape->parts[i].kind == PART_SHELL;
    }
    buffer_append_string(out, is_multiple ? "{\"type\":\"MultiPolygon\",\"coordinates\":[["
                                          : "{\"type\":\"Polygon\",\"coordinates\":[");
    for (size_t i = 0; i < shape->part_count; i++) {
        const struct part *ring = &shape->parts[i];
        if (i > 0) {
            buffer_append_string(out, ring->kind == PART_SHELL ? "],[" : ",");
        }
        write_ring(out, shape->points + ring->first, ring->count);
    }
    buffer_append_string(out, is_multiple ? "]]}" : "]}");
}
