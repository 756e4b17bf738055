/*
 * What is known of how an API gets and prints its distances. A gauge starts with every formula,
 * factor, rounding and style, and each distance that the API shows rules some out. It prints a
 * distance only if all that are left agree, so a doubt costs a miss, and that miss narrows it.
 */
#pragma once

#include "evr/base/buffer.h"
#include "proxy/route/formula.h"

#include <stdint.h>

/* Distances that must have fitted before one is printed. */
#define GAUGE_LEAST_EVIDENCE 16

enum rounding {
    ROUND_NEAREST,
    ROUND_DOWN,
    ROUND_UP,
    ROUNDING_COUNT,
};

/* Empty if `low` is above `high`. */
struct span {
    double low;
    double high;
};

/* A plain value. */
struct gauge {
    double tolerance;                                   /* in the API's unit */
    struct span factors[FORMULA_COUNT][ROUNDING_COUNT]; /* from our lengths to the API's */
    unsigned formulas;                                  /* those with a factor left */
    unsigned verbatim;   /* those that gave every distance to the last bit */
    unsigned styles;     /* of printing trailing zeros */
    int decimals;        /* the most seen */
    struct span decades; /* of the distances seen: some APIs print long ones differently */
    size_t evidence;
    struct point last_position;

    /* Whether it ranks by the printed distance, under which order is not convex. */
    bool lists_unsorted;
    bool inverts_ties;
    size_t sorted_ties;
};

/* An item of a reply. */
struct reading {
    struct point place;
    struct text distance; /* digits, perhaps with a point */
};

struct gauge gauge_new(enum crs crs, double tolerance);

/* Takes in a reply's items, in their order. */
void gauge_learn(struct gauge *gauge, struct point position, const struct reading *readings,
                 size_t count);

/* False once nothing is left that could print the API's distances. */
bool gauge_fits(const struct gauge *gauge);

/* False if the API seems to rank by printed distances, so that its cut of a list is unforeseeable.
 */
bool gauge_ranks_truly(const struct gauge *gauge);

/* The item before, for gauge_print. Start from {0}. */
struct printed {
    bool exists;
    struct point place;
    double distance;
};

/* Appends the API's distance for the next item of a list. False if it, or the order, is in doubt.
 */
bool gauge_print(const struct gauge *gauge, struct point position, struct point place,
                 struct printed *previous, struct buffer *out);
