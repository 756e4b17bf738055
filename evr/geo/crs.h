/* The two coordinate systems, and distance in them. */
#pragma once

#include "evr/geo/box.h"

enum crs {
    CRS_LONLAT, /* degrees; lengths are metres on a sphere */
    CRS_PLANAR, /* lengths are coordinate units */
};

#define EARTH_RADIUS_M 6371008.8
#define METRES_PER_DEGREE 111195.08
#define RADIANS_PER_DEGREE (M_PI / 180)
/* The largest planar coordinate, 2^40. */
#define PLANAR_LIMIT 1099511627776.0

/* Every valid position. */
struct box crs_world(enum crs crs);

const char *crs_name(enum crs crs);

/* Half a window's sides in coordinate units. On lonlat it is the same throughout a band. */
struct point crs_half_window(enum crs crs, struct point centre, double width, double height);

/* The latitude in tenths of a degree, rounded to the nearest; 0 on planar. */
int crs_band(enum crs crs, struct point position);

/* Measures from one origin. */
struct ruler {
    enum crs crs;
    struct point origin;
    double cos_latitude;
};

struct ruler ruler_at(enum crs crs, struct point origin);
double ruler_distance(const struct ruler *ruler, struct point to);

/* Never more than ruler_distance to any point of the box, and close to the least. */
double ruler_box_distance(const struct ruler *ruler, struct box box);

double crs_distance(enum crs crs, struct point from, struct point to);
