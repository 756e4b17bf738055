#include "proxy/route/formula.h"

#define WGS84_RADIUS_M 6378137.0
#define WGS84_FLATTENING (1 / 298.257223563)
#define MOST_ITERATIONS 30

#define RELATIVE_NOISE 1e-13
/* An angle near 1 has about 1e-16 of rounding, which is a nanometre on the ground. */
#define ANGLE_NOISE_M 2e-8
/* Programs end Vincenty's iteration at 1e-12 radians. His series are good to 0.1 mm anywhere. */
#define ELLIPSOID_NOISE_M 1e-5
#define ELLIPSOID_RELATIVE_NOISE 2e-11

unsigned formulas_for(enum crs crs)
{
    unsigned planar = 1U << FORMULA_ROOT | 1U << FORMULA_HYPOT;
    return crs == CRS_PLANAR ? planar : ((1U << FORMULA_COUNT) - 1) & ~planar;
}

/* A geodesic's arc on the auxiliary sphere. */
struct arc {
    double angle;
    double sine;
    double cosine;
    double azimuth_cosine2; /* squared, at the equator */
    double middle_cosine;   /* of twice the angle from the equator to its middle */
};

static double arc_length(const struct arc *arc)
{
    double polar = WGS84_RADIUS_M * (1 - WGS84_FLATTENING);
    double u2 = arc->azimuth_cosine2 * (WGS84_RADIUS_M * WGS84_RADIUS_M / (polar * polar) - 1);
    double a = 1 + u2 / 16384 * (4096 + u2 * (-768 + u2 * (320 - 175 * u2)));
    double b = u2 / 1024 * (256 + u2 * (-128 + u2 * (74 - 47 * u2)));
    double middle = arc->middle_cosine;
    double third = b / 6 * middle * (4 * arc->sine * arc->sine - 3) * (4 * middle * middle - 3);
    double second = b / 4 * (arc->cosine * (2 * middle * middle - 1) - third);
    return polar * a * (arc->angle - b * arc->sine * (middle + second));
}

/* The cosine and the sine of the reduced latitude. */
static struct point reduce(double latitude)
{
    double reduced = atan((1 - WGS84_FLATTENING) * tan(latitude));
    return (struct point){cos(reduced), sin(reduced)};
}

/* Vincenty, "Direct and Inverse Solutions of Geodesics on the Ellipsoid". All in radians. */
static double geodesic(double from_latitude, double to_latitude, double gap)
{
    const double f = WGS84_FLATTENING;
    struct point from = reduce(from_latitude);
    struct point to = reduce(to_latitude);
    double turn = gap;
    for (int i = 0; i < MOST_ITERATIONS; i++) {
        double east = to.x * sin(turn);
        struct arc arc = {.sine = hypot(east, from.x * to.y - from.y * to.x * cos(turn)),
                          .cosine = from.y * to.y + from.x * to.x * cos(turn)};
        if (arc.sine == 0) {
            return arc.cosine > 0 ? 0 : NAN;
        }
        arc.angle = atan2(arc.sine, arc.cosine);
        double azimuth_sine = from.x * east / arc.sine;
        double cosine2 = arc.azimuth_cosine2 = 1 - azimuth_sine * azimuth_sine;
        double middle = arc.middle_cosine =
            cosine2 > 0 ? arc.cosine - 2 * from.y * to.y / cosine2 : 0;
        double c = f / 16 * cosine2 * (4 + f * (4 - 3 * cosine2));
        double sweep =
            arc.angle + c * arc.sine * (middle + c * arc.cosine * (2 * middle * middle - 1));
        double next = gap + (1 - c) * f * azimuth_sine * sweep;
        if (fabs(next - turn) < 1e-14) {
            return arc_length(&arc);
        }
        turn = next;
    }
    return NAN;
}

static double by_cosines(struct point from, struct point to)
{
    double cosine = cos(from.y) * cos(to.y) * cos(to.x - from.x) + sin(from.y) * sin(to.y);
    return EARTH_RADIUS_M * acos(lesser(cosine, 1));
}

static double on_earth(enum formula formula, struct point from, struct point to)
{
    struct point start = {from.x * RADIANS_PER_DEGREE, from.y * RADIANS_PER_DEGREE};
    struct point end = {to.x * RADIANS_PER_DEGREE, to.y * RADIANS_PER_DEGREE};
    double gap = remainder(to.x - from.x, 360) * RADIANS_PER_DEGREE;
    switch (formula) {
    case FORMULA_HAVERSINE:
        return crs_distance(CRS_LONLAT, from, to);
    case FORMULA_COSINES:
        return by_cosines(start, end);
    case FORMULA_ELLIPSOID:
        return geodesic(start.y, end.y, gap);
    default: {
        double latitude = formula == FORMULA_FLAT_AT_MEAN ? (start.y + end.y) / 2 : start.y;
        return EARTH_RADIUS_M * hypot(gap * cos(latitude), end.y - start.y);
    }
    }
}

struct length formula_measure(enum formula formula, struct point from, struct point to)
{
    if (formula == FORMULA_ROOT || formula == FORMULA_HYPOT) {
        double value = formula == FORMULA_ROOT ? crs_distance(CRS_PLANAR, from, to)
                                               : hypot(to.x - from.x, to.y - from.y);
        return (struct length){value, value * RELATIVE_NOISE};
    }
    double value = on_earth(formula, from, to);
    return (struct length){value, formula == FORMULA_ELLIPSOID
                                      ? ELLIPSOID_NOISE_M + value * ELLIPSOID_RELATIVE_NOISE
                                      : ANGLE_NOISE_M + value * RELATIVE_NOISE};
}
