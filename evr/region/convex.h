/* A convex polygon that half-planes cut down, and the vector arithmetic for it. Needs no memory. */
#pragma once

#include "evr/geo/box.h"

#define CONVEX_MAX_CORNERS 272
#define GAUGE_SIDES 48

static inline double point_dot(struct point a, struct point b)
{
    return a.x * b.x + a.y * b.y;
}

static inline double point_length(struct point a)
{
    return sqrt(point_dot(a, a));
}

static inline struct point point_minus(struct point a, struct point b)
{
    return (struct point){a.x - b.x, a.y - b.y};
}

static inline struct point point_plus(struct point a, struct point b)
{
    return (struct point){a.x + b.x, a.y + b.y};
}

static inline struct point point_times(struct point a, double factor)
{
    return (struct point){a.x * factor, a.y * factor};
}

/* The point of the segment from a to b that is nearest to (0, 0). */
struct point point_nearest_between(struct point a, struct point b);

struct convex {
    size_t count;                             /* 0 when nothing is left */
    struct point corners[CONVEX_MAX_CORNERS]; /* anticlockwise */
};

/* Round (0, 0). */
void convex_square(struct convex *convex, double half_side);

/* Quicker than assignment, which copies the unused corners too. */
void convex_copy(struct convex *copy, const struct convex *convex);

/* Keeps the points p with normal·p <= limit. Corners beyond CONVEX_MAX_CORNERS are cut off too. */
void convex_clip(struct convex *convex, struct point normal, double limit);

/* Moves every side inwards, and drops corners that are less than `grain` from the one before. */
void convex_shrink(struct convex *convex, double margin, double grain);

/* Cuts off corners that each hold less than this share of the area and are far from (0, 0). */
void convex_simplify(struct convex *convex, double share);

/* The greatest distance from the point to any of the polygon's. */
double convex_farthest(const struct convex *convex, struct point point);

/* The least; 0 inside. */
double convex_distance(const struct convex *convex, struct point point);

/*
 * A stand-in for the unit circle. As corners, the vectors give a polygon round it. As normals with
 * the limit 1, they give a polygon inside it. Both touch it at (1, 0) and are finest there.
 */
struct gauge {
    struct point vectors[GAUGE_SIDES];
};

void gauge_init(struct gauge *gauge);

/* Turned, so that for a circle round `centre` the fine side faces (0, 0). */
struct gauge gauge_facing_origin(const struct gauge *gauge, struct point centre);
