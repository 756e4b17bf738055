/* Draws an estimate for people and clients. Hits never use the drawing. */
#include "evr/base/array.h"
#include "evr/region/carve.h"
#include "evr/region/estimate_parts.h"
#include "evr/region/rectilinear.h"
#include "evr/region/region_parts.h"

#include <float.h>
#include <stdlib.h>

/* A client's grid has from this many to twice as many cells along each side of the region. */
#define GRID_CELLS 16
/* Discs this far apart along an arc of the same radius hold the whole sector behind it. */
#define ARC_STEP (M_PI / 3)

/* The stair for one quadrant: the positions that have no witness in it. */
static bool add_stair(const struct estimate *estimate, struct point sign, struct boxes *holes)
{
    struct point margin = point_minus(estimate->terms.window.outer, estimate->terms.window.inner);
    double x = -INFINITY;
    bool ok = true;
    for (size_t i = 0; ok && i <= estimate->count; i++) {
        struct point at = {INFINITY, -INFINITY};
        if (i < estimate->count) {
            at = estimate->witnesses[sign.y > 0 ? estimate->count - 1 - i : i].position;
            at = (struct point){sign.x * at.x - margin.x, sign.y * at.y - margin.y};
        }
        if (at.x > x) {
            struct edge diagonal = {{sign.x * x, sign.y * at.y},
                                    {sign.x * INFINITY, sign.y * INFINITY}};
            ok = array_push(holes, edge_bounds(diagonal));
            x = at.x;
        }
    }
    return ok;
}

static bool add_stairs(const struct estimate *estimate, struct boxes *holes)
{
    return add_stair(estimate, (struct point){1, 1}, holes) &&
           add_stair(estimate, (struct point){1, -1}, holes) &&
           add_stair(estimate, (struct point){-1, 1}, holes) &&
           add_stair(estimate, (struct point){-1, -1}, holes);
}

/* The positions whose window meets ground that no witness has seen. */
static bool add_unseen(const struct estimate *estimate, struct boxes *holes)
{
    struct window_terms terms = estimate->terms.window;
    struct box ground = box_grow(estimate->bounds, terms.outer.x, terms.outer.y);
    double slack =
        4 * DBL_EPSILON *
        greater(greater(-ground.min_x, ground.max_x), greater(-ground.min_y, ground.max_y));
    struct box seen[ESTIMATE_MAX_EMPTY_WITNESSES];
    for (size_t i = 0; i < estimate->count; i++) {
        seen[i] = box_grow(box_at(estimate->witnesses[i].position), terms.inner.x - slack,
                           terms.inner.y - slack);
    }
    bool ok = rectilinear_uncovered(ground, seen, estimate->count, holes);
    for (size_t i = 0; i < holes->count; i++) {
        holes->items[i] = box_grow(holes->items[i], terms.outer.x + slack, terms.outer.y + slack);
    }
    return ok;
}

static struct region *draw_window(const struct estimate *estimate)
{
    struct boxes holes = {0};
    bool ok =
        estimate->terms.has_results ? add_stairs(estimate, &holes) : add_unseen(estimate, &holes);
    struct region *region =
        ok ? rectilinear_region(estimate->bounds, holes.items, holes.count, NULL) : NULL;
    free(holes.items);
    return region;
}

/* The witnesses in a plane round their middle. */
struct sketch {
    struct plane plane;
    struct point points[ESTIMATE_MAX_EMPTY_WITNESSES];
    size_t count;
    double extent;
    struct convex outline;
};

static void sketch_begin(struct sketch *sketch, const struct estimate *estimate)
{
    sketch->plane = plane_at(estimate->terms.crs, box_centre(estimate->bounds));
    sketch->count = estimate->count;
    sketch->extent = 0;
    double curvature = sketch->plane.curvature;
    for (size_t i = 0; i < estimate->count; i++) {
        struct site site = plane_site(&sketch->plane, estimate->witnesses[i].position);
        sketch->points[i] = point_times(site.flat, 1 / (1 - site.drop * curvature * curvature));
        sketch->extent = greater(sketch->extent, point_length(sketch->points[i]));
    }
    convex_square(&sketch->outline, lesser(sketch->extent, plane_limit(&sketch->plane)));
}

/* The point that has all others to its left as seen from `from`; of those in line, the last. */
static size_t next_on_hull(const struct sketch *sketch, size_t from)
{
    const struct point *points = sketch->points;
    size_t next = from;
    for (size_t i = 0; i < sketch->count; i++) {
        int side = edge_side((struct edge){points[from], points[next]}, points[i]);
        bool is_farther = point_length(point_minus(points[i], points[from])) >
                          point_length(point_minus(points[next], points[from]));
        next = side < 0 || (side == 0 && is_farther) ? i : next;
    }
    return next;
}

/* `bend` moves each side in by the most that a curve between its ends could. */
static void clip_to_hull(struct sketch *sketch, double margin, double bend)
{
    size_t start = 0;
    for (size_t i = 1; i < sketch->count; i++) {
        struct point offset = point_minus(sketch->points[i], sketch->points[start]);
        start = offset.x < 0 || (offset.x == 0 && offset.y < 0) ? i : start;
    }
    size_t from = start;
    for (size_t step = 0; step < sketch->count && (step == 0 || from != start); step++) {
        size_t to = next_on_hull(sketch, from);
        struct point along = point_minus(sketch->points[to], sketch->points[from]);
        struct point normal = {along.y, -along.x};
        double length = point_length(along);
        double inset = margin + bend * length * length / 4;
        convex_clip(&sketch->outline, normal,
                    point_dot(normal, sketch->points[from]) - inset * length);
        from = to;
    }
}

/* The part of a witness's circle inside another's disc, by bearing. */
struct arc {
    double begin;
    double end;
};

static int compare_arcs(const void *a, const void *b)
{
    double left = ((const struct arc *)a)->begin;
    double right = ((const struct arc *)b)->begin;
    return (left > right) - (left < right);
}

static size_t find_hidden_arcs(const struct sketch *sketch, struct point centre, double radius,
                               struct arc *arcs)
{
    size_t count = 0;
    for (size_t i = 0; i < sketch->count; i++) {
        struct point offset = point_minus(sketch->points[i], centre);
        double distance = point_length(offset);
        if (distance > 0 && distance < 2 * radius) {
            double half = acos(distance / (2 * radius));
            double begin = fmod(atan2(offset.y, offset.x) - half + 2 * M_PI, 2 * M_PI);
            arcs[count++] = (struct arc){begin, begin + 2 * half};
        }
    }
    qsort(arcs, count, sizeof *arcs, compare_arcs);
    return count;
}

static bool bite_along(struct bites *bites, struct bite circle, struct arc arc, double radius)
{
    int steps = (int)ceil((arc.end - arc.begin) / ARC_STEP);
    bool ok = true;
    for (int i = 0; ok && i <= steps; i++) {
        double bearing = arc.begin + (arc.end - arc.begin) * i / steps;
        struct point offset = {circle.radius * cos(bearing), circle.radius * sin(bearing)};
        ok = array_push(bites, (struct bite){point_plus(circle.centre, offset), radius});
    }
    return ok;
}

/* Bites out the positions that see any part of the circle that no other disc hides. */
static bool bite_round(const struct sketch *sketch, struct bite circle, double radius,
                       struct bites *bites)
{
    struct arc hidden[ESTIMATE_MAX_EMPTY_WITNESSES];
    size_t count = find_hidden_arcs(sketch, circle.centre, circle.radius, hidden);
    double reached = count > 0 ? -INFINITY : 0;
    for (size_t i = 0; i < count; i++) {
        reached = greater(reached, hidden[i].end - 2 * M_PI);
    }
    bool ok = count > 0 || bite_along(bites, circle, (struct arc){0, 2 * M_PI}, radius);
    for (size_t i = 0; ok && i < count; i++) {
        ok = hidden[i].begin <= reached ||
             bite_along(bites, circle, (struct arc){reached, hidden[i].begin}, radius);
        reached = greater(reached, hidden[i].end);
    }
    return ok;
}

static bool is_contained(const void *estimate, struct point point)
{
    return estimate_contains(estimate, point);
}

/* Once the border of the discs' union is bitten out, each piece is wholly in it or wholly out. */
static struct region *draw_discs(struct sketch *sketch, const struct estimate *estimate)
{
    struct round_terms terms = estimate->terms.round;
    /* The projection stretches lengths by at most the square of this angle, and a little. */
    double angle = (sketch->extent + 2 * terms.outer) * sketch->plane.curvature;
    double slack = plane_rounding(&sketch->plane, sketch->extent + terms.outer);
    double inner = terms.inner - slack;
    double outer = terms.outer * (1 + angle * angle) + slack;
    clip_to_hull(sketch, 0, 0);
    struct bites bites = {0};
    bool ok = sketch->outline.count > 0 && inner > 0;
    for (size_t i = 0; ok && i < sketch->count; i++) {
        ok = bite_round(sketch, (struct bite){sketch->points[i], inner}, outer, &bites);
    }
    struct carve_filter filter = {is_contained, estimate};
    struct region *region =
        ok ? carve_region(&sketch->plane, &sketch->outline, &bites, &filter) : NULL;
    free(bites.items);
    return region;
}

static struct region *draw_round(const struct estimate *estimate)
{
    struct sketch sketch;
    sketch_begin(&sketch, estimate);
    if (estimate->terms.kind == ESTIMATE_DISC) {
        return draw_discs(&sketch, estimate);
    }
    clip_to_hull(&sketch, 2 * estimate->terms.round.margin, estimate->terms.round.bend);
    return carve_region(&sketch.plane, &sketch.outline, &(struct bites){0}, NULL);
}

static double grid_step(double length)
{
    return exp2(floor(log2(length / GRID_CELLS)));
}

static bool is_inside(const struct shape *shape, struct box cell)
{
    for (size_t i = 0; i < shape->part_count; i++) {
        for (size_t j = 0; j < part_edge_count(&shape->parts[i]); j++) {
            if (edge_intersects_box(shape_edge(shape, &shape->parts[i], j), cell)) {
                return false;
            }
        }
    }
    return shape_surrounds(shape, box_centre(cell));
}

/* The cells of a power-of-two grid that touch no edge. Their corners are nobody's position. */
static struct region *shrink_onto_grid(const struct region *region)
{
    struct box bounds = region_bounds(region);
    struct point step = {grid_step(box_width(bounds)), grid_step(box_height(bounds))};
    struct point corner = {floor(bounds.min_x / step.x), floor(bounds.min_y / step.y)};
    const int side = 2 * GRID_CELLS + 1;
    struct box frame = BOX_EMPTY;
    struct boxes holes = {0};
    bool ok = array_reserve(&holes, (size_t)(side * side));
    for (int row = 0; ok && row < side; row++) {
        for (int column = 0; column < side; column++) {
            struct box cell = {(corner.x + column) * step.x, (corner.y + row) * step.y,
                               (corner.x + column + 1) * step.x, (corner.y + row + 1) * step.y};
            if (box_covers(bounds, cell) && is_inside(region->shape, cell)) {
                frame = box_union(frame, cell);
            } else {
                holes.items[holes.count++] = cell;
            }
        }
    }
    struct region *shrunk = rectilinear_region(frame, holes.items, holes.count, NULL);
    free(holes.items);
    return shrunk;
}

struct region *estimate_region(const struct estimate *estimate, bool for_client)
{
    if (estimate->terms.kind == ESTIMATE_SPOT || estimate->count < 3) {
        return NULL;
    }
    struct region *region =
        estimate->terms.kind == ESTIMATE_WINDOW ? draw_window(estimate) : draw_round(estimate);
    if (region && for_client) {
        struct region *shrunk = shrink_onto_grid(region);
        region_release(region);
        return shrunk;
    }
    return region;
}
