#include "tests/unit/evr/region/places.h"
#include "tests/unit/support/allocation.h"

static struct scenery scenery;

struct score {
    size_t asked;
    size_t given;
    size_t sampled;
};

static void check_inside(const struct query *query, const struct region *region, size_t samples,
                         struct score *score)
{
    score->asked++;
    if (!region) {
        return;
    }
    score->given++;
    scenery_check_polygon(region);
    assert_true(box_covers(crs_world(query->crs), region_bounds(region)));
    struct scenery_answer answer;
    scenery_ask(&scenery, query, query->position, &answer);
    for (size_t i = 0; i < samples; i++) {
        struct point at = scenery_sample(&scenery.random, region);
        if (region_contains(region, at)) {
            score->sampled++;
            if (!scenery_gives(&scenery, query, at, &answer)) {
                fail_msg("%s at %.17g %.17g differs at %.17g %.17g", query_kind_name(query->kind),
                         query->position.x, query->position.y, at.x, at.y);
            }
        }
    }
}

static void check_query(const struct query *query, size_t samples, struct score *score)
{
    struct region *region = scenery_exact_region(&scenery, query, NULL, 0);
    check_inside(query, region, samples, score);
    region_release(region);
}

static void check_points(enum query_kind kind)
{
    for (size_t i = 0; i < ARRAY_LENGTH(PLACES); i++) {
        struct score score = {0};
        for (size_t seed = 0; seed < rounds(60); seed++) {
            visit_place(&scenery, &PLACES[i], seed);
            scenery_scatter(&scenery, seed % 60);
            struct query query = random_query(&scenery, kind);
            check_query(&query, 60, &score);
        }
        /* On the lattice many positions lie on a border, where there is no region. */
        double least = PLACES[i].snap > 0 || i >= ORDINARY_PLACES ? 0.3 : 0.95;
        if ((double)score.given < least * (double)score.asked || score.sampled < 10 * score.given) {
            fail_msg("%s: %zu regions of %zu", PLACES[i].name, score.given, score.asked);
        }
    }
}

static void window_regions_hold_only_the_same_answer(void **state)
{
    check_points(QUERY_WINDOW);
}

static void radius_regions_hold_only_the_same_answer(void **state)
{
    check_points(QUERY_RADIUS);
}

static void nearest_regions_hold_only_the_same_answer_in_the_same_order(void **state)
{
    check_points(QUERY_NEAREST);
}

static void pairs_regions_hold_only_the_same_pairs(void **state)
{
    check_points(QUERY_PAIRS);
}

static void regions_among_lines_and_polygons_hold_only_the_same_answer(void **state)
{
    for (enum query_kind kind = QUERY_WINDOW; kind <= QUERY_PAIRS; kind++) {
        struct score score = {0};
        for (size_t seed = 0; seed < rounds(120); seed++) {
            const struct place *place = &PLACES[seed % ARRAY_LENGTH(PLACES)];
            visit_place(&scenery, place, seed);
            scenery.snap = 0; /* the oracle's search along an edge does not tie exactly */
            scenery_scatter_shapes(&scenery, 1 + seed % 11, place->size / (seed % 5 ? 6 : 2));
            struct query query = random_query(&scenery, kind);
            check_query(&query, 30, &score);
        }
        assert_in_range(score.given, score.asked * 8 / 10, score.asked);
        assert_true(score.sampled > 10 * score.given);
    }
}

static void regions_keep_clear_of_unknown_ground(void **state)
{
    struct score score = {0};
    for (size_t seed = 0; seed < rounds(720); seed++) {
        visit_place(&scenery, &PLACES[seed / 4 % ARRAY_LENGTH(PLACES)], seed);
        scenery_scatter(&scenery, 40);
        struct query query = random_query(&scenery, (enum query_kind)(seed % 4));
        struct box known[12];
        size_t count = 0;
        for (size_t i = 0; i < 3; i++) {
            struct point at = i == 0 ? query.position : scenery_position(&scenery);
            struct area area = area_around(scenery.crs, box_at(at), scenery.size / 4);
            struct box hole = box_at(scenery_position(&scenery));
            count += box_subtract(area.parts[0], i == 0 ? BOX_EMPTY : hole, known + count);
        }
        struct region *region = scenery_exact_region(&scenery, &query, known, count);
        check_inside(&query, region, 40, &score);
        region_release(region);
    }
    assert_in_range(score.given, score.asked / 2, score.asked - 1);
}

/* The share of the positions with the same answer, near the query's, that the region holds. */
static double tightness(const struct place *place, enum query_kind kind)
{
    size_t same = 0;
    size_t held = 0;
    for (size_t seed = 0; seed < rounds(40); seed++) {
        visit_place(&scenery, place, seed);
        scenery_scatter(&scenery, 30);
        struct query query = random_query(&scenery, kind);
        struct scenery_answer answer;
        scenery_ask(&scenery, &query, query.position, &answer);
        struct region *region = scenery_exact_region(&scenery, &query, NULL, 0);
        if (!region) {
            continue; /* on a border; other tests bound how often that happens */
        }
        /* An empty answer's region ends at a frame; any other is searched for well beyond. */
        struct box box = region_bounds(region);
        double spread = answer.count > 0 ? 0.5 : 0;
        box = box_grow(box, spread * box_width(box), spread * box_height(box));
        for (size_t i = 0; i < 300; i++) {
            struct point at = {random_between(&scenery.random, box.min_x, box.max_x),
                               random_between(&scenery.random, box.min_y, box.max_y)};
            bool in_band = kind == QUERY_RADIUS || kind == QUERY_NEAREST ||
                           crs_band(query.crs, at) == crs_band(query.crs, query.position);
            bool is_near = crs_distance(query.crs, at, query.position) < place->size / 15;
            if ((is_near || kind != QUERY_NEAREST) && in_band &&
                scenery_gives(&scenery, &query, at, &answer)) {
                same++;
                held += region_contains(region, at);
            }
        }
        region_release(region);
    }
    assert_true(same > 500);
    print_message("%s, %s: %zu of %zu\n", place->name, query_kind_name(kind), held, same);
    return (double)held / (double)same;
}

static void regions_among_points_are_tight(void **state)
{
    for (size_t i = 0; i < 2; i++) {
        const struct place *place = &PLACES[5 * i];
        assert_true(tightness(place, QUERY_WINDOW) == 1);
        assert_true(tightness(place, QUERY_PAIRS) == 1);
        assert_true(tightness(place, QUERY_RADIUS) > 0.98);
        assert_true(tightness(place, QUERY_NEAREST) > 0.99);
    }
}

static struct query planar_query(enum query_kind kind, double x, double y, double size)
{
    visit_place(&scenery, &PLACES[0], 1);
    struct query query = query_of(kind, CRS_PLANAR);
    query.position = (struct point){x, y};
    query.width = query.height = size;
    query.radius = kind == QUERY_RADIUS ? size : INFINITY;
    return query;
}

static double region_area(const struct query *query, const struct box *known, size_t count)
{
    struct region *region = scenery_exact_region(&scenery, query, known, count);
    double area = region ? scenery_check_polygon(region) : 0;
    region_release(region);
    return area;
}

static void a_window_region_is_the_results_minkowski_regions_less_the_others(void **state)
{
    struct query query = planar_query(QUERY_WINDOW, 100, 100, 40);
    scenery_add_point(&scenery, 95, 100);
    scenery_add_point(&scenery, 105, 110);
    scenery_add_point(&scenery, 130, 135);
    assert_true(fabs(region_area(&query, NULL, 0) - (30 * 30 - 5 * 5)) < 1e-9);
}

static void a_full_answer_ignores_features_that_sort_after_the_cut(void **state)
{
    struct query query = planar_query(QUERY_WINDOW, 100, 100, 40);
    scenery_add_point(&scenery, 130, 100);
    scenery_add_point(&scenery, 100, 100);
    scenery_add_point(&scenery, 70, 100);
    assert_true(fabs(region_area(&query, NULL, 0) - (20 * 40)) < 1e-9);
    query.limit = 1;
    assert_true(fabs(region_area(&query, NULL, 0) - (30 * 40)) < 1e-9);
}

static void the_nearest_region_ends_where_the_order_changes(void **state)
{
    struct query query = planar_query(QUERY_NEAREST, 99, 100, 0);
    scenery_add_point(&scenery, 90, 100);
    scenery_add_point(&scenery, 110, 100);
    for (query.k = 1; query.k <= 3; query.k++) {
        struct region *region = scenery_exact_region(&scenery, &query, NULL, 0);
        require(region);
        assert_true(fabs(region_bounds(region).max_x - 100) < 1e-5);
        assert_true(region_contains(region, (struct point){-500, 900}));
        region_release(region);
    }
}

static void a_position_on_a_feature_has_that_features_cell(void **state)
{
    struct query query = planar_query(QUERY_NEAREST, 0, 0, 0);
    for (int i = 0; i < 9; i++) {
        scenery_add_point(&scenery, 50 * (i % 3 - 1), 50 * (int)(i / 3 - 1));
    }
    assert_true(fabs(region_area(&query, NULL, 0) - 50 * 50) < 0.001);
}

static void a_position_on_a_border_has_no_region(void **state)
{
    struct query query = planar_query(QUERY_WINDOW, 100, 100, 20);
    scenery_add_point(&scenery, 90, 100);
    scenery_add_point(&scenery, 110, 100);
    assert_true(region_area(&query, NULL, 0) == 0);
    query.kind = QUERY_NEAREST;
    assert_true(region_area(&query, NULL, 0) == 0);
    query.kind = QUERY_RADIUS;
    query.radius = 10;
    assert_true(region_area(&query, NULL, 0) == 0);
}

static void a_footprint_without_size_and_a_box_have_no_region(void **state)
{
    struct query query = planar_query(QUERY_WINDOW, 100, 100, 0);
    assert_true(region_area(&query, NULL, 0) == 0);
    query = planar_query(QUERY_RADIUS, 100, 100, 0);
    assert_true(region_area(&query, NULL, 0) == 0);
    query.kind = QUERY_BOX;
    query.box = area_world(CRS_PLANAR);
    assert_true(region_area(&query, NULL, 0) == 0);
}

static void known_boxes_one_number_apart_count_as_touching(void **state)
{
    struct box known[5] = {{95, 95, 105, 105}};
    size_t count = 1 + box_subtract((struct box){60, 60, 140, 140}, known[0], known + 1);
    struct query query = planar_query(QUERY_WINDOW, 100, 100, 40);
    assert_true(fabs(region_area(&query, known, count) - 40 * 40) < 1e-6);
    assert_true(region_area(&query, known + 1, count - 1) == 0);
    query = planar_query(QUERY_RADIUS, 100, 100, 20);
    assert_true(fabs(region_area(&query, known, count) - 40 * 40) < 0.001);
    assert_true(region_area(&query, known + 1, count - 1) == 0);
}

static void a_clearing_in_a_crowd_keeps_a_small_safe_polygon(void **state)
{
    for (enum query_kind kind = QUERY_WINDOW; kind <= QUERY_RADIUS; kind++) {
        struct query query = planar_query(kind, 150, 150, 40);
        while (scenery.count < SCENERY_MAX_THINGS) {
            struct point at = scenery_position(&scenery);
            if (hypot(at.x - 150, at.y - 150) > 50) {
                scenery_add_point(&scenery, at.x, at.y);
            }
        }
        struct region *region = scenery_exact_region(&scenery, &query, NULL, 0);
        require(region);
        check_inside(&query, region, 500, &(struct score){0});
        assert_true(scenery_check_polygon(region) > 10 * 10 * M_PI);
        assert_true(region_bytes(region) < 4096);
        region_release(region);
    }
}

/* Seen from so far, a circle on the sphere is straighter than one in the plane. */
static void a_radius_of_thousands_of_kilometres_allows_for_the_earths_curve(void **state)
{
    visit_place(&scenery, &PLACES[6], 1);
    scenery_add_point(&scenery, 35.2, 0);
    struct query query = query_of(QUERY_RADIUS, CRS_LONLAT);
    query.radius = 3.9e6;
    struct score score = {0};
    check_query(&query, 2000, &score);
    assert_true(score.sampled > 500);
    query.radius = 7e6;
    assert_null(scenery_exact_region(&scenery, &query, NULL, 0));
}

static void a_position_in_a_courtyard_has_a_region_inside_it(void **state)
{
    for (enum query_kind kind = QUERY_WINDOW; kind <= QUERY_RADIUS; kind++) {
        struct query query = planar_query(kind, 0, 0, kind == QUERY_WINDOW ? 20 : 10);
        scenery.things[scenery.count++].feature = feature_parse(
            TEXT("{\"type\":\"Feature\",\"geometry\":{\"type\":\"Polygon\",\"coordinates\":["
                 "[[-900,-900],[900,-900],[900,900],[-900,900]],"
                 "[[-15,-15],[-15,15],[15,15],[15,-15]]]}}"),
            NULL);
        assert_true(fabs(region_area(&query, NULL, 0) - 10 * 10) < 0.001);
    }
}

static void open_country_between_towns_has_a_nearest_region(void **state)
{
    struct score score = {0};
    for (size_t seed = 0; seed < rounds(27); seed++) {
        const struct place *place = &PLACES[seed % ORDINARY_PLACES];
        visit_place(&scenery, place, seed);
        struct query query = random_query(&scenery, QUERY_NEAREST);
        query.radius = INFINITY;
        scenery.snap = 0;
        for (int town = 0; town < 3; town++) {
            scenery.centre = place->centre;
            scenery.size = place->size;
            scenery.centre = scenery_position(&scenery);
            scenery.size = place->size / 20;
            scenery_scatter(&scenery, SCENERY_MAX_THINGS / 3);
        }
        check_query(&query, 60, &score);
    }
    assert_in_range(score.given, score.asked * 9 / 10, score.asked);
}

static void each_failed_allocation_gives_no_region_and_no_leak(void **state)
{
    struct box known = {-40, -40, 340, 340};
    for (size_t seed = 0; seed < 24; seed++) {
        visit_place(&scenery, &PLACES[0], seed);
        scenery_scatter(&scenery, 30);
        struct query query = random_query(&scenery, (enum query_kind)(seed % 4));
        double area = region_area(&query, &known, 1);
        bool failed = true;
        for (long number = 1; failed; number++) {
            allocation_fail_at(number);
            struct region *region = scenery_exact_region(&scenery, &query, &known, 1);
            failed = allocation_failed();
            allocation_fail_at(0);
            assert_true(region ? scenery_check_polygon(region) == area : failed || area == 0);
            region_release(region);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(window_regions_hold_only_the_same_answer),
        cmocka_unit_test(radius_regions_hold_only_the_same_answer),
        cmocka_unit_test(nearest_regions_hold_only_the_same_answer_in_the_same_order),
        cmocka_unit_test(pairs_regions_hold_only_the_same_pairs),
        cmocka_unit_test(regions_among_lines_and_polygons_hold_only_the_same_answer),
        cmocka_unit_test(regions_keep_clear_of_unknown_ground),
        cmocka_unit_test(regions_among_points_are_tight),
        cmocka_unit_test(a_window_region_is_the_results_minkowski_regions_less_the_others),
        cmocka_unit_test(a_full_answer_ignores_features_that_sort_after_the_cut),
        cmocka_unit_test(the_nearest_region_ends_where_the_order_changes),
        cmocka_unit_test(a_position_on_a_feature_has_that_features_cell),
        cmocka_unit_test(a_position_on_a_border_has_no_region),
        cmocka_unit_test(a_footprint_without_size_and_a_box_have_no_region),
        cmocka_unit_test(known_boxes_one_number_apart_count_as_touching),
        cmocka_unit_test(a_clearing_in_a_crowd_keeps_a_small_safe_polygon),
        cmocka_unit_test(a_radius_of_thousands_of_kilometres_allows_for_the_earths_curve),
        cmocka_unit_test(a_position_in_a_courtyard_has_a_region_inside_it),
        cmocka_unit_test(open_country_between_towns_has_a_nearest_region),
        cmocka_unit_test(each_failed_allocation_gives_no_region_and_no_leak),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
