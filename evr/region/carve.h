/* Turns a drawing in a plane into a region. This is the one place that calls GEOS. */
#pragma once

#include "evr/region/plane.h"
#include "evr/region/region.h"

struct bite {
    struct point centre;
    double radius;
};

/* Start from {0}; free `items`. */
struct bites {
    struct bite *items;
    size_t count;
    size_t capacity;
};

/* Judges a polygon of the result by one point inside it, in coordinates. */
struct carve_filter {
    bool (*keeps)(const void *context, struct point point);
    const void *context;
};

/*
 * The outline without the discs, drawn from the safe side and inside the world. The outline must be
 * within plane_limit, and is used up. `filter` may be NULL. NULL if nothing is left, or without
 * memory.
 */
struct region *carve_region(const struct plane *plane, struct convex *outline,
                            const struct bites *bites, const struct carve_filter *filter);
