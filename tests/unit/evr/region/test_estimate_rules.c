/* The rules on small worlds that can be checked on paper, and the shortcuts that are wrong. */
#include "evr/region/estimate.h"
#include "evr/region/region_parts.h"
#include "tests/unit/evr/region/places.h"
#include "tests/unit/support/allocation.h"

#define POINTS(...)                                                                                \
    (const struct point[]){__VA_ARGS__},                                                           \
        sizeof((const struct point[]){__VA_ARGS__}) / sizeof(struct point)

static const struct estimate_rule WINDOW = {ESTIMATE_WINDOW, CRS_PLANAR, 100, 100, 0, true};
static const struct estimate_rule EMPTY_WINDOW = {ESTIMATE_WINDOW, CRS_PLANAR, 100, 100};
static const struct estimate_rule DISC = {ESTIMATE_DISC, CRS_PLANAR, 0, 0, 50, true};
static const struct estimate_rule EMPTY_DISC = {ESTIMATE_DISC, CRS_PLANAR, 0, 0, 50};
static const struct estimate_rule HULL = {ESTIMATE_HULL, CRS_PLANAR};

static struct scenery scenery;
static struct estimate *estimate;

/* Returns how many of the witnesses were taken. */
static size_t build(struct estimate_rule rule, const struct point *witnesses, size_t count)
{
    estimate_release(estimate);
    estimate = estimate_new(&rule, witnesses[0]);
    require(estimate);
    size_t taken = 1;
    for (size_t i = 1; i < count; i++) {
        struct estimate *grown = estimate_with(estimate, witnesses[i]);
        if (grown) {
            estimate_release(estimate);
            estimate = grown;
            taken++;
        }
    }
    return taken;
}

static bool contains(double x, double y)
{
    return estimate_contains(estimate, (struct point){x, y});
}

/* Shows that the witnesses agree, that the trap differs, and that the estimate avoids it. */
static void expect_trap(struct estimate_rule rule, struct point trap, const struct point *witnesses,
                        size_t count)
{
    struct query query =
        query_of(rule.kind == ESTIMATE_WINDOW ? QUERY_WINDOW : QUERY_RADIUS, rule.crs);
    query.width = rule.width;
    query.height = rule.height;
    query.radius = rule.radius;
    struct scenery_answer answer;
    scenery_ask(&scenery, &query, witnesses[0], &answer);
    assert_int_equal(answer.count > 0, rule.has_results);
    for (size_t i = 1; i < count; i++) {
        assert_true(scenery_gives(&scenery, &query, witnesses[i], &answer));
    }
    assert_false(scenery_gives(&scenery, &query, trap, &answer));
    build(rule, witnesses, count);
    assert_false(estimate_contains(estimate, trap));
}

static void place_points(const struct point *points, size_t count)
{
    visit_place(&scenery, &PLACES[0], 1);
    for (size_t i = 0; i < count; i++) {
        scenery_add_point(&scenery, points[i].x, points[i].y);
    }
}

/*
 * Gao, Sustersic and Hurson, "Window Query Processing with Proxy Cache", section 4.3, where
 * x2 < x1 < x3 < x4 and y3 < y2 < y4 < y1.
 */
static void four_queries_give_the_papers_rectangle(void **state)
{
    const struct point queries[] = {{20, 60}, {10, 25}, {45, 5}, {70, 50}};
    for (size_t count = 1; count <= 3; count++) {
        build(WINDOW, queries, count);
        assert_null(estimate_region(estimate, false));
        assert_true(estimate_contains(estimate, queries[count - 1]));
    }
    build(WINDOW, queries, 4);
    struct region *region = estimate_region(estimate, false);
    require(region);
    struct box rectangle = {queries[0].x, queries[1].y, queries[2].x, queries[3].y};
    assert_true(box_equal(region_bounds(region), rectangle));
    assert_true(scenery_check_polygon(region) == box_size(rectangle));
    region_release(region);
    for (int x = 0; x < 80; x++) {
        for (int y = 0; y < 80; y++) {
            struct point at = {x + 0.5, y + 0.5};
            assert_int_equal(estimate_contains(estimate, at), box_contains(rectangle, at));
        }
    }
    assert_true(contains(20, 25) && contains(45, 50));
}

static void empty_windows_far_apart_prove_nothing_between_them(void **state)
{
    place_points(POINTS({0, 0}));
    expect_trap(
        EMPTY_WINDOW, (struct point){0, 0},
        POINTS({-90, -90}, {0, -90}, {90, -90}, {90, 0}, {90, 90}, {0, 90}, {-90, 90}, {-90, 0}));
    assert_int_equal(estimate_witness_count(estimate), 8);
    assert_true(contains(45, -90));
}

static void the_hull_of_window_positions_is_not_enough(void **state)
{
    place_points(POINTS({0, 0}, {60, 60}));
    expect_trap(WINDOW, (struct point){15, 15}, POINTS({0, 0}, {40, 0}, {0, 40}));
}

static void the_hull_of_radius_positions_is_not_enough(void **state)
{
    place_points(POINTS({0, 0}, {0, 58}));
    expect_trap(DISC, (struct point){0, 9}, POINTS({-30, 10}, {30, 10}, {0, -30}));
    assert_true(contains(0, -5));
}

static void a_ring_of_empty_discs_proves_nothing_about_its_middle(void **state)
{
    struct point ring[12];
    for (int i = 0; i < 12; i++) {
        ring[i] = (struct point){52 * cos(i * M_PI / 6), 52 * sin(i * M_PI / 6)};
    }
    place_points(POINTS({0, 0}));
    expect_trap(EMPTY_DISC, (struct point){1, 1}, ring, 12);
    assert_null(estimate_region(estimate, false));
    for (int i = 0; i < 12; i++) {
        ring[i] = (struct point){ring[i].x * 0.95, ring[i].y * 0.95};
    }
    build(EMPTY_DISC, ring, 12);
    assert_true(contains(1, 1));
}

/* At 84° this backend's window is 1.7% wider just north of the parallel than just south of it. */
static void an_opaque_backend_may_change_its_width_between_the_witnesses(void **state)
{
    struct estimate_rule rule = {ESTIMATE_WINDOW, CRS_LONLAT, 2000, 2000, 0, true, true};
    double east = 1000 / (111320 * cos(84 * RADIANS_PER_DEGREE));
    double north = 1000.0 / 110574;
    place_points(POINTS({0, 84}, {0.9999 * east, 84 - 0.98 * north}));
    scenery.crs = CRS_LONLAT;
    scenery.model = EARTH_BANDED;
    double x = 0.016 * east;
    double y = 0.1 * north;
    expect_trap(rule, (struct point){0, 84 + 0.01 * north},
                POINTS({-x, 84 - y}, {x, 84 - y}, {-x, 84 + y}, {x, 84 + y}));
}

static void nearest_holds_the_hull_but_for_a_margin(void **state)
{
    build(HULL, POINTS({0, 0}, {100, 0}, {0, 100}));
    assert_true(contains(49.99, 50) && contains(50, 0.001) && contains(100, 0));
    assert_false(contains(50, 50) || contains(50, 0) || contains(60, 60));
}

static void witnesses_in_a_line_have_no_drawing(void **state)
{
    build(HULL, POINTS({0, 0}, {2, 2}, {1, 1}, {3, 3}));
    assert_null(estimate_region(estimate, true));
    build(DISC, POINTS({0, 0}, {0, 2}, {0, 1}));
    assert_null(estimate_region(estimate, false));
}

static void a_hull_on_the_sphere_bulges_towards_the_pole(void **state)
{
    struct estimate_rule rule = {ESTIMATE_HULL, CRS_LONLAT};
    build(rule, POINTS({0, 60}, {10, 60}, {5, 55}));
    assert_true(contains(5, 60.05));
    build(rule, POINTS({0, 60}, {10, 60}, {5, 65}));
    assert_false(contains(5, 60.05));
}

static void a_witness_from_elsewhere_does_not_belong(void **state)
{
    assert_int_equal(build(WINDOW, POINTS({0, 0}, {80, 0}, {160, 0})), 2);
    assert_int_equal(build(EMPTY_WINDOW, POINTS({0, 0}, {80, 0}, {160, 0}, {300, 0})), 3);
    assert_int_equal(build(DISC, POINTS({0, 0}, {80, 80})), 1);
    struct estimate_rule rule = {ESTIMATE_WINDOW, CRS_LONLAT, 1000, 1000, 0, true};
    assert_int_equal(build(rule, POINTS({13, 52.549}, {13, 52.551})), 1);
    assert_int_equal(build(rule, POINTS({179.999, 0}, {-179.999, 0})), 1);
}

static void a_spot_holds_only_its_witnesses(void **state)
{
    struct estimate_rule rule = {ESTIMATE_SPOT, CRS_PLANAR, 10, 10, INFINITY};
    assert_int_equal(build(rule, POINTS({0, 0}, {2, 0}, {0, 2}, {2, 2}, {50, 50})), 4);
    assert_true(contains(2, 2));
    assert_false(contains(1, 1));
    assert_null(estimate_region(estimate, false));
}

static void footprints_too_large_for_the_margins_make_spots(void **state)
{
    const struct estimate_rule rules[] = {
        {ESTIMATE_WINDOW, CRS_LONLAT, 2e7, 2e7, 0, true},
        {ESTIMATE_DISC, CRS_LONLAT, 0, 0, 5e6, true},
        {ESTIMATE_DISC, CRS_LONLAT, 0, 0, INFINITY, true},
        {ESTIMATE_DISC, CRS_PLANAR, 0, 0, 0, true},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(rules); i++) {
        build(rules[i], POINTS({0, 0}, {0.02, 0}, {0, 0.02}, {0.02, 0.02}));
        assert_true(contains(0, 0));
        assert_false(contains(0.01, 0.01));
    }
}

static void only_witnesses_that_the_others_prove_are_dropped(void **state)
{
    build(WINDOW, POINTS({5, 5}, {0, 0}, {10, 0}, {0, 10}, {10, 10}, {3, 3}, {0, 0}));
    assert_int_equal(estimate_witness_count(estimate), 4);
    assert_true(contains(5, 5));
}

static void a_witness_dropped_for_one_with_the_same_rounded_window_stays_contained(void **state)
{
    build(EMPTY_WINDOW, POINTS({1e-20, 0}, {0, 10}, {0, -10}));
    assert_int_equal(estimate_witness_count(estimate), 2);
    assert_true(contains(1e-20, 0));
}

static void a_full_estimate_refuses_witnesses_and_keeps_its_own(void **state)
{
    struct point circle[70];
    for (int i = 0; i < 70; i++) {
        circle[i] = (struct point){cos(i * 0.08), sin(i * 0.08)};
    }
    assert_int_equal(build(HULL, circle, 70), 64);
    assert_true(estimate_contains(estimate, circle[0]) && contains(0, 0));
    assert_in_range(estimate_bytes(estimate), 64 * sizeof(struct point), 4096);
}

static void a_clients_drawing_has_no_witness_in_its_corners(void **state)
{
    const struct point witnesses[] = {{0, 0}, {64, 0}, {0, 33.3}, {64, 33.3}};
    build(WINDOW, witnesses, 4);
    struct region *region = estimate_region(estimate, true);
    require(region);
    assert_true(box_equal(region_bounds(region), (struct box){4, 2, 60, 32}));
    assert_int_equal(region->shape->point_count, 5);
    region_release(region);
}

static void without_memory_an_estimate_stays_as_it_was(void **state)
{
    build(HULL, POINTS({0, 0}));
    allocation_fail_at(1);
    assert_null(estimate_with(estimate, (struct point){1, 1}));
    allocation_fail_at(1);
    assert_null(estimate_new(&HULL, (struct point){1, 1}));
    allocation_fail_at(0);
    assert_true(contains(0, 0));
    estimate_release(estimate_retain(estimate));
    assert_int_equal(estimate_witness_count(estimate), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(four_queries_give_the_papers_rectangle),
        cmocka_unit_test(empty_windows_far_apart_prove_nothing_between_them),
        cmocka_unit_test(the_hull_of_window_positions_is_not_enough),
        cmocka_unit_test(the_hull_of_radius_positions_is_not_enough),
        cmocka_unit_test(a_ring_of_empty_discs_proves_nothing_about_its_middle),
        cmocka_unit_test(an_opaque_backend_may_change_its_width_between_the_witnesses),
        cmocka_unit_test(nearest_holds_the_hull_but_for_a_margin),
        cmocka_unit_test(witnesses_in_a_line_have_no_drawing),
        cmocka_unit_test(a_hull_on_the_sphere_bulges_towards_the_pole),
        cmocka_unit_test(a_witness_from_elsewhere_does_not_belong),
        cmocka_unit_test(a_spot_holds_only_its_witnesses),
        cmocka_unit_test(footprints_too_large_for_the_margins_make_spots),
        cmocka_unit_test(only_witnesses_that_the_others_prove_are_dropped),
        cmocka_unit_test(a_witness_dropped_for_one_with_the_same_rounded_window_stays_contained),
        cmocka_unit_test(a_full_estimate_refuses_witnesses_and_keeps_its_own),
        cmocka_unit_test(a_clients_drawing_has_no_witness_in_its_corners),
        cmocka_unit_test(without_memory_an_estimate_stays_as_it_was),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
