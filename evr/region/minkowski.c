#include "evr/region/minkowski.h"

#include "evr/geo/shape_parts.h"
#include "evr/region/rectilinear.h"

#include <float.h>

/* Covers the rounding of a latitude into its band, and of a longitude carried over ±180. */
#define DEGREE_SLACK 1e-12
#define MAX_HALVINGS 24
#define FRAME_SHRINK 0.7

static bool surrounds(struct box box, struct point point)
{
    return point.x > box.min_x && point.x < box.max_x && point.y > box.min_y && point.y < box.max_y;
}

static void narrow(struct minkowski *minkowski, struct box box)
{
    struct box frame = box_intersection(minkowski->frame, box);
    minkowski->frame = surrounds(frame, minkowski->position) ? frame : BOX_EMPTY;
}

static void narrow_to_reach(struct minkowski *minkowski, double reach)
{
    struct point half = minkowski->half;
    narrow(minkowski, box_grow(box_at(minkowski->position), reach * half.x, reach * half.y));
}

void minkowski_begin(struct minkowski *minkowski, const struct query *query, double reach)
{
    minkowski->crs = query->crs;
    minkowski->position = query->position;
    minkowski->half = crs_half_window(query->crs, query->position, query->width, query->height);
    minkowski->hole_count = 0;
    minkowski->has_outlines = false;
    /* A window too thin to tell from its own centre would make holes without width. */
    struct box core =
        box_grow(box_at(query->position), minkowski->half.x / 8, minkowski->half.y / 8);
    minkowski->frame = surrounds(core, query->position) ? crs_world(query->crs) : BOX_EMPTY;
    narrow_to_reach(minkowski, reach);
    if (query->crs == CRS_LONLAT) {
        double band = crs_band(query->crs, query->position);
        narrow(minkowski, (struct box){-180, (band - 0.5) / 10 + DEGREE_SLACK, 180,
                                       (band + 0.5) / 10 - DEGREE_SLACK});
    }
}

/* On lonlat a feature stands once more, a turn of the earth to either side. */
static int turns(const struct minkowski *minkowski)
{
    return minkowski->crs == CRS_LONLAT;
}

static struct box turned(struct box box, int turn)
{
    return (struct box){box.min_x + 360 * turn, box.min_y, box.max_x + 360 * turn, box.max_y};
}

/* How far a point lies from the position, in half windows east and north. */
static struct point scaled(const struct minkowski *minkowski, struct point point, int turn)
{
    return (struct point){(point.x + 360 * turn - minkowski->position.x) / minkowski->half.x,
                          (point.y - minkowski->position.y) / minkowski->half.y};
}

/* A point of a result, and how far out in the window it lies: 1 at the border. */
struct anchor {
    struct point point;
    int turn;
    double depth;
    double slack; /* how far rounding may have put it from the feature */
};

static double rounding_on(struct edge edge)
{
    return 32 * DBL_EPSILON *
           (fabs(edge.from.x) + fabs(edge.from.y) + fabs(edge.to.x) + fabs(edge.to.y));
}

static void offer_anchor(const struct minkowski *minkowski, struct anchor anchor,
                         struct anchor *best)
{
    struct point offset = scaled(minkowski, anchor.point, anchor.turn);
    anchor.depth = greater(fabs(offset.x), fabs(offset.y));
    *best = anchor.depth < best->depth ? anchor : *best;
}

/* The deepest point of an edge is an end, or lies on one of the window's diagonals. */
static void offer_edge(const struct minkowski *minkowski, struct edge edge, int turn,
                       struct anchor *best)
{
    offer_anchor(minkowski, (struct anchor){.point = edge.from, .turn = turn}, best);
    offer_anchor(minkowski, (struct anchor){.point = edge.to, .turn = turn}, best);
    struct point from = scaled(minkowski, edge.from, turn);
    struct point to = scaled(minkowski, edge.to, turn);
    for (int sign = -1; sign <= 1; sign += 2) {
        double before = from.x + sign * from.y;
        double after = to.x + sign * to.y;
        if (before * after < 0) {
            struct point point = edge_at(edge, before / (before - after));
            offer_anchor(minkowski, (struct anchor){point, turn, 0, rounding_on(edge)}, best);
        }
    }
}

static void offer_feature(const struct minkowski *minkowski, const struct feature *feature,
                          int turn, struct anchor *best)
{
    if (feature->kind == FEATURE_POINT) {
        offer_anchor(minkowski, (struct anchor){.point = feature->position, .turn = turn}, best);
        return;
    }
    const struct shape *shape = feature->shape;
    if (turn == 0 && shape_surrounds(shape, minkowski->position)) {
        offer_anchor(minkowski, (struct anchor){.point = minkowski->position}, best);
    }
    for (size_t i = 0; i < shape->part_count; i++) {
        for (size_t j = 0; j < part_edge_count(&shape->parts[i]); j++) {
            offer_edge(minkowski, shape_edge(shape, &shape->parts[i], j), turn, best);
        }
    }
}

/* Rounding is monotonic, so strictly inside a point's rounded region the window holds it. */
void minkowski_hold(struct minkowski *minkowski, const struct feature *feature)
{
    struct anchor best = {.depth = INFINITY};
    for (int turn = -turns(minkowski); turn <= turns(minkowski); turn++) {
        offer_feature(minkowski, feature, turn, &best);
    }
    double slack = best.slack + (best.turn != 0 ? DEGREE_SLACK : 0);
    narrow(minkowski, box_grow(turned(box_at(best.point), best.turn), minkowski->half.x - slack,
                               minkowski->half.y - slack));
}

/* A position past which the window's rounded edge has left `value` behind. */
static double beyond(double value, double half)
{
    double edge = value + half;
    bool is_clear = nextafter(edge, INFINITY) - half > value;
    return is_clear ? edge : edge + 2 * DBL_EPSILON * (fabs(value) + half);
}

/* Holds every position whose window meets the box; empty if none is in the frame. */
static struct box hole_round(const struct minkowski *minkowski, struct box box, int turn)
{
    struct point half = minkowski->half;
    box = box_grow(turned(box, turn), turn != 0 ? DEGREE_SLACK : 0, 0);
    if (!box_intersects(box_grow(box, 2 * half.x, 2 * half.y), minkowski->frame)) {
        return BOX_EMPTY;
    }
    struct box hole = {-beyond(-box.min_x, half.x), -beyond(-box.min_y, half.y),
                       beyond(box.max_x, half.x), beyond(box.max_y, half.y)};
    return box_intersection(hole, minkowski->frame);
}

/* A hole that takes a whole side of the frame only makes the frame smaller. */
static bool trim_frame(struct minkowski *minkowski, struct box hole)
{
    struct box frame = minkowski->frame;
    bool west = hole.min_x == frame.min_x;
    bool south = hole.min_y == frame.min_y;
    bool east = hole.max_x == frame.max_x;
    bool north = hole.max_y == frame.max_y;
    if (west + south + east + north < 3) {
        return false;
    }
    narrow(minkowski,
           (struct box){east ? frame.min_x : hole.max_x, north ? frame.min_y : hole.max_y,
                        west ? frame.max_x : hole.min_x, south ? frame.max_y : hole.min_y});
    return true;
}

/* Keeps only holes that no other covers. There must be room for one more. */
static void insert_hole(struct minkowski *minkowski, struct box hole)
{
    hole = box_intersection(hole, minkowski->frame);
    if (box_contains(hole, minkowski->position)) {
        minkowski->frame = BOX_EMPTY;
    }
    if (box_is_empty(minkowski->frame) || box_width(hole) <= 0 || box_height(hole) <= 0 ||
        trim_frame(minkowski, hole)) {
        return;
    }
    for (size_t i = minkowski->hole_count; i-- > 0;) {
        struct box other = box_intersection(minkowski->holes[i], minkowski->frame);
        if (box_covers(other, hole)) {
            return;
        }
        if (box_is_empty(other) || box_covers(hole, other)) {
            minkowski->holes[i] = minkowski->holes[--minkowski->hole_count];
        }
    }
    minkowski->holes[minkowski->hole_count++] = hole;
}

static void shrink_frame(struct minkowski *minkowski)
{
    struct box frame = minkowski->frame;
    struct point low = scaled(minkowski, (struct point){frame.min_x, frame.min_y}, 0);
    struct point high = scaled(minkowski, (struct point){frame.max_x, frame.max_y}, 0);
    narrow_to_reach(minkowski,
                    FRAME_SHRINK * greater(greater(-low.x, -low.y), greater(high.x, high.y)));
    if (box_equal(frame, minkowski->frame)) {
        minkowski->frame = BOX_EMPTY;
    }
    size_t count = minkowski->hole_count;
    minkowski->hole_count = 0;
    for (size_t i = 0; i < count; i++) {
        insert_hole(minkowski, minkowski->holes[i]);
    }
}

static void add_hole(struct minkowski *minkowski, struct box hole)
{
    insert_hole(minkowski, hole);
    while (minkowski->hole_count == MINKOWSKI_MAX_HOLES) {
        shrink_frame(minkowski);
    }
}

void minkowski_avoid_box(struct minkowski *minkowski, struct box box)
{
    for (int turn = -turns(minkowski); turn <= turns(minkowski); turn++) {
        add_hole(minkowski, hole_round(minkowski, box, turn));
    }
}

void minkowski_avoid_both(struct minkowski *minkowski, struct point a, struct point b)
{
    for (int turn = -turns(minkowski); turn <= turns(minkowski); turn++) {
        for (int other = -turns(minkowski); other <= turns(minkowski); other++) {
            add_hole(minkowski, box_intersection(hole_round(minkowski, box_at(a), turn),
                                                 hole_round(minkowski, box_at(b), other)));
        }
    }
}

/* A slanted edge becomes a stair of boxes, with steps that get finer towards the position. */
static void avoid_edge(struct minkowski *minkowski, struct edge edge, int turn, double slack,
                       int depth)
{
    struct box bounds = edge_bounds(edge);
    struct box hole = hole_round(minkowski, box_grow(bounds, slack, slack), turn);
    if (box_is_empty(hole)) {
        return;
    }
    struct point low = scaled(minkowski, (struct point){hole.min_x, hole.min_y}, 0);
    struct point high = scaled(minkowski, (struct point){hole.max_x, hole.max_y}, 0);
    double gap = greater(greater(low.x, low.y), greater(-high.x, -high.y));
    double step =
        lesser(box_width(bounds) / minkowski->half.x, box_height(bounds) / minkowski->half.y);
    if (step <= greater(gap, 0) / 2 || depth == MAX_HALVINGS) {
        add_hole(minkowski, hole);
        return;
    }
    struct edge halves[2];
    edge_halve(edge, halves);
    avoid_edge(minkowski, halves[0], turn, slack, depth + 1);
    avoid_edge(minkowski, halves[1], turn, slack, depth + 1);
}

static void avoid_part(struct minkowski *minkowski, const struct shape *shape,
                       const struct part *part)
{
    for (int turn = -turns(minkowski); turn <= turns(minkowski); turn++) {
        bool is_near = !box_is_empty(hole_round(minkowski, part->bounds, turn));
        for (size_t i = 0; is_near && i < part_edge_count(part); i++) {
            struct edge edge = shape_edge(shape, part, i);
            avoid_edge(minkowski, edge, turn, rounding_on(edge), 0);
        }
    }
}

void minkowski_avoid(struct minkowski *minkowski, const struct feature *feature)
{
    if (feature->kind != FEATURE_SHAPE) {
        minkowski_avoid_box(minkowski, feature_bounds(feature));
        return;
    }
    minkowski->has_outlines = true;
    for (size_t i = 0; i < feature->shape->part_count; i++) {
        avoid_part(minkowski, feature->shape, &feature->shape->parts[i]);
    }
}

struct area minkowski_ground(const struct minkowski *minkowski)
{
    return area_wrap(minkowski->crs,
                     box_grow(minkowski->frame, minkowski->half.x, minkowski->half.y));
}

/* Beyond an outline the window may be inside a polygon, so only the position's side is sure. */
struct region *minkowski_region(const struct minkowski *minkowski)
{
    return rectilinear_region(minkowski->frame, minkowski->holes, minkowski->hole_count,
                              minkowski->has_outlines ? &minkowski->position : NULL);
}
