#include "evr/base/array.h"
#include "evr/geo/shape_parts.h"

#include <stdlib.h>

static size_t shape_size(size_t part_count, size_t point_count)
{
    return sizeof(struct shape) + part_count * sizeof(struct part) +
           point_count * sizeof(struct point);
}

void shape_builder_add(struct shape_builder *builder, struct point point)
{
    builder->failed = builder->failed || builder->points.count == UINT32_MAX ||
                      !array_push(&builder->points, point);
}

bool shape_builder_end_part(struct shape_builder *builder, enum part_kind kind)
{
    size_t first = builder->part_begin;
    if (builder->points.count == first) {
        return false;
    }
    struct point start = builder->points.items[first];
    if (kind != PART_PATH &&
        !point_equal(start, builder->points.items[builder->points.count - 1])) {
        shape_builder_add(builder, start);
    }
    struct part part = {BOX_EMPTY, first, (uint32_t)(builder->points.count - first), kind};
    for (size_t i = first; i < builder->points.count; i++) {
        part.bounds = box_union(part.bounds, box_at(builder->points.items[i]));
    }
    builder->part_begin = builder->points.count;
    builder->failed = builder->failed || !array_push(&builder->parts, part);
    return true;
}

static void fill(struct shape *shape, const struct shape_builder *builder)
{
    struct point *points = (struct point *)(shape->parts + builder->parts.count);
    *shape = (struct shape){BOX_EMPTY, points, builder->points.count, builder->parts.count};
    for (size_t i = 0; i < builder->parts.count; i++) {
        shape->parts[i] = builder->parts.items[i];
        shape->bounds = box_union(shape->bounds, shape->parts[i].bounds);
    }
    for (size_t i = 0; i < builder->points.count; i++) {
        points[i] = builder->points.items[i];
    }
}

struct shape *shape_builder_finish(struct shape_builder *builder)
{
    struct shape *shape =
        builder->failed ? NULL : malloc(shape_size(builder->parts.count, builder->points.count));
    if (shape) {
        fill(shape, builder);
    }
    free(builder->parts.items);
    free(builder->points.items);
    *builder = (struct shape_builder){0};
    return shape;
}

void shape_free(struct shape *shape)
{
    free(shape);
}

size_t shape_bytes(const struct shape *shape)
{
    return allocation_bytes(shape_size(shape->part_count, shape->point_count));
}
