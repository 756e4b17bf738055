/* A rectangle that may cross the antimeridian, as the one or two boxes that it occupies. */
#pragma once

#include "evr/base/buffer.h"
#include "evr/base/error.h"
#include "evr/geo/crs.h"

struct area {
    struct box parts[2]; /* disjoint, inside the world; of two, the one that ends at 180 is first */
    size_t count;
};

struct area area_world(enum crs crs);

/* Clips a box to the world. On lonlat, longitudes at or past ±180 wrap round. */
struct area area_wrap(enum crs crs, struct box box);

/* From west, south, east, north. On lonlat, west beyond east crosses the antimeridian. */
bool area_from_edges(enum crs crs, const double edges[4], struct area *area, struct error *error);

/* From "w,s,e,n", or the six numbers of a box with heights. */
bool area_parse(enum crs crs, struct text text, struct area *area, struct error *error);

/* As "w,s,e,n". */
void area_write(struct buffer *out, const struct area *area);

/* Exactly the window of this size round the position. */
struct area area_of_window(enum crs crs, struct point centre, double width, double height);

/* Holds every point within `distance` of the box; INFINITY gives the world. */
struct area area_around(enum crs crs, struct box box, double distance);

/* Holds both. */
struct area area_union(const struct area *a, const struct area *b);

bool area_contains(const struct area *area, struct point point);
bool area_intersects(const struct area *area, struct box box);
bool area_overlaps(const struct area *a, const struct area *b);
