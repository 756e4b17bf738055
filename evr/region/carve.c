#include "evr/region/carve.h"

#include "evr/region/region_parts.h"

#include <geos_c.h>

/* Shares of the outline's size: what GEOS may move a corner by, and the least side worth having. */
#define OVERLAY_SLACK 1e-9
#define GRAIN 1e-6

/*
 * Polygons are brought into the coordinates before GEOS sees them, since bending a valid polygon
 * afterwards could make it cross itself. They are kept as offsets from the origin, for the digits.
 */
struct carving {
    const struct plane *plane;
    const struct carve_filter *filter;
    struct box surroundings; /* of the outline, in the plane */
    double margin;
    double grain;
    double weld; /* a small part of the margin: what is closer than this counts as one */
    GEOSContextHandle_t geos;
    struct shape_builder builder;
};

static struct box bounds_of(const struct convex *convex)
{
    struct box bounds = BOX_EMPTY;
    for (size_t i = 0; i < convex->count; i++) {
        bounds = box_union(bounds, box_at(convex->corners[i]));
    }
    return bounds;
}

/* From the plane to offsets. False for a sliver, whose sides might then cross. */
static bool unproject(const struct plane *plane, struct convex *convex)
{
    struct point mean = {0, 0};
    for (size_t i = 0; i < convex->count; i++) {
        convex->corners[i] = plane_offset(plane, convex->corners[i]);
        mean = point_plus(mean, point_times(convex->corners[i], 1 / (double)convex->count));
    }
    bool is_simple = convex->count > 0;
    for (size_t i = 0, last = convex->count - 1; i < convex->count; last = i++) {
        struct edge side = {convex->corners[last], convex->corners[i]};
        is_simple = is_simple && edge_side(side, mean) > 0;
    }
    return is_simple;
}

static GEOSGeometry *polygon_of(GEOSContextHandle_t geos, const struct convex *convex)
{
    unsigned count = (unsigned)convex->count;
    GEOSCoordSequence *sequence = GEOSCoordSeq_create_r(geos, count + 1, 2);
    for (unsigned i = 0; sequence && i <= count; i++) {
        struct point corner = convex->corners[i < count ? i : 0];
        GEOSCoordSeq_setXY_r(geos, sequence, i, corner.x, corner.y);
    }
    GEOSGeometry *ring = sequence ? GEOSGeom_createLinearRing_r(geos, sequence) : NULL;
    return ring ? GEOSGeom_createPolygon_r(geos, ring, NULL, 0) : NULL;
}

/* Cut down to the surroundings, so that no side is longer than the margin allows for. */
static GEOSGeometry *disc_of(const struct carving *carving, const struct gauge *gauge,
                             struct bite bite)
{
    struct gauge circle = gauge_facing_origin(gauge, bite.centre);
    struct convex disc;
    disc.count = GAUGE_SIDES;
    for (size_t i = 0; i < GAUGE_SIDES; i++) {
        disc.corners[i] = point_plus(bite.centre, point_times(circle.vectors[i], bite.radius));
    }
    convex_clip(&disc, (struct point){-1, 0}, -carving->surroundings.min_x);
    convex_clip(&disc, (struct point){0, -1}, -carving->surroundings.min_y);
    convex_clip(&disc, (struct point){1, 0}, carving->surroundings.max_x);
    convex_clip(&disc, (struct point){0, 1}, carving->surroundings.max_y);
    return unproject(carving->plane, &disc) ? polygon_of(carving->geos, &disc) : NULL;
}

/* Takes over both. NULL if GEOS fails. */
static GEOSGeometry *subtract(GEOSContextHandle_t geos, GEOSGeometry *geometry, GEOSGeometry *disc)
{
    GEOSGeometry *rest = disc ? GEOSDifference_r(geos, geometry, disc) : NULL;
    GEOSGeom_destroy_r(geos, disc);
    GEOSGeom_destroy_r(geos, geometry);
    return rest;
}

static struct point coordinates_of(const struct carving *carving, struct point offset)
{
    return point_plus(carving->plane->ruler.origin, offset);
}

/* A length in the coordinates' units, at most. */
static double in_coordinates(const struct carving *carving, double length)
{
    return carving->plane->ruler.crs == CRS_LONLAT ? length / METRES_PER_DEGREE : length;
}

/* Corners that all but coincide could change places when the origin is added to them. */
static void add_corner(struct carving *carving, struct point corner, struct point kept[2],
                       bool is_first)
{
    double weld = in_coordinates(carving, carving->weld);
    if (is_first || (point_length(point_minus(corner, kept[0])) > weld &&
                     point_length(point_minus(corner, kept[1])) > weld)) {
        shape_builder_add(&carving->builder, coordinates_of(carving, corner));
        kept[0] = is_first ? corner : kept[0];
        kept[1] = corner;
    }
}

/* GeoJSON wants shells anticlockwise and holes clockwise. */
static void copy_ring(struct carving *carving, const GEOSGeometry *ring, enum part_kind kind)
{
    GEOSContextHandle_t geos = carving->geos;
    const GEOSCoordSequence *sequence = ring ? GEOSGeom_getCoordSeq_r(geos, ring) : NULL;
    unsigned count = 0;
    char is_anticlockwise = 0;
    bool ok = sequence && GEOSCoordSeq_getSize_r(geos, sequence, &count) &&
              GEOSCoordSeq_isCCW_r(geos, sequence, &is_anticlockwise);
    bool forwards = (is_anticlockwise != 0) == (kind == PART_SHELL);
    struct point kept[2] = {{0, 0}, {0, 0}}; /* the first and the latest */
    for (unsigned i = 0; ok && i < count; i++) {
        struct point corner = {0, 0};
        ok = GEOSCoordSeq_getXY_r(geos, sequence, forwards ? i : count - 1 - i, &corner.x,
                                  &corner.y);
        add_corner(carving, corner, kept, i == 0);
    }
    shape_builder_end_part(&carving->builder, kind);
    carving->builder.failed |= !ok;
}

static bool passes_filter(const struct carving *carving, struct point inside)
{
    const struct carve_filter *filter = carving->filter;
    return filter->keeps(filter->context, coordinates_of(carving, inside));
}

static bool is_wanted(const struct carving *carving, const GEOSGeometry *polygon)
{
    GEOSContextHandle_t geos = carving->geos;
    double area = 0;
    double length = 0;
    bool wanted = GEOSArea_r(geos, polygon, &area) && GEOSLength_r(geos, polygon, &length) &&
                  area > length * in_coordinates(carving, carving->grain);
    if (wanted && carving->filter) {
        GEOSGeometry *point = GEOSPointOnSurface_r(geos, polygon);
        struct point inside = {0, 0};
        wanted = point && GEOSGeomGetX_r(geos, point, &inside.x) &&
                 GEOSGeomGetY_r(geos, point, &inside.y) && passes_filter(carving, inside);
        GEOSGeom_destroy_r(geos, point);
    }
    return wanted;
}

static void copy_polygons(struct carving *carving, const GEOSGeometry *geometry)
{
    GEOSContextHandle_t geos = carving->geos;
    for (int i = 0; i < GEOSGetNumGeometries_r(geos, geometry); i++) {
        const GEOSGeometry *polygon = GEOSGetGeometryN_r(geos, geometry, i);
        if (is_wanted(carving, polygon)) {
            copy_ring(carving, GEOSGetExteriorRing_r(geos, polygon), PART_SHELL);
            for (int j = 0; j < GEOSGetNumInteriorRings_r(geos, polygon); j++) {
                copy_ring(carving, GEOSGetInteriorRingN_r(geos, polygon, j), PART_HOLE);
            }
        }
    }
}

/* A twin of an earlier bite would only leave slivers. */
static bool is_needed(const struct carving *carving, const struct convex *outline,
                      const struct bites *bites, size_t index)
{
    struct bite bite = bites->items[index];
    for (size_t i = 0; i < index; i++) {
        struct bite other = bites->items[i];
        if (point_length(point_minus(bite.centre, other.centre)) + bite.radius - other.radius <=
            carving->weld) {
            return false;
        }
    }
    return convex_distance(outline, bite.centre) < bite.radius + carving->margin;
}

static void draw_bitten(struct carving *carving, const struct convex *outline,
                        const struct convex *offsets, const struct bites *bites)
{
    GEOSContextHandle_t geos = carving->geos = GEOS_init_r();
    if (!geos) {
        return;
    }
    struct gauge gauge;
    gauge_init(&gauge);
    GEOSGeometry *geometry = polygon_of(geos, offsets);
    for (size_t i = 0; geometry && i < bites->count; i++) {
        struct bite bite = bites->items[i];
        if (is_needed(carving, outline, bites, i)) {
            bite.radius += carving->margin;
            geometry = subtract(geos, geometry, disc_of(carving, &gauge, bite));
        }
    }
    if (geometry) {
        copy_polygons(carving, geometry);
    }
    GEOSGeom_destroy_r(geos, geometry);
    GEOS_finish_r(geos);
}

static void draw(struct carving *carving, const struct convex *outline, const struct bites *bites)
{
    struct convex offsets;
    convex_copy(&offsets, outline);
    if (!unproject(carving->plane, &offsets)) {
        return;
    }
    if (bites->count > 0 || carving->filter) {
        draw_bitten(carving, outline, &offsets, bites);
        return;
    }
    for (size_t i = 0; i < offsets.count; i++) {
        shape_builder_add(&carving->builder, coordinates_of(carving, offsets.corners[i]));
    }
    shape_builder_end_part(&carving->builder, PART_SHELL);
}

struct region *carve_region(const struct plane *plane, struct convex *outline,
                            const struct bites *bites, const struct carve_filter *filter)
{
    plane_clip_to_world(plane, outline);
    struct box bounds = bounds_of(outline);
    struct box reach = box_union(bounds, box_at((struct point){0, 0}));
    double size = point_length((struct point){box_width(reach), box_height(reach)});
    double rounding = plane_rounding(plane, size);
    double margin = rounding + OVERLAY_SLACK * size + plane_bulge(plane, size);
    struct carving carving = {.plane = plane,
                              .filter = filter,
                              .surroundings = box_grow(bounds, margin, margin),
                              .margin = margin,
                              .grain = GRAIN * size + rounding,
                              .weld = (rounding + OVERLAY_SLACK * size) / 4};
    convex_shrink(outline, margin, carving.grain);
    draw(&carving, outline, bites);
    return region_build(&carving.builder);
}
