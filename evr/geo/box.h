/* Points and axis-parallel boxes, by value. Edges are inclusive unless a name says otherwise. */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

struct point {
    double x; /* or longitude */
    double y; /* or latitude */
};

/* A box never crosses the antimeridian; an area (area.h) may. */
struct box {
    double min_x;
    double min_y;
    double max_x;
    double max_y;
};

/* Holds nothing, and is the neutral element of box_union. */
#define BOX_EMPTY ((struct box){INFINITY, INFINITY, -INFINITY, -INFINITY})

/* Unlike fmin and fmax, these compile to one instruction. */
static inline double lesser(double a, double b)
{
    return a < b ? a : b;
}

static inline double greater(double a, double b)
{
    return a > b ? a : b;
}

static inline bool point_equal(struct point a, struct point b)
{
    return a.x == b.x && a.y == b.y;
}

static inline struct box box_at(struct point point)
{
    return (struct box){point.x, point.y, point.x, point.y};
}

static inline struct box box_grow(struct box box, double by_x, double by_y)
{
    return (struct box){box.min_x - by_x, box.min_y - by_y, box.max_x + by_x, box.max_y + by_y};
}

static inline bool box_is_empty(struct box box)
{
    return box.min_x > box.max_x || box.min_y > box.max_y;
}

static inline bool box_equal(struct box a, struct box b)
{
    return a.min_x == b.min_x && a.min_y == b.min_y && a.max_x == b.max_x && a.max_y == b.max_y;
}

static inline bool box_contains(struct box box, struct point point)
{
    return point.x >= box.min_x && point.x <= box.max_x && point.y >= box.min_y &&
           point.y <= box.max_y;
}

static inline bool box_covers(struct box outer, struct box inner)
{
    return inner.min_x >= outer.min_x && inner.max_x <= outer.max_x && inner.min_y >= outer.min_y &&
           inner.max_y <= outer.max_y;
}

static inline bool box_intersects(struct box a, struct box b)
{
    return a.min_x <= b.max_x && b.min_x <= a.max_x && a.min_y <= b.max_y && b.min_y <= a.max_y;
}

static inline struct box box_union(struct box a, struct box b)
{
    return (struct box){lesser(a.min_x, b.min_x), lesser(a.min_y, b.min_y),
                        greater(a.max_x, b.max_x), greater(a.max_y, b.max_y)};
}

static inline struct box box_intersection(struct box a, struct box b)
{
    return (struct box){greater(a.min_x, b.min_x), greater(a.min_y, b.min_y),
                        lesser(a.max_x, b.max_x), lesser(a.max_y, b.max_y)};
}

static inline double box_width(struct box box)
{
    return box.max_x - box.min_x;
}

static inline double box_height(struct box box)
{
    return box.max_y - box.min_y;
}

static inline double box_size(struct box box)
{
    return box_is_empty(box) ? 0 : box_width(box) * box_height(box);
}

static inline struct point box_centre(struct box box)
{
    return (struct point){(box.min_x + box.max_x) / 2, (box.min_y + box.max_y) / 2};
}

/*
 * The doubles in `box` that are not in `hole`, as up to four boxes that share none: each stops
 * one representable number short of the hole. Returns how many.
 */
size_t box_subtract(struct box box, struct box hole, struct box parts[4]);
