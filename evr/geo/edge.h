/* A line segment that is straight in the coordinates, on lonlat too. Its ends belong to it. */
#pragma once

#include "evr/geo/crs.h"

struct edge {
    struct point from;
    struct point to;
};

/* A point of some geometry, and its distance from a ruler's origin. */
struct nearest {
    struct point point;
    double distance;
};

static inline struct box edge_bounds(struct edge edge)
{
    return box_union(box_at(edge.from), box_at(edge.to));
}

/* The point of the box with the nearest coordinates. */
static inline struct point point_clamp(struct point point, struct box box)
{
    return (struct point){lesser(greater(point.x, box.min_x), box.max_x),
                          lesser(greater(point.y, box.min_y), box.max_y)};
}

/* The point at a fraction of the way; rounding never takes it out of the edge's bounds. */
struct point edge_at(struct edge edge, double fraction);

void edge_halve(struct edge edge, struct edge halves[2]);

/* 1 if the point is to the left, -1 to the right, 0 on the line. These three tests are exact. */
int edge_side(struct edge edge, struct point point);
bool edge_intersects_box(struct edge edge, struct box box);
bool edge_intersects(struct edge a, struct edge b);

/* The most by which the edge strays from the shortest way between its ends; 0 on planar. */
double edge_bulge(struct edge edge, enum crs crs);

/* Replaces `best` if the edge comes nearer. The edge's direction makes no difference. */
void edge_approach(struct edge edge, const struct ruler *ruler, struct nearest *best);

/* Whether they come within the distance; on lonlat, to a millimetre. */
bool edge_is_within(struct edge a, struct edge b, enum crs crs, double distance);
