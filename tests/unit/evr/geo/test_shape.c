#include "evr/base/array.h"
#include "evr/geo/shape_parts.h"
#include "tests/unit/support/scenery.h"
#include "tests/unit/support/unit.h"

#include <geos_c.h>

#define GEOMETRY(type, coordinates) "{\"type\":\"" type "\",\"coordinates\":" coordinates "}"

static GEOSContextHandle_t geos;
static struct random generator = {1};

static struct shape *parse(const char *json)
{
    struct error error;
    struct shape *shape = shape_parse(text_of(json), &error);
    if (!shape) {
        fail_msg("%s: %s", error.message, json);
    }
    return shape;
}

static double distance_to(const struct shape *shape, enum crs crs, double x, double y)
{
    struct ruler ruler = ruler_at(crs, (struct point){x, y});
    return shape_distance(shape, &ruler);
}

/* Whole numbers, so that corners and edges often coincide. */
static int small(int bound)
{
    return (int)random_below(&generator, (uint64_t)bound);
}

static void write_line(struct buffer *out)
{
    for (int i = 0, count = 2 + small(3); i < count; i++) {
        buffer_printf(out, "%c[%d,%d]", i == 0 ? '[' : ',', small(40), small(20) * 2 + i % 2);
    }
    buffer_append_char(out, ']');
}

/* A star round a centre, with a hole in half of them. */
static void write_polygon(struct buffer *out, int x, int y)
{
    static const int ways[][2] = {{1, 0},  {1, 1},   {0, 1},  {-1, 1},
                                  {-1, 0}, {-1, -1}, {0, -1}, {1, -1}};
    buffer_printf(out, "[[[%d,%d]", x + 6, y);
    for (size_t i = 1; i < ARRAY_LENGTH(ways); i++) {
        int reach = 4 + small(6);
        buffer_printf(out, ",[%d,%d]", x + reach * ways[i][0], y + reach * ways[i][1]);
    }
    buffer_printf(out, ",[%d,%d]]", x + 6, y);
    if (small(2)) {
        buffer_printf(out, ",[[%d,%d],[%d,%d],[%d,%d],[%d,%d]]", x - 3, y - 3, x + 3, y - 2, x,
                      y + 3, x - 3, y - 3);
    }
    buffer_append_char(out, ']');
}

static void write_geometry(struct buffer *out, int type)
{
    static const char *const names[] = {"Point",           "MultiPoint", "LineString",
                                        "MultiLineString", "Polygon",    "MultiPolygon"};
    if (type == 6) {
        buffer_append_string(out, "{\"type\":\"GeometryCollection\",\"geometries\":[");
        write_geometry(out, small(7));
        buffer_append_char(out, ',');
        write_geometry(out, small(6));
        buffer_append_string(out, "]}");
        return;
    }
    buffer_printf(out, "{\"coordinates\":%s", type % 2 ? "[" : "");
    for (int i = 0; i <= type % 2; i++) {
        buffer_append_string(out, i > 0 ? "," : "");
        if (type < 2) {
            buffer_printf(out, "[%d,%d]", small(40), small(40));
        } else if (type < 4) {
            write_line(out);
        } else {
            write_polygon(out, 5 + 25 * i + small(5), small(40));
        }
    }
    buffer_printf(out, "%s,\"type\":\"%s\"}", type % 2 ? "]" : "", names[type]);
}

struct twins {
    struct shape *ours;
    GEOSGeometry *theirs;
};

static struct twins random_twins(void)
{
    struct buffer json = {0};
    write_geometry(&json, small(7));
    GEOSGeoJSONReader *reader = GEOSGeoJSONReader_create_r(geos);
    struct twins twins = {parse(buffer_string(&json)),
                          GEOSGeoJSONReader_readGeometry_r(geos, reader, buffer_string(&json))};
    require(twins.theirs);
    GEOSGeoJSONReader_destroy_r(geos, reader);
    buffer_free(&json);
    return twins;
}

static void free_twins(struct twins twins)
{
    shape_free(twins.ours);
    GEOSGeom_destroy_r(geos, twins.theirs);
}

/* Takes over `other`. */
static double geos_distance(const GEOSGeometry *geometry, GEOSGeometry *other)
{
    double distance = NAN;
    assert_true(GEOSDistance_r(geos, geometry, other, &distance));
    GEOSGeom_destroy_r(geos, other);
    return distance;
}

static void planar_intersection_and_distance_agree_with_geos(void **state)
{
    size_t hits = 0;
    for (int round = 0; round < 500; round++) {
        struct twins twins = random_twins();
        for (int i = 0; i < 20; i++) {
            double x = small(80) / 2.0;
            double y = small(80) / 2.0;
            double expected = geos_distance(twins.theirs, GEOSGeom_createPointFromXY_r(geos, x, y));
            double distance = distance_to(twins.ours, CRS_PLANAR, x, y);
            assert_true(fabs(distance - expected) < 1e-12);
            struct box box = {x, y, x + 1 + small(6), y + 1 + small(6)};
            expected = geos_distance(twins.theirs,
                                     GEOSGeom_createRectangle_r(geos, x, y, box.max_x, box.max_y));
            assert_int_equal(shape_intersects(twins.ours, box), expected < 1e-9);
            assert_int_equal(shape_intersects(twins.ours, box_at((struct point){x, y})),
                             distance == 0);
            hits += expected == 0;
        }
        free_twins(twins);
    }
    assert_in_range(hits, 1000, 9000);
}

static void planar_shapes_are_within_the_distance_that_geos_finds(void **state)
{
    for (int round = 0; round < 1500; round++) {
        struct twins a = random_twins();
        struct twins b = random_twins();
        double distance = geos_distance(a.theirs, GEOSGeom_clone_r(geos, b.theirs));
        assert_true(shape_is_within(a.ours, b.ours, CRS_PLANAR, distance * (1 + 1e-12)));
        assert_int_equal(shape_is_within(a.ours, b.ours, CRS_PLANAR, distance * (1 - 1e-9)),
                         distance < 1e-9);
        free_twins(a);
        free_twins(b);
    }
}

static void distance_on_the_sphere_agrees_with_a_search_along_the_edges(void **state)
{
    static struct scenery scenery = {.crs = CRS_LONLAT};
    const struct point centres[] = {{24.9, 60.2}, {180, 0}, {-179, -75}, {0, 89}};
    for (size_t round = 0; round < 96; round++) {
        scenery.centre = centres[round % 4];
        scenery.size = pow(10, (double)(2 + round / 4 % 6));
        scenery_scatter_shapes(&scenery, 4, scenery.size);
        for (size_t i = 0; i < 20; i++) {
            const struct thing *thing = &scenery.things[i % 4];
            struct ruler ruler = ruler_at(CRS_LONLAT, scenery_position(&scenery));
            double distance = feature_distance(thing->feature, &ruler);
            double expected = scenery_distance(&scenery, thing, ruler.origin);
            assert_true(fabs(distance - expected) < 1e-6 + 1e-9 * expected);
            assert_true(distance >= ruler_box_distance(&ruler, feature_bounds(thing->feature)));
        }
        scenery_clear(&scenery);
    }
}

static void an_edge_follows_its_parallel_and_not_the_great_circle(void **state)
{
    struct shape *parallel = parse(GEOMETRY("LineString", "[[-180,60],[180,60]]"));
    assert_true(distance_to(parallel, CRS_LONLAT, 17.3, 60) == 0);
    assert_true(fabs(distance_to(parallel, CRS_LONLAT, 17.3, 61) - 111195.08) < 0.001);
    shape_free(parallel);
}

static void distance_reaches_over_the_antimeridian(void **state)
{
    struct shape *west = parse(GEOMETRY("Polygon", "[[[179,-1],[180,-1],[180,1],[179,1]]]"));
    struct shape *east = parse(GEOMETRY("LineString", "[[-179.99,0.3],[-179,5]]"));
    assert_true(distance_to(west, CRS_LONLAT, -180, 0.123) < 1e-6);
    assert_true(fabs(distance_to(west, CRS_LONLAT, -179.99, 0) - 1111.9508) < 0.001);
    assert_true(shape_is_within(west, east, CRS_LONLAT, 1112));
    assert_false(shape_is_within(east, west, CRS_LONLAT, 1111));
    shape_free(west);
    shape_free(east);
}

static void long_curved_edges_are_within_their_true_distance(void **state)
{
    struct shape *a = parse(GEOMETRY("LineString", "[[-40,60],[40,60]]"));
    struct shape *b = parse(GEOMETRY("LineString", "[[-30,50],[45,50]]"));
    assert_true(shape_is_within(a, b, CRS_LONLAT, 1111951));
    assert_false(shape_is_within(a, b, CRS_LONLAT, 1111950));
    shape_free(a);
    shape_free(b);
}

static void a_shared_border_is_equally_far_in_either_direction(void **state)
{
    struct shape *there = parse(GEOMETRY("LineString", "[[24.9371,60.1703],[24.9412,60.1689]]"));
    struct shape *back = parse(GEOMETRY("LineString", "[[24.9412,60.1689],[24.9371,60.1703]]"));
    for (int i = 0; i < 200; i++) {
        double x = random_between(&generator, 24.93, 24.95);
        double y = random_between(&generator, 60.165, 60.175);
        enum crs crs = i % 2 ? CRS_LONLAT : CRS_PLANAR;
        assert_true(distance_to(there, crs, x, y) == distance_to(back, crs, x, y));
    }
    shape_free(there);
    shape_free(back);
}

static void the_side_of_an_edge_is_exact_where_rounding_hides_it(void **state)
{
    struct edge diagonal = {{12, 12}, {24, 24}};
    for (int i = 0; i < 32; i++) {
        for (int j = 0; j < 32; j++) {
            struct point point = {0.5 + ldexp(i, -53), 0.5 + ldexp(j, -53)};
            assert_int_equal(edge_side(diagonal, point), (j > i) - (j < i));
        }
    }
}

static void geometries_without_positions_are_empty(void **state)
{
    const char *documents[] = {GEOMETRY("Point", "[]"), GEOMETRY("MultiLineString", "[[]]"),
                               GEOMETRY("Polygon", "[[],[]]"),
                               "{\"type\":\"GeometryCollection\",\"geometries\":[]}"};
    for (size_t i = 0; i < ARRAY_LENGTH(documents); i++) {
        struct shape *shape = parse(documents[i]);
        assert_true(box_is_empty(shape_bounds(shape)));
        assert_false(shape_intersects(shape, crs_world(CRS_PLANAR)));
        assert_true(isinf(distance_to(shape, CRS_PLANAR, 0, 0)));
        shape_free(shape);
    }
}

static void heights_are_ignored_and_a_crossed_open_ring_is_read_even_odd(void **state)
{
    struct shape *bow = parse(GEOMETRY("Polygon", "[[[0,0,7],[4,4,null],[4,0],[0,4,1,2]]]"));
    assert_true(box_equal(shape_bounds(bow), (struct box){0, 0, 4, 4}));
    assert_true(shape_surrounds(bow, (struct point){0.5, 2}));
    assert_false(shape_surrounds(bow, (struct point){2, 0.5}));
    assert_true(shape_intersects(bow, (struct box){-INFINITY, 3, INFINITY, INFINITY}));
    assert_true(shape_bytes(bow) > 5 * sizeof(struct point));
    shape_free(bow);
}

static void bad_geometries_are_refused_with_their_cause(void **state)
{
    const char *cases[][2] = {
        {"[]", "object with a type"},
        {"{\"type\":\"Point\"}", "lacks its coordinates"},
        {"{\"type\":\"GeometryCollection\"}", "lacks its geometries"},
        {"{\"type\":\"GeometryCollection\",\"geometries\":[null]}", "object with a type"},
        {GEOMETRY("Circle", "[0,0]"), "unknown geometry type \"Circle\""},
        {GEOMETRY("Polygon", "null"), "must be an array, not null"},
        {GEOMETRY("MultiPolygon", "[[7]]"), "must be an array, not 7"},
        {GEOMETRY("LineString", "[1,2]"), "two numbers"},
        {GEOMETRY("LineString", "[[0,0],[1]]"), "not [1]"},
        {GEOMETRY("Point", "[\"1\",2]"), "two numbers"},
        {GEOMETRY("Point", "[1,1e300]"), "2^40"},
        {GEOMETRY("Polygon", "[[],[[0,0],[1,0],[0,1]]]"), "no outer ring"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct error error = {0};
        assert_null(shape_parse(text_of(cases[i][0]), &error));
        assert_int_equal(error.kind, ERROR_INVALID);
        assert_non_null(strstr(error.message, cases[i][1]));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(planar_intersection_and_distance_agree_with_geos),
        cmocka_unit_test(planar_shapes_are_within_the_distance_that_geos_finds),
        cmocka_unit_test(distance_on_the_sphere_agrees_with_a_search_along_the_edges),
        cmocka_unit_test(an_edge_follows_its_parallel_and_not_the_great_circle),
        cmocka_unit_test(distance_reaches_over_the_antimeridian),
        cmocka_unit_test(long_curved_edges_are_within_their_true_distance),
        cmocka_unit_test(a_shared_border_is_equally_far_in_either_direction),
        cmocka_unit_test(the_side_of_an_edge_is_exact_where_rounding_hides_it),
        cmocka_unit_test(geometries_without_positions_are_empty),
        cmocka_unit_test(heights_are_ignored_and_a_crossed_open_ring_is_read_even_odd),
        cmocka_unit_test(bad_geometries_are_refused_with_their_cause),
    };
    geos = GEOS_init_r();
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    GEOS_finish_r(geos);
    return failures;
}
