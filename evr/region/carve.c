#include "evr/region/carve.h"

#include "evr/region/region_parts.h"

#include <geos_c.h>

/* Shares of the outline's size: what GEOS may move a corner by, and the least side worth having. */
#define OVERLAY_SLACK 1e-9
#define GRAIN 1e-6

struct carving {
    const struct plane *plane;
    const struct carve_filter *filter;
    double grain;
    GEOSContextHandle_t geos;
    struct shape_builder builder;
};

static GEOSGeometry *polygon_of(GEOSContextHandle_t geos, const struct point *corners, size_t count)
{
    GEOSCoordSequence *sequence = GEOSCoordSeq_create_r(geos, (unsigned)count + 1, 2);
    for (unsigned i = 0; sequence && i <= count; i++) {
        GEOSCoordSeq_setXY_r(geos, sequence, i, corners[i % count].x, corners[i % count].y);
    }
    GEOSGeometry *ring = sequence ? GEOSGeom_createLinearRing_r(geos, sequence) : NULL;
    return ring ? GEOSGeom_createPolygon_r(geos, ring, NULL, 0) : NULL;
}

/* Takes over `geometry`. NULL if GEOS fails. */
static GEOSGeometry *take_bite(GEOSContextHandle_t geos, GEOSGeometry *geometry,
                               const struct gauge *gauge, struct bite bite)
{
    struct gauge circle = gauge_facing_origin(gauge, bite.centre);
    for (size_t i = 0; i < GAUGE_SIDES; i++) {
        circle.vectors[i] = point_plus(bite.centre, point_times(circle.vectors[i], bite.radius));
    }
    GEOSGeometry *disc = polygon_of(geos, circle.vectors, GAUGE_SIDES);
    GEOSGeometry *rest = disc ? GEOSDifference_r(geos, geometry, disc) : NULL;
    GEOSGeom_destroy_r(geos, disc);
    GEOSGeom_destroy_r(geos, geometry);
    return rest;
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
    for (unsigned i = 0; ok && i < count; i++) {
        struct point corner = {0, 0};
        ok = GEOSCoordSeq_getXY_r(geos, sequence, forwards ? i : count - 1 - i, &corner.x,
                                  &corner.y);
        shape_builder_add(&carving->builder, plane_coordinates(carving->plane, corner));
    }
    shape_builder_end_part(&carving->builder, kind);
    carving->builder.failed |= !ok;
}

static bool passes_filter(const struct carving *carving, struct point inside)
{
    const struct carve_filter *filter = carving->filter;
    return filter->keeps(filter->context, plane_coordinates(carving->plane, inside));
}

static bool is_wanted(const struct carving *carving, const GEOSGeometry *polygon)
{
    GEOSContextHandle_t geos = carving->geos;
    double area = 0;
    double length = 0;
    bool wanted = GEOSArea_r(geos, polygon, &area) && GEOSLength_r(geos, polygon, &length) &&
                  area > length * carving->grain;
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

static void draw_bitten(struct carving *carving, const struct convex *outline,
                        const struct bites *bites, double margin)
{
    GEOSContextHandle_t geos = carving->geos = GEOS_init_r();
    if (!geos) {
        return;
    }
    struct gauge gauge;
    gauge_init(&gauge);
    GEOSGeometry *geometry = polygon_of(geos, outline->corners, outline->count);
    for (size_t i = 0; geometry && i < bites->count; i++) {
        struct bite bite = {bites->items[i].centre, bites->items[i].radius + margin};
        if (convex_distance(outline, bite.centre) < bite.radius) {
            geometry = take_bite(geos, geometry, &gauge, bite);
        }
    }
    if (geometry) {
        copy_polygons(carving, geometry);
    }
    GEOSGeom_destroy_r(geos, geometry);
    GEOS_finish_r(geos);
}

static void draw_whole(struct carving *carving, const struct convex *outline)
{
    for (size_t i = 0; i < outline->count; i++) {
        shape_builder_add(&carving->builder,
                          plane_coordinates(carving->plane, outline->corners[i]));
    }
    shape_builder_end_part(&carving->builder, PART_SHELL);
}

static double diameter_of(const struct convex *outline)
{
    struct box bounds = box_at((struct point){0, 0});
    for (size_t i = 0; i < outline->count; i++) {
        bounds = box_union(bounds, box_at(outline->corners[i]));
    }
    return point_length((struct point){box_width(bounds), box_height(bounds)});
}

struct region *carve_region(const struct plane *plane, struct convex *outline,
                            const struct bites *bites, const struct carve_filter *filter)
{
    plane_clip_to_world(plane, outline);
    double size = diameter_of(outline);
    double rounding = plane_rounding(plane, size);
    double margin = rounding + OVERLAY_SLACK * size + plane_bulge(plane, size);
    struct carving carving = {.plane = plane, .filter = filter, .grain = GRAIN * size + rounding};
    convex_shrink(outline, margin, carving.grain);
    if (outline->count > 0 && (bites->count > 0 || filter)) {
        draw_bitten(&carving, outline, bites, margin);
    } else {
        draw_whole(&carving, outline);
    }
    return region_build(&carving.builder);
}
