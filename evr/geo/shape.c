#include "evr/geo/area.h"
#include "evr/geo/shape_parts.h"

enum location {
    LOCATION_OUTSIDE,
    LOCATION_BORDER,
    LOCATION_INSIDE,
};

struct box shape_bounds(const struct shape *shape)
{
    return shape->bounds;
}

/* Counts the edges that pass to the east, so a ring that crosses itself is read as even-odd. */
static enum location locate(const struct shape *shape, const struct part *ring, struct point point)
{
    if (!box_contains(ring->bounds, point)) {
        return LOCATION_OUTSIDE;
    }
    bool inside = false;
    for (size_t i = 0; i < part_edge_count(ring); i++) {
        struct edge edge = shape_edge(shape, ring, i);
        struct box bounds = edge_bounds(edge);
        if (point.y < bounds.min_y || point.y > bounds.max_y || point.x > bounds.max_x) {
            continue;
        }
        int rising = edge.to.y > edge.from.y ? 1 : -1;
        int west = point.x < bounds.min_x ? 1 : edge_side(edge, point) * rising;
        if (west == 0) {
            return LOCATION_BORDER;
        }
        inside ^= west > 0 && point.y < bounds.max_y;
    }
    return inside ? LOCATION_INSIDE : LOCATION_OUTSIDE;
}

bool shape_surrounds(const struct shape *shape, struct point point)
{
    bool inside = false;
    for (size_t i = 0; i < shape->part_count; i++) {
        const struct part *part = &shape->parts[i];
        if (part->kind == PART_HOLE) {
            inside = inside && locate(shape, part, point) == LOCATION_OUTSIDE;
        } else if (inside) {
            break;
        } else {
            inside = part->kind == PART_SHELL && locate(shape, part, point) == LOCATION_INSIDE;
        }
    }
    return inside;
}

static bool part_intersects(const struct shape *shape, const struct part *part, struct box box)
{
    if (!box_intersects(part->bounds, box)) {
        return false;
    }
    for (size_t i = 0; i < part_edge_count(part); i++) {
        if (edge_intersects_box(shape_edge(shape, part, i), box)) {
            return true;
        }
    }
    return false;
}

bool shape_intersects(const struct shape *shape, struct box box)
{
    if (box_is_empty(box_intersection(shape->bounds, box))) {
        return false;
    }
    for (size_t i = 0; i < shape->part_count; i++) {
        if (part_intersects(shape, &shape->parts[i], box)) {
            return true;
        }
    }
    /* No edge meets the box, so any one of its points speaks for all. */
    return shape_surrounds(shape, (struct point){box.min_x, box.min_y});
}

struct nearest shape_nearest(const struct shape *shape, const struct ruler *ruler)
{
    if (shape_surrounds(shape, ruler->origin)) {
        return (struct nearest){ruler->origin, 0};
    }
    struct nearest best = {ruler->origin, INFINITY};
    for (size_t i = 0; i < shape->part_count; i++) {
        const struct part *part = &shape->parts[i];
        if (i > 0 && ruler_box_distance(ruler, part->bounds) > best.distance) {
            continue;
        }
        for (size_t j = 0; j < part_edge_count(part); j++) {
            edge_approach(shape_edge(shape, part, j), ruler, &best);
        }
    }
    return best;
}

double shape_distance(const struct shape *shape, const struct ruler *ruler)
{
    return shape_nearest(shape, ruler).distance;
}

static bool surrounds_a_part(const struct shape *outer, const struct shape *inner)
{
    for (size_t i = 0; i < inner->part_count; i++) {
        if (shape_surrounds(outer, inner->points[inner->parts[i].first])) {
            return true;
        }
    }
    return false;
}

static bool passes_within(const struct shape *shape, struct edge edge, enum crs crs,
                          double distance)
{
    struct area around = area_around(crs, edge_bounds(edge), distance);
    for (size_t i = 0; i < shape->part_count; i++) {
        const struct part *part = &shape->parts[i];
        size_t count = area_intersects(&around, part->bounds) ? part_edge_count(part) : 0;
        for (size_t j = 0; j < count; j++) {
            struct edge other = shape_edge(shape, part, j);
            if (area_intersects(&around, edge_bounds(other)) &&
                edge_is_within(edge, other, crs, distance)) {
                return true;
            }
        }
    }
    return false;
}

bool shape_is_within(const struct shape *a, const struct shape *b, enum crs crs, double distance)
{
    if (surrounds_a_part(a, b) || surrounds_a_part(b, a)) {
        return true;
    }
    for (size_t i = 0; i < a->part_count; i++) {
        for (size_t j = 0; j < part_edge_count(&a->parts[i]); j++) {
            if (passes_within(b, shape_edge(a, &a->parts[i], j), crs, distance)) {
                return true;
            }
        }
    }
    return false;
}
