/* The margins of each rule. docs/regions.md says where the numbers come from. */
#include "evr/region/estimate_parts.h"

/* The WGS 84 ellipsoid's radii of curvature are within 0.56% of the sphere's. */
#define MODEL_TOLERANCE 0.006
/* An opaque backend may take the latitude for a window's width from this far away, in degrees. */
#define BAND_TOLERANCE 0.1
/* With a wider tolerance than this, an estimate is only its witnesses. */
#define MOST_TOLERANCE 0.1
#define ROUNDING_SHARE 1e-9
#define ROUNDING_M 1e-6
/* A hull does not know how far its features are, so it allows for more rounding. */
#define HULL_MARGIN_PLANAR 1e-7
#define HULL_MARGIN_M 1e-4
#define OPAQUE_HULL_MARGIN_M 0.1
/* A bisector in another earth model curves by less than this times (1 + tan(latitude)) / radius. */
#define OPAQUE_BEND 16
/* Witnesses keep within these many degrees of the first, so never round the earth or a pole. */
#define RANGE_DEGREES 20
#define OPAQUE_RANGE_DEGREES 1
#define MOST_DISC_ANGLE 0.1

static double tangent_within(struct point first, double degrees)
{
    return tan(lesser(fabs(first.y) + degrees, 90) * RADIANS_PER_DEGREE);
}

static bool settle_window(struct terms *terms, const struct estimate_rule *rule, struct point first)
{
    struct point half = crs_half_window(rule->crs, first, rule->width, rule->height);
    double least = rule->opaque ? ROUNDING_SHARE : 0;
    struct point tolerance = {least, least};
    if (rule->crs == CRS_LONLAT && rule->opaque) {
        /* The second term: a parallel is shorter at the window's poleward edge. */
        double reach = BAND_TOLERANCE + half.y;
        double narrowing = tangent_within(first, 2 * reach) * reach * RADIANS_PER_DEGREE;
        tolerance = (struct point){MODEL_TOLERANCE + narrowing, MODEL_TOLERANCE};
    }
    terms->window = (struct window_terms){
        .inner = {half.x * (1 - tolerance.x), half.y * (1 - tolerance.y)},
        .outer = {half.x * (1 + tolerance.x), half.y * (1 + tolerance.y)},
    };
    double widest = rule->opaque ? OPAQUE_RANGE_DEGREES : RANGE_DEGREES;
    return rule->crs == CRS_PLANAR || (half.x <= 2 * widest && tolerance.x <= MOST_TOLERANCE);
}

static bool settle_disc_on_sphere(struct terms *terms, const struct estimate_rule *rule,
                                  struct point first)
{
    double angle = rule->radius / EARTH_RADIUS_M;
    double tolerance = ROUNDING_SHARE + ROUNDING_M / rule->radius;
    if (rule->opaque) {
        /* The second term: a flat-earth disc is too narrow or too wide away from its centre. */
        double tangent = tangent_within(first, OPAQUE_RANGE_DEGREES + angle / RADIANS_PER_DEGREE);
        tolerance += MODEL_TOLERANCE + (tangent + angle) * angle / 2;
    }
    double inner = angle * (1 - tolerance);
    double outer = angle * (1 + tolerance);
    double cosine_gap = 2 * sin(angle) * sin(angle * tolerance);
    terms->round = (struct round_terms){
        .bend = 1 / (EARTH_RADIUS_M * tan(outer)),
        .margin = EARTH_RADIUS_M * cosine_gap / sin(outer),
        .inner = EARTH_RADIUS_M * inner,
        .outer = EARTH_RADIUS_M * outer,
        .span = 2 * rule->radius,
    };
    return angle <= MOST_DISC_ANGLE && tolerance <= MOST_TOLERANCE;
}

static bool settle_disc(struct terms *terms, const struct estimate_rule *rule, struct point first)
{
    if (!(rule->radius > 0 && isfinite(rule->radius))) {
        return false;
    }
    if (rule->crs == CRS_LONLAT) {
        return settle_disc_on_sphere(terms, rule, first);
    }
    double inner = rule->radius * (1 - ROUNDING_SHARE);
    double outer = rule->radius * (1 + ROUNDING_SHARE);
    terms->round = (struct round_terms){1 / outer, (outer - inner) * (rule->radius / outer), inner,
                                        outer, 2 * rule->radius};
    return true;
}

static bool settle_hull(struct terms *terms, const struct estimate_rule *rule, struct point first)
{
    terms->has_results = true;
    terms->round = (struct round_terms){.margin = HULL_MARGIN_M, .span = INFINITY};
    if (rule->crs == CRS_PLANAR) {
        terms->round.margin = HULL_MARGIN_PLANAR + ROUNDING_SHARE * (fabs(first.x) + fabs(first.y));
    } else if (rule->opaque) {
        double tangent = tangent_within(first, OPAQUE_RANGE_DEGREES);
        terms->round.bend = OPAQUE_BEND * (1 + tangent) / EARTH_RADIUS_M;
        terms->round.margin = OPAQUE_HULL_MARGIN_M;
        /* The argument from curvature needs witnesses well within the radius of the curve. */
        double degrees = 0.25 / terms->round.bend / METRES_PER_DEGREE;
        terms->range = box_intersection(terms->range, box_grow(box_at(first), degrees, degrees));
    }
    return true;
}

/* Spots say nothing of one another, so they are grouped only where they share their ground. */
static void settle_spot(struct terms *terms, const struct estimate_rule *rule, struct point first)
{
    double size = greater(rule->width, rule->height);
    size = isfinite(rule->radius) ? greater(size, rule->radius) : size;
    size /= rule->crs == CRS_LONLAT ? METRES_PER_DEGREE : 1;
    terms->kind = ESTIMATE_SPOT;
    terms->range = box_intersection(terms->range, box_grow(box_at(first), size, size));
}

struct terms terms_of(const struct estimate_rule *rule, struct point first)
{
    struct terms terms = {.kind = rule->kind,
                          .crs = rule->crs,
                          .has_results = rule->has_results,
                          .band = crs_band(rule->crs, first),
                          .range = crs_world(rule->crs)};
    if (rule->crs == CRS_LONLAT) {
        double north = rule->opaque ? OPAQUE_RANGE_DEGREES : RANGE_DEGREES;
        terms.range = box_grow(box_at(first), RANGE_DEGREES, north);
    }
    bool holds = (rule->kind == ESTIMATE_WINDOW && settle_window(&terms, rule, first)) ||
                 (rule->kind == ESTIMATE_DISC && settle_disc(&terms, rule, first)) ||
                 (rule->kind == ESTIMATE_HULL && settle_hull(&terms, rule, first));
    if (!holds) {
        settle_spot(&terms, rule, first);
    }
    return terms;
}
