/* The stretches of a stored reply that are not the same for every caller. */
#pragma once

#include "evr/base/text.h"
#include "evr/geo/box.h"

#include <stdint.h>

enum hole_kind {
    HOLE_DISTANCE, /* from the caller to `place` */
    HOLE_X,        /* the caller's own */
    HOLE_Y,
    HOLE_ZERO,
    HOLE_FALSE,
    HOLE_EMPTY,
};

#define ALL_DECIMALS (-1)

struct hole {
    uint32_t start;
    uint32_t length;
    enum hole_kind kind;
    int decimals; /* of x or y, or ALL_DECIMALS */
    struct point place;
};

/* Start with `base` and `position`, and free `items`. */
struct holes {
    const char *base;      /* of the text that they are in */
    struct point position; /* of the caller whom the reply was made for */
    struct hole *items;
    size_t count;
    size_t capacity;
    bool failed; /* for lack of memory */
};

/* `where` is a part of the text. It fills in the hole's `start` and `length`. */
void holes_add(struct holes *holes, struct text where, struct hole hole);

/* Adds a hole for each number in a header's value, if that repeats the position. */
void holes_cut_header(struct holes *holes, struct text value);

/*
 * Adds a hole for each number that repeats the position in a JSON value, rounded or not, also in
 * strings. With `blanks`, every other scalar becomes a hole too.
 */
void holes_cut_value(struct holes *holes, struct text value, bool blanks);
