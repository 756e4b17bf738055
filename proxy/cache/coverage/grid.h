/*
 * Boxes on the power-of-two grid, and lists of boxes. A cell stops one representable number short
 * of the next, so every position is in exactly one.
 */
#pragma once

#include "evr/geo/crs.h"

/* Start from {0}; free `items`. */
struct box_list {
    struct box *items;
    size_t count;
    size_t capacity;
};

/* Takes the hole out of every box. False without memory. */
bool box_list_subtract(struct box_list *list, struct box hole);

/* The bounds of what the list has inside `within`. */
struct box box_list_bounds(const struct box_list *list, struct box within);

/* How long a unit of x is, in units of y. */
double grid_aspect(enum crs crs, struct box box);

/* The longer side, in units of y. */
double grid_side(enum crs crs, struct box box);

/* Grows the box to whole cells with sides of at most about `cell_side`, within the world. */
struct box grid_snap(enum crs crs, struct box box, double cell_side);

/*
 * Cuts `box` in two across the longer side of `guide`, on the coarsest grid line that passes
 * through `guide`. False if that is a single point.
 */
bool grid_split(enum crs crs, struct box box, struct box guide, struct box halves[2]);
