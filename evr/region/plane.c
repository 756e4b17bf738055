#include "evr/region/plane.h"

#include <float.h>

/* As a share of the parallel's radius: 127 km at the equator, 64 km at 60°. */
#define LIMIT_SHARE 0.02
/* 6 km from a pole. */
#define LEAST_COS_LATITUDE 0.001
/* Several times the spacing of doubles near 180°. */
#define ROUNDING_M 1e-7
/* No square within the limit reaches a meridian this far away. */
#define MERIDIAN_DEGREES 5

struct plane plane_at(enum crs crs, struct point origin)
{
    struct plane plane = {.ruler = ruler_at(crs, origin)};
    if (crs == CRS_LONLAT) {
        plane.sin_latitude = sin(origin.y * RADIANS_PER_DEGREE);
        plane.curvature = 1 / EARTH_RADIUS_M;
    }
    return plane;
}

struct site plane_site(const struct plane *plane, struct point point)
{
    struct point offset = point_minus(point, plane->ruler.origin);
    if (plane->ruler.crs == CRS_PLANAR) {
        return (struct site){offset, point_dot(offset, offset) / 2};
    }
    /* Half angles of the differences keep their digits however near the point is. */
    offset.x -= fabs(offset.x) > 180 ? copysign(360, offset.x) : 0;
    struct point half = point_times(offset, RADIANS_PER_DEGREE / 2);
    double east = sin(half.x);
    double north = sin(half.y);
    double parallel = cos(point.y * RADIANS_PER_DEGREE);
    struct point flat = {parallel * east * cos(half.x),
                         north * cos(half.y) + plane->sin_latitude * parallel * east * east};
    double haversine = north * north + plane->ruler.cos_latitude * parallel * east * east;
    return (struct site){point_times(flat, 2 * EARTH_RADIUS_M),
                         2 * EARTH_RADIUS_M * EARTH_RADIUS_M * haversine};
}

struct point plane_spot(const struct plane *plane, struct site site)
{
    double length = point_length(site.flat);
    if (plane->ruler.crs == CRS_PLANAR || site.drop == 0) {
        return site.flat;
    }
    double distance = EARTH_RADIUS_M * atan2(length, EARTH_RADIUS_M - site.drop / EARTH_RADIUS_M);
    return length > 0 ? point_times(site.flat, distance / length) : (struct point){distance, 0};
}

struct point plane_offset(const struct plane *plane, struct point position)
{
    if (plane->ruler.crs == CRS_PLANAR) {
        return position;
    }
    struct point unit = point_times(position, plane->curvature);
    double outward = plane->ruler.cos_latitude - unit.y * plane->sin_latitude;
    double upward = plane->sin_latitude + unit.y * plane->ruler.cos_latitude;
    double parallel = point_length((struct point){unit.x, outward});
    return (struct point){atan2(unit.x, outward) / RADIANS_PER_DEGREE,
                          atan2(upward, parallel) / RADIANS_PER_DEGREE - plane->ruler.origin.y};
}

double plane_limit(const struct plane *plane)
{
    if (plane->ruler.crs == CRS_PLANAR) {
        return PLANAR_LIMIT;
    }
    double cosine = plane->ruler.cos_latitude;
    return cosine < LEAST_COS_LATITUDE ? 0 : LIMIT_SHARE * EARTH_RADIUS_M * cosine;
}

double plane_rounding(const struct plane *plane, double length)
{
    struct point origin = plane->ruler.origin;
    double of_coordinates = plane->ruler.crs == CRS_LONLAT
                                ? ROUNDING_M
                                : 4 * DBL_EPSILON * (fabs(origin.x) + fabs(origin.y));
    return of_coordinates + 64 * DBL_EPSILON * length;
}

/*
 * On a unit sphere, the projection moves a position by extent³/3, and circles round the spot curve
 * less than in the plane, which adds less than extent² (distance + extent) / 2.
 */
double plane_error(const struct plane *plane, double extent, double distance)
{
    double angle = extent * plane->curvature;
    return plane_rounding(plane, extent + distance) + angle * angle * (distance + 2 * extent) / 2;
}

/*
 * A line that is straight in degrees has a curvature of at most 1.16 tan(latitude) on a unit
 * sphere, and an arc leaves its chord by curvature length² / 8. The constants also cover the
 * change of latitude within plane_limit.
 */
double plane_bulge(const struct plane *plane, double length)
{
    double tangent = (fabs(plane->sin_latitude) + 0.03) / plane->ruler.cos_latitude;
    return 0.16 * tangent * plane->curvature * length * length;
}

void plane_clip_to_world(const struct plane *plane, struct convex *convex)
{
    struct point origin = plane->ruler.origin;
    struct point side = {copysign(1, origin.x), copysign(1, origin.y)};
    if (plane->ruler.crs == CRS_PLANAR) {
        convex_clip(convex, (struct point){side.x, 0}, PLANAR_LIMIT - fabs(origin.x));
        convex_clip(convex, (struct point){0, side.y}, PLANAR_LIMIT - fabs(origin.y));
    } else if (180 - fabs(origin.x) < MERIDIAN_DEGREES) {
        double gap = (180 - fabs(origin.x)) * RADIANS_PER_DEGREE;
        convex_clip(convex, (struct point){side.x * cos(gap), plane->sin_latitude * sin(gap)},
                    EARTH_RADIUS_M * plane->ruler.cos_latitude * sin(gap));
    }
}
