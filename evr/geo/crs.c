#include "evr/geo/crs.h"

struct box crs_world(enum crs crs)
{
    if (crs == CRS_LONLAT) {
        return (struct box){-180, -90, 180, 90};
    }
    return (struct box){-PLANAR_LIMIT, -PLANAR_LIMIT, PLANAR_LIMIT, PLANAR_LIMIT};
}

const char *crs_name(enum crs crs)
{
    return crs == CRS_LONLAT ? "lonlat" : "planar";
}

int crs_band(enum crs crs, struct point position)
{
    return crs == CRS_LONLAT ? (int)lround(position.y * 10) : 0;
}

struct point crs_half_window(enum crs crs, struct point centre, double width, double height)
{
    if (crs == CRS_PLANAR) {
        return (struct point){width / 2, height / 2};
    }
    double latitude = crs_band(crs, centre) / 10.0 * RADIANS_PER_DEGREE;
    return (struct point){width / (METRES_PER_DEGREE * cos(latitude)) / 2,
                          height / METRES_PER_DEGREE / 2};
}

struct ruler ruler_at(enum crs crs, struct point origin)
{
    return (struct ruler){crs, origin, crs == CRS_LONLAT ? cos(origin.y * RADIANS_PER_DEGREE) : 1};
}

/* The short way round, in degrees. */
static double longitude_gap(double a, double b)
{
    double gap = fabs(a - b);
    return gap > 180 ? 360 - gap : gap;
}

double ruler_distance(const struct ruler *ruler, struct point to)
{
    double dy = to.y - ruler->origin.y;
    if (ruler->crs == CRS_PLANAR) {
        double dx = to.x - ruler->origin.x;
        return sqrt(dx * dx + dy * dy);
    }
    double north = sin(dy * RADIANS_PER_DEGREE / 2);
    double east = sin(longitude_gap(to.x, ruler->origin.x) * RADIANS_PER_DEGREE / 2);
    double haversine =
        north * north + ruler->cos_latitude * cos(to.y * RADIANS_PER_DEGREE) * (east * east);
    return 2 * EARTH_RADIUS_M * asin(sqrt(lesser(greater(haversine, 0), 1)));
}

static double gap_to_range(double value, double low, double high)
{
    return greater(greater(low - value, value - high), 0);
}

/* At most sin(angle), for an angle from 0 to π/2. */
static double sine_at_least(double angle)
{
    return angle - angle * angle * angle / 6;
}

/* Searches call this for every node, so it bounds each term and calls no trigonometry. */
static double sphere_box_distance(const struct ruler *ruler, struct box box, double dx, double dy)
{
    struct point origin = ruler->origin;
    if (dx > 0) {
        dx = lesser(longitude_gap(origin.x, box.min_x), longitude_gap(origin.x, box.max_x));
    }
    dx = greater(dx, 0) * RADIANS_PER_DEGREE;
    dy = lesser(dy, 180) * RADIANS_PER_DEGREE;
    double farthest = greater(box.max_y - origin.y, origin.y - box.min_y) * RADIANS_PER_DEGREE;
    double least_cosine = greater(ruler->cos_latitude - farthest, 0);
    double north = sine_at_least(dy / 2);
    double east = sine_at_least(dx / 2);
    double chord = 2 * sqrt(north * north + ruler->cos_latitude * least_cosine * east * east);
    double to_meridian = ruler->cos_latitude * sine_at_least(lesser(dx, M_SQRT2));
    return EARTH_RADIUS_M * (1 - 1e-12) * greater(greater(chord, dy), to_meridian);
}

double ruler_box_distance(const struct ruler *ruler, struct box box)
{
    double dx = gap_to_range(ruler->origin.x, box.min_x, box.max_x);
    double dy = gap_to_range(ruler->origin.y, box.min_y, box.max_y);
    return ruler->crs == CRS_PLANAR ? sqrt(dx * dx + dy * dy)
                                    : sphere_box_distance(ruler, box, dx, dy);
}

double crs_distance(enum crs crs, struct point from, struct point to)
{
    struct ruler ruler = ruler_at(crs, from);
    return ruler_distance(&ruler, to);
}
