/*
 * A plane in which to draw round one origin, in lengths east and north of it. On lonlat, positions
 * are projected from the earth's centre (gnomonic), so that great circles, and with them the
 * bisectors between features, are straight lines.
 */
#pragma once

#include "evr/geo/crs.h"
#include "evr/region/convex.h"

struct plane {
    struct ruler ruler;
    double sin_latitude;
    double curvature; /* 1 / EARTH_RADIUS_M, or 0 on planar */
};

/*
 * A feature or a witness as the origin sees it. A position p of the plane is nearer to a than to b
 * exactly when p·a.flat - a.drop > p·b.flat - b.drop.
 */
struct site {
    struct point flat; /* dropped at right angles onto the plane */
    double drop;       /* half the square of the straight line to it */
};

struct plane plane_at(enum crs crs, struct point origin);

struct site plane_site(const struct plane *plane, struct point point);

/* At its true distance and bearing, for measuring to positions; see plane_error. */
struct point plane_spot(const struct plane *plane, struct site site);

/* The coordinates of a position in the plane, less the origin's. */
struct point plane_offset(const struct plane *plane, struct point position);

/* Half the side of the largest square that may be drawn in; 0 next to a pole. */
double plane_limit(const struct plane *plane);

/* The most that rounding does to lengths up to this one. */
double plane_rounding(const struct plane *plane, double length);

/*
 * The most by which the plane misjudges the distance between a position within `extent` of the
 * origin and a spot within `distance`, which on lonlat is at most the earth's radius.
 */
double plane_error(const struct plane *plane, double extent, double distance);

/* The most by which a side of this length moves when it is drawn straight in the coordinates. */
double plane_bulge(const struct plane *plane, double length);

/* Cuts off what lies beyond the antimeridian, or the last planar coordinate. */
void plane_clip_to_world(const struct plane *plane, struct convex *convex);
