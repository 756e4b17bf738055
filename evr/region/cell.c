#include "evr/region/cell.h"

#include "evr/geo/shape_parts.h"

#include <float.h>

/* An edge is halved until its bulge is a small share of its gap, within these bounds. */
#define BULGE_SHARE 0.02
#define LEAST_BULGE_M 0.001
#define MOST_BULGE_M 1000.0

static const struct point ORIGIN = {0, 0};

void cell_begin(struct cell *cell, const struct plane *plane, double half_side)
{
    cell->plane = *plane;
    convex_square(&cell->outline, half_side);
    cell->extent = M_SQRT2 * half_side;
    cell->has_gauge = false;
}

static double rounding_within(struct box box)
{
    return 8 * DBL_EPSILON *
           (fabs(box.min_x) + fabs(box.min_y) + fabs(box.max_x) + fabs(box.max_y));
}

/* A shape is never farther than any one of its points, so the nearest stands in for it. */
struct sight cell_sight_to(const struct cell *cell, const struct feature *result)
{
    const struct ruler *ruler = &cell->plane.ruler;
    struct sight sight = {.result = result};
    struct nearest nearest;
    if (result->kind == FEATURE_POINT) {
        nearest = (struct nearest){result->position, ruler_distance(ruler, result->position)};
    } else {
        nearest = shape_nearest(result->shape, ruler);
        sight.slack = rounding_within(result->shape->bounds);
    }
    sight.distance = nearest.distance;
    sight.site = plane_site(&cell->plane, nearest.point);
    sight.spot = plane_spot(&cell->plane, sight.site);
    return sight;
}

static double error_of(const struct cell *cell, const struct sight *sight, double distance)
{
    return plane_error(&cell->plane, cell->extent, distance) + sight->slack;
}

double cell_horizon(const struct cell *cell, const struct sight *sight)
{
    double seen = sight->result ? convex_farthest(&cell->outline, sight->spot) : sight->distance;
    return cell->extent + seen + 2 * error_of(cell, sight, seen);
}

static void clip(struct cell *cell, struct point normal, double limit)
{
    if (limit <= 0) {
        cell->outline.count = 0;
    } else if (limit < cell->extent * point_length(normal)) {
        convex_clip(&cell->outline, normal, limit);
        cell->extent = convex_farthest(&cell->outline, ORIGIN);
    }
}

static bool is_nearer(const struct cell *cell, struct point spot, struct point lean, double limit)
{
    for (size_t i = 0; i < cell->outline.count; i++) {
        struct point corner = cell->outline.corners[i];
        if (point_length(point_minus(corner, spot)) + point_dot(lean, corner) > limit) {
            return false;
        }
    }
    return true;
}

/* Keeps the p with |p - spot| + lean·p <= limit: a disc, or for a unit `lean` a parabola. */
static void keep_nearer(struct cell *cell, struct point spot, struct point lean, double limit)
{
    double room = limit - point_length(spot);
    if (room <= 0) {
        cell->outline.count = 0;
    }
    if (room > 2 * cell->extent || is_nearer(cell, spot, lean, limit)) {
        return;
    }
    if (!cell->has_gauge) {
        gauge_init(&cell->gauge);
        cell->has_gauge = true;
    }
    struct gauge circle = gauge_facing_origin(&cell->gauge, spot);
    for (size_t i = 0; i < GAUGE_SIDES; i++) {
        struct point normal = circle.vectors[i];
        clip(cell, point_plus(normal, lean), limit + point_dot(normal, spot));
    }
}

void cell_keep_within(struct cell *cell, const struct sight *sight, double radius)
{
    keep_nearer(cell, sight->spot, ORIGIN, radius - error_of(cell, sight, sight->distance));
}

void cell_keep_away(struct cell *cell, struct point spot, double radius)
{
    double distance = point_length(spot);
    clip(cell, spot, (distance - radius) * distance);
}

/* The chord lies behind the line that crosses its nearest point at right angles. */
static void hide_chord(struct cell *cell, const struct sight *sight, struct edge edge, double slack)
{
    struct point from = plane_spot(&cell->plane, plane_site(&cell->plane, edge.from));
    struct point to = plane_spot(&cell->plane, plane_site(&cell->plane, edge.to));
    struct point nearest = point_nearest_between(from, to);
    double distance = point_length(nearest);
    slack += 2 * error_of(cell, sight, greater(point_length(from), point_length(to)));
    if (sight->result && distance > 0) {
        keep_nearer(cell, sight->spot, point_times(nearest, 1 / distance), distance - slack);
    } else {
        cell_keep_away(cell, nearest, sight->distance + slack);
    }
}

static void hide_edge(struct cell *cell, const struct sight *sight, struct edge edge)
{
    double distance = ruler_box_distance(&cell->plane.ruler, edge_bounds(edge));
    if (cell->outline.count == 0 || distance > cell_horizon(cell, sight)) {
        return;
    }
    double bulge = edge_bulge(edge, cell->plane.ruler.crs);
    double allowed = greater(BULGE_SHARE * fabs(distance - sight->distance), LEAST_BULGE_M);
    if (bulge <= lesser(allowed, MOST_BULGE_M)) {
        /* The projection bends the edge by at most as much again. */
        hide_chord(cell, sight, edge, 2 * bulge);
        return;
    }
    struct edge halves[2];
    edge_halve(edge, halves);
    hide_edge(cell, sight, halves[0]);
    hide_edge(cell, sight, halves[1]);
}

/* The bisector, moved so that the two squared distances differ by more than their rounding. */
static void hide_point(struct cell *cell, const struct sight *sight, struct point point)
{
    if (sight->result->kind == FEATURE_POINT && point_equal(sight->result->position, point)) {
        return; /* twins tie everywhere, and their ids decide */
    }
    struct site site = plane_site(&cell->plane, point);
    double length = sqrt(2 * site.drop) + cell->extent;
    double slack = 2 * length * (plane_rounding(&cell->plane, length) + sight->slack);
    clip(cell, point_minus(site.flat, sight->site.flat), site.drop - sight->site.drop - slack);
}

/* The cell is in one piece, so if it keeps off a polygon's border it keeps off its inside. */
void cell_keep_hidden(struct cell *cell, const struct sight *sight, const struct feature *feature)
{
    if (feature->kind == FEATURE_POINT) {
        hide_point(cell, sight, feature->position);
        return;
    }
    const struct shape *shape = feature->shape;
    if (shape_surrounds(shape, cell->plane.ruler.origin)) {
        cell->outline.count = 0;
    }
    for (size_t i = 0; i < shape->part_count; i++) {
        for (size_t j = 0; j < part_edge_count(&shape->parts[i]); j++) {
            hide_edge(cell, sight, shape_edge(shape, &shape->parts[i], j));
        }
    }
}

void cell_keep_box_hidden(struct cell *cell, const struct sight *sight, struct box box)
{
    if (box_contains(box, cell->plane.ruler.origin)) {
        cell->outline.count = 0;
    }
    const struct point corners[] = {{box.min_x, box.min_y},
                                    {box.max_x, box.min_y},
                                    {box.max_x, box.max_y},
                                    {box.min_x, box.max_y}};
    for (size_t i = 0; i < 4; i++) {
        hide_edge(cell, sight, (struct edge){corners[i], corners[(i + 1) % 4]});
    }
}
