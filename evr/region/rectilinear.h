/* Regions whose edges run along the axes. Nothing here rounds: corners keep their coordinates. */
#pragma once

#include "evr/region/region.h"

/* Start from {0}; free `items`. */
struct boxes {
    struct box *items;
    size_t count;
    size_t capacity;
};

/* Appends what the covers leave of the box. False without memory, or past 4,096 pieces. */
bool rectilinear_uncovered(struct box box, const struct box *covers, size_t count,
                           struct boxes *pieces);

/*
 * The frame without the holes, which must have some width and height. With `seed`, only the
 * polygon round that point. NULL if nothing is left, or without memory.
 */
struct region *rectilinear_region(struct box frame, const struct box *holes, size_t count,
                                  const struct point *seed);
