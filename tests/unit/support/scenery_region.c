/* The half of scenery.h that calls the product. */
#include "evr/region/region_parts.h"
#include "tests/unit/support/scenery.h"
#include "tests/unit/support/unit.h"

#include <geos_c.h>

struct view {
    const struct scenery *scenery;
    struct feature_source source;
    struct area ground;
};

static bool is_known(const struct feature_source *source, const struct feature *feature)
{
    bool known = !source->known;
    for (size_t i = 0; source->known && i < source->known_count; i++) {
        known = known || feature_intersects(feature, source->known[i]);
    }
    return known;
}

static bool search(void *context, struct box box, feature_visitor *visit, void *visit_context)
{
    const struct view *view = context;
    assert_true(box_covers(view->ground.parts[0], box) ||
                (view->ground.count == 2 && box_covers(view->ground.parts[1], box)));
    for (size_t i = 0; i < view->scenery->count; i++) {
        const struct feature *feature = view->scenery->things[i].feature;
        if (box_intersects(feature_bounds(feature), box) && is_known(&view->source, feature) &&
            !visit(visit_context, feature)) {
            return false;
        }
    }
    return true;
}

struct region *scenery_exact_region(const struct scenery *scenery, const struct query *query,
                                    const struct box *known, size_t known_count)
{
    struct answer answer;
    answer_begin(&answer, query);
    for (size_t i = 0; i < scenery->count; i++) {
        answer_offer(&answer, scenery->things[i].feature);
    }
    struct region *region = NULL;
    if (answer_finish(&answer, SCENERY_MAX_IDS, NULL)) {
        struct view view = {scenery, {search, &view, known, known_count}};
        view.ground = exact_region_ground(&answer);
        region = exact_region(&answer, &view.source);
    }
    answer_free(&answer);
    return region;
}

struct point scenery_sample(struct random *random, const struct region *region)
{
    const struct shape *shape = region->shape;
    struct box bounds = shape->bounds;
    struct point anywhere = {random_between(random, bounds.min_x, bounds.max_x),
                             random_between(random, bounds.min_y, bounds.max_y)};
    const struct part *ring = &shape->parts[random_below(random, shape->part_count)];
    struct edge edge = shape_edge(shape, ring, random_below(random, part_edge_count(ring)));
    uint64_t choice = random_below(random, 4);
    if (choice == 0) {
        return anywhere;
    }
    struct point on = edge_at(edge, choice == 1 ? 0 : random_between(random, 0, 1));
    if (choice < 3 && random_below(random, 2) == 0) {
        return (struct point){nextafter(on.x, anywhere.x), nextafter(on.y, anywhere.y)};
    }
    return edge_at((struct edge){on, anywhere}, pow(10, random_between(random, -10, -2)));
}

static void check_winding(const struct shape *shape, const struct part *ring)
{
    struct point first = shape->points[ring->first];
    double twice_area = 0;
    for (size_t i = 0; i < part_edge_count(ring); i++) {
        struct edge edge = shape_edge(shape, ring, i);
        twice_area += (edge.from.x - first.x) * (edge.to.y - first.y) -
                      (edge.to.x - first.x) * (edge.from.y - first.y);
    }
    assert_true(ring->kind == PART_SHELL ? twice_area > 0 : twice_area < 0);
}

double scenery_check_polygon(const struct region *region)
{
    for (size_t i = 0; i < region->shape->part_count; i++) {
        check_winding(region->shape, &region->shape->parts[i]);
    }
    struct buffer json = {0};
    region_write(&json, region);
    GEOSContextHandle_t geos = GEOS_init_r();
    GEOSGeoJSONReader *reader = GEOSGeoJSONReader_create_r(geos);
    GEOSGeometry *geometry = GEOSGeoJSONReader_readGeometry_r(geos, reader, buffer_string(&json));
    double area = 0;
    if (!geometry || GEOSisValid_r(geos, geometry) != 1 || !GEOSArea_r(geos, geometry, &area)) {
        fail_msg("not a valid polygon: %s", buffer_string(&json));
    }
    GEOSGeom_destroy_r(geos, geometry);
    GEOSGeoJSONReader_destroy_r(geos, reader);
    GEOS_finish_r(geos);
    buffer_free(&json);
    return area;
}
