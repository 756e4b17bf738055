/* The ways in which APIs work out a distance, each but for a factor: the radius and the unit. */
#pragma once

#include "evr/geo/crs.h"

enum formula {
    FORMULA_ROOT,  /* planar: the root of the sum of the squares */
    FORMULA_HYPOT, /* planar: the same, rounded once */
    FORMULA_HAVERSINE,
    FORMULA_COSINES,       /* the same great circle, with its well-known noise at short range */
    FORMULA_ELLIPSOID,     /* the geodesic on WGS 84 */
    FORMULA_FLAT_AT_MEAN,  /* equirectangular, at the mean of the two latitudes */
    FORMULA_FLAT_AT_START, /* equirectangular, at the position's latitude */
    FORMULA_COUNT,
};

/* A bit for each formula that suits the coordinates. */
unsigned formulas_for(enum crs crs);

struct length {
    double value; /* in metres or planar units; NAN where the formula fails */
    double noise; /* how far another program's result may be from it */
};

struct length formula_measure(enum formula formula, struct point from, struct point to);
