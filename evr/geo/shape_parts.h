/* The inside of a shape, for code that builds one or walks its edges. */
#pragma once

#include "evr/geo/edge.h"
#include "evr/geo/shape.h"

#include <stdint.h>

enum part_kind {
    PART_PATH,  /* a line, or with one position a point */
    PART_SHELL, /* begins a polygon; its last position repeats its first */
    PART_HOLE,  /* the same, in the polygon before it */
};

struct part {
    struct box bounds;
    size_t first;   /* among the shape's points */
    uint32_t count; /* at least 1 */
    enum part_kind kind;
};

struct shape {
    struct box bounds;
    const struct point *points; /* after the parts, in the same allocation */
    size_t point_count;
    size_t part_count;
    struct part parts[];
};

/* A point counts as one edge without length. */
static inline size_t part_edge_count(const struct part *part)
{
    return part->count > 1 ? part->count - 1 : 1;
}

static inline struct edge shape_edge(const struct shape *shape, const struct part *part,
                                     size_t index)
{
    const struct point *from = shape->points + part->first + index;
    return (struct edge){from[0], from[part->count > 1]};
}

/* Whether the point is strictly inside one of the polygons. */
bool shape_surrounds(const struct shape *shape, struct point point);

/* shape_distance, with the point at which it is reached. */
struct nearest shape_nearest(const struct shape *shape, const struct ruler *ruler);

/* Start from {0}. When memory runs out, `failed` is set and later calls do nothing. */
struct shape_builder {
    struct {
        struct part *items;
        size_t count;
        size_t capacity;
    } parts;
    struct {
        struct point *items;
        size_t count;
        size_t capacity;
    } points;
    size_t part_begin;
    bool failed;
};

void shape_builder_add(struct shape_builder *builder, struct point point);

/* Makes a part of the points added since the last one, closing a ring. False if there are none. */
bool shape_builder_end_part(struct shape_builder *builder, enum part_kind kind);

/* Frees the builder's memory and gives the shape; NULL if it has failed. */
struct shape *shape_builder_finish(struct shape_builder *builder);
