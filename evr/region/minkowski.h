/*
 * The positions from which a window holds some features and misses others. A point is in the window
 * when the position is in its Minkowski region: the window's box, centred on the point.
 */
#pragma once

#include "evr/query/query.h"
#include "evr/region/region.h"

#define MINKOWSKI_MAX_HOLES 128

struct minkowski {
    enum crs crs;
    struct point position;
    struct point half;
    struct box frame; /* its inside holds the position; empty once there is no region */
    struct box holes[MINKOWSKI_MAX_HOLES]; /* when they run out, the frame shrinks */
    size_t hole_count;
    bool has_outlines; /* some holes mark only the border of a shape */
};

/* Up to `reach` half windows from the query's position, inside its band and the world. */
void minkowski_begin(struct minkowski *minkowski, const struct query *query, double reach);

void minkowski_hold(struct minkowski *minkowski, const struct feature *feature);
void minkowski_avoid(struct minkowski *minkowski, const struct feature *feature);
void minkowski_avoid_box(struct minkowski *minkowski, struct box box);

/* The window may hold either point, but not the two at once. */
void minkowski_avoid_both(struct minkowski *minkowski, struct point a, struct point b);

/* What a window can see from the frame. */
struct area minkowski_ground(const struct minkowski *minkowski);

/* NULL if nothing is left, or without memory. */
struct region *minkowski_region(const struct minkowski *minkowski);
