#include "evr/region/cell.h"

#include "evr/geo/shape_parts.h"

#include <float.h>

/* An edge is halved until its bulge is a small share of its gap, within these bounds. */
#define BULGE_SHARE 0.005
#define LEAST_BULGE_M 0.001
#define MOST_BULGE_M 1000.0
/* As a share of the gap; it covers the rounding in the edges behind a first wall. */
#define LEAST_LEAD 1e-9

static const struct point ORIGIN = {0, 0};

void cell_begin(struct cell *cell, const struct plane *plane, double half_side)
{
    cell->plane = *plane;
    convex_square(&cell->outline, half_side);
    cell->extent = M_SQRT2 * half_side;
    cell->has_gauge = false;
    cell->has_parabolas = false;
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

/* Bisectors are straight, so what beats the result anywhere in the cell does so at a corner. */
bool cell_may_see(const struct cell *cell, const struct sight *sight, struct box box)
{
    const struct plane *plane = &cell->plane;
    double horizon = cell_horizon(cell, sight);
    double slack = 4 * horizon * plane_rounding(plane, horizon);
    for (size_t i = 0; i < cell->outline.count; i++) {
        struct point corner = cell->outline.corners[i];
        struct point at = point_plus(plane->ruler.origin, plane_offset(plane, corner));
        at.x = plane->ruler.crs == CRS_LONLAT ? remainder(at.x, 360) : at.x;
        struct ruler ruler = ruler_at(plane->ruler.crs, at);
        double distance = ruler_box_distance(&ruler, box);
        double seen =
            point_length(point_minus(corner, sight->spot)) + error_of(cell, sight, sight->distance);
        if (distance * distance <= seen * seen + slack) {
            return true;
        }
    }
    return false;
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

static struct point spot_of(const struct cell *cell, struct point point)
{
    return plane_spot(&cell->plane, plane_site(&cell->plane, point));
}

static bool is_behind_a_wall(const struct screen *screen, struct edge chord, double slack)
{
    for (size_t i = 0; i < screen->wall_count; i++) {
        struct wall wall = screen->walls[i];
        if (lesser(point_dot(wall.direction, chord.from), point_dot(wall.direction, chord.to)) >=
            wall.distance + slack) {
            return true;
        }
    }
    return false;
}

/* Builds a wall across the chord's nearest point: `slack` in front of it, and `lead` more. */
static void hide_chord(struct cell *cell, struct screen *screen, struct edge edge, double slack,
                       double lead)
{
    const struct sight *sight = &screen->sight;
    struct edge chord = {spot_of(cell, edge.from), spot_of(cell, edge.to)};
    slack += 2 * error_of(cell, sight, greater(point_length(chord.from), point_length(chord.to)));
    struct point nearest = point_nearest_between(chord.from, chord.to);
    double distance = point_length(nearest);
    if (distance <= slack) {
        cell->outline.count = 0;
    }
    if (cell->outline.count == 0 || is_behind_a_wall(screen, chord, slack)) {
        return;
    }
    struct wall wall = {point_times(nearest, 1 / distance), distance - slack - lead};
    if (sight->result) {
        keep_nearer(cell, sight->spot, wall.direction, wall.distance);
        cell->has_parabolas = true;
    } else {
        clip(cell, wall.direction, wall.distance - sight->distance);
    }
    if (screen->wall_count < SCREEN_MAX_WALLS) {
        screen->walls[screen->wall_count++] = wall;
    }
}

static bool is_past_horizon(const struct cell *cell, const struct sight *sight, double distance)
{
    return cell->outline.count == 0 || distance > cell_horizon(cell, sight);
}

static void hide_edge(struct cell *cell, struct screen *screen, struct edge edge)
{
    double distance = ruler_box_distance(&cell->plane.ruler, edge_bounds(edge));
    if (is_past_horizon(cell, &screen->sight, distance)) {
        return;
    }
    double bulge = edge_bulge(edge, cell->plane.ruler.crs);
    double allowed = greater(BULGE_SHARE * fabs(distance - screen->sight.distance), LEAST_BULGE_M);
    if (bulge <= lesser(allowed, MOST_BULGE_M)) {
        /* The projection bends the edge by at most as much again. */
        hide_chord(cell, screen, edge, 2 * bulge, 0);
        return;
    }
    struct edge halves[2];
    edge_halve(edge, halves);
    hide_edge(cell, screen, halves[0]);
    hide_edge(cell, screen, halves[1]);
}

/*
 * A first wall, a little in front of an obstacle's nearest point, spares the cell a slanted cut at
 * each of the obstacle's corners.
 */
static void hide_front(struct cell *cell, struct screen *screen, struct nearest front,
                       struct box bounds)
{
    if (front.distance <= screen->sight.distance) {
        cell->outline.count = 0;
    }
    if (is_past_horizon(cell, &screen->sight, front.distance)) {
        return;
    }
    struct edge diagonal = {{bounds.min_x, bounds.min_y}, {bounds.max_x, bounds.max_y}};
    double gap = front.distance - screen->sight.distance;
    double lead = lesser(edge_bulge(diagonal, cell->plane.ruler.crs), BULGE_SHARE * gap);
    hide_chord(cell, screen, (struct edge){front.point, front.point}, 0,
               3 * lead + LEAST_LEAD * gap);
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
void cell_keep_hidden(struct cell *cell, struct screen *screen, const struct feature *feature)
{
    if (feature->kind == FEATURE_POINT) {
        hide_point(cell, &screen->sight, feature->position);
        return;
    }
    const struct shape *shape = feature->shape;
    hide_front(cell, screen, shape_nearest(shape, &cell->plane.ruler), shape->bounds);
    for (size_t i = 0; i < shape->part_count; i++) {
        for (size_t j = 0; j < part_edge_count(&shape->parts[i]); j++) {
            hide_edge(cell, screen, shape_edge(shape, &shape->parts[i], j));
        }
    }
}

void cell_keep_box_hidden(struct cell *cell, struct screen *screen, struct box box)
{
    const struct ruler *ruler = &cell->plane.ruler;
    struct point front = point_clamp(ruler->origin, box);
    hide_front(cell, screen, (struct nearest){front, ruler_distance(ruler, front)}, box);
    const struct point corners[] = {{box.min_x, box.min_y},
                                    {box.max_x, box.min_y},
                                    {box.max_x, box.max_y},
                                    {box.min_x, box.max_y}};
    for (size_t i = 0; i < 4; i++) {
        hide_edge(cell, screen, (struct edge){corners[i], corners[(i + 1) % 4]});
    }
}
