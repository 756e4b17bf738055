/* Distance to an edge. On the sphere an edge is a curve, so its nearest point is searched for. */
#include "evr/geo/area.h"
#include "evr/geo/edge.h"

/* A piece this short turns so little that the distance along it has at most one dip. */
#define PIECE_DEGREES 1.0
/* Enough halvings for a valid edge; the bound is for coordinates that are not degrees at all. */
#define PIECE_DEPTH 10
#define ROOT_STEPS 40
#define ROOT_TOLERANCE 1e-14
#define WITHIN_TOLERANCE_M 0.001

static double span_degrees(struct edge edge)
{
    return fabs(edge.to.x - edge.from.x) + fabs(edge.to.y - edge.from.y);
}

double edge_bulge(struct edge edge, enum crs crs)
{
    double span = span_degrees(edge) * RADIANS_PER_DEGREE;
    return crs == CRS_LONLAT ? EARTH_RADIUS_M * span * span / 4 : 0;
}

static void offer(struct nearest *best, struct point point, double distance)
{
    if (distance < best->distance) {
        *best = (struct nearest){point, distance};
    }
}

static void offer_point(struct nearest *best, const struct ruler *ruler, struct point point)
{
    offer(best, point, ruler_distance(ruler, point));
}

static void approach_on_plane(struct edge edge, const struct ruler *ruler, struct nearest *best)
{
    struct point along = {edge.to.x - edge.from.x, edge.to.y - edge.from.y};
    struct point offset = {ruler->origin.x - edge.from.x, ruler->origin.y - edge.from.y};
    double squared = along.x * along.x + along.y * along.y;
    double ahead = along.x * offset.x + along.y * offset.y;
    if (ahead <= 0 || ahead >= squared) {
        offer_point(best, ruler, ahead <= 0 ? edge.from : edge.to);
    } else if (along.x == 0) {
        offer_point(best, ruler, (struct point){edge.from.x, ruler->origin.y});
    } else if (along.y == 0) {
        offer_point(best, ruler, (struct point){ruler->origin.x, edge.from.y});
    } else {
        /* Rounding must not bring the edge nearer than its box, by which indexes prune. */
        double across = fabs(along.x * offset.y - along.y * offset.x) / sqrt(squared);
        offer(best, edge_at(edge, ahead / squared),
              greater(across, ruler_box_distance(ruler, edge_bounds(edge))));
    }
}

/* The derivative along the edge of the distance's haversine, up to a positive factor. */
static double slope_at(struct edge edge, const struct ruler *ruler, double fraction)
{
    struct point along = {edge.to.x - edge.from.x, edge.to.y - edge.from.y};
    double east = (edge.from.x - ruler->origin.x + fraction * along.x) * RADIANS_PER_DEGREE;
    double north = (edge.from.y - ruler->origin.y + fraction * along.y) * RADIANS_PER_DEGREE;
    double latitude = (edge.from.y + fraction * along.y) * RADIANS_PER_DEGREE;
    double half = sin(east / 2);
    return along.y * (sin(north) - 2 * ruler->cos_latitude * sin(latitude) * half * half) +
           along.x * ruler->cos_latitude * cos(latitude) * sin(east);
}

/* False position: the slope is so nearly linear that a few steps do. */
static void approach_dip(struct edge edge, const struct ruler *ruler, struct nearest *best)
{
    double low = 0;
    double high = 1;
    double falling = slope_at(edge, ruler, low);
    double rising = slope_at(edge, ruler, high);
    if (falling >= 0 || rising <= 0) {
        return;
    }
    double fraction = -1;
    for (int step = 0; step < ROOT_STEPS; step++) {
        double previous = fraction;
        fraction = low + (high - low) * falling / (falling - rising);
        double slope = slope_at(edge, ruler, fraction);
        if (slope == 0 || fabs(fraction - previous) < ROOT_TOLERANCE) {
            break;
        }
        *(slope < 0 ? &low : &high) = fraction;
        *(slope < 0 ? &falling : &rising) = slope;
    }
    offer_point(best, ruler, edge_at(edge, fraction));
}

static void approach_on_sphere(struct edge edge, const struct ruler *ruler, int depth,
                               struct nearest *best)
{
    if (ruler_box_distance(ruler, edge_bounds(edge)) > best->distance) {
        return;
    }
    offer_point(best, ruler, edge.from);
    offer_point(best, ruler, edge.to);
    if (depth == PIECE_DEPTH || span_degrees(edge) <= PIECE_DEGREES) {
        approach_dip(edge, ruler, best);
        return;
    }
    struct edge halves[2];
    edge_halve(edge, halves);
    approach_on_sphere(halves[0], ruler, depth + 1, best);
    approach_on_sphere(halves[1], ruler, depth + 1, best);
}

void edge_approach(struct edge edge, const struct ruler *ruler, struct nearest *best)
{
    /* Neighbours run their common border in opposite directions, and must tie on it. */
    if (edge.to.x < edge.from.x || (edge.to.x == edge.from.x && edge.to.y < edge.from.y)) {
        edge = (struct edge){edge.to, edge.from};
    }
    if (edge_intersects_box(edge, box_at(ruler->origin))) {
        offer(best, ruler->origin, 0);
    } else if (ruler->crs == CRS_LONLAT) {
        approach_on_sphere(edge, ruler, 0, best);
    } else {
        approach_on_plane(edge, ruler, best);
    }
}

static void approach_from_ends(struct edge ends, struct edge edge, enum crs crs,
                               struct nearest *best)
{
    struct ruler from = ruler_at(crs, ends.from);
    struct ruler to = ruler_at(crs, ends.to);
    edge_approach(edge, &from, best);
    edge_approach(edge, &to, best);
}

/* Straight edges that do not cross are nearest at an end. Curves are halved until they are straight
 * enough to tell. */
static bool pass_within(struct edge a, struct edge b, enum crs crs, double distance)
{
    struct area around = area_around(crs, edge_bounds(a), distance);
    if (!area_intersects(&around, edge_bounds(b))) {
        return false;
    }
    struct nearest best = {.distance = INFINITY};
    approach_from_ends(a, b, crs, &best);
    approach_from_ends(b, a, crs, &best);
    double doubt = 2 * (edge_bulge(a, crs) + edge_bulge(b, crs));
    if (best.distance <= distance || best.distance - doubt > distance ||
        doubt < WITHIN_TOLERANCE_M) {
        return best.distance <= distance;
    }
    bool a_is_longer = span_degrees(a) > span_degrees(b);
    struct edge halves[2];
    edge_halve(a_is_longer ? a : b, halves);
    return pass_within(halves[0], a_is_longer ? b : a, crs, distance) ||
           pass_within(halves[1], a_is_longer ? b : a, crs, distance);
}

bool edge_is_within(struct edge a, struct edge b, enum crs crs, double distance)
{
    return edge_intersects(a, b) || pass_within(a, b, crs, distance);
}
