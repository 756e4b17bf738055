/*
 * Any GeoJSON geometry as flat coordinates: immutable, so threads share it. Edges are straight in
 * the coordinates, on lonlat too. The tests below need no memory and cannot fail.
 */
#pragma once

#include "evr/base/error.h"
#include "evr/base/text.h"
#include "evr/geo/crs.h"

struct shape;

/*
 * From a geometry object that has passed json_check. Heights are ignored, and rings need not be
 * simple. A geometry without positions gives a shape with the bounds BOX_EMPTY.
 */
struct shape *shape_parse(struct text geometry, struct error *error);
void shape_free(struct shape *shape);

struct box shape_bounds(const struct shape *shape);
size_t shape_bytes(const struct shape *shape);

bool shape_intersects(const struct shape *shape, struct box box);

/* The least distance from the ruler's origin; 0 inside a polygon. */
double shape_distance(const struct shape *shape, const struct ruler *ruler);

/* Whether some point of one lies within `distance` of some point of the other. */
bool shape_is_within(const struct shape *a, const struct shape *b, enum crs crs, double distance);
