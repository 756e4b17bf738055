#include "evr/base/array.h"
#include "evr/base/random.h"
#include "evr/geo/area.h"
#include "tests/unit/support/unit.h"

static struct point near(struct random *random, struct point centre, double degrees)
{
    double y = centre.y + random_between(random, -degrees, degrees);
    return (struct point){remainder(centre.x + random_between(random, -3, 3) * degrees, 360),
                          fmax(-90, fmin(90, y))};
}

static void bounds_hold_all_over_the_sphere(void **state)
{
    static const struct point centres[] = {{13, 52}, {180, 0}, {-179.9, -70}, {5, 89.99}, {0, -90}};
    struct random random = {1};
    for (size_t round = 0; round < 50000; round++) {
        double spread = pow(10, random_between(&random, -5, 2));
        struct point from = near(&random, centres[round % ARRAY_LENGTH(centres)], spread);
        struct point to = near(&random, from, spread);
        struct ruler ruler = ruler_at(CRS_LONLAT, from);
        double distance = ruler_distance(&ruler, to);
        struct area around = area_around(CRS_LONLAT, box_at(from), distance);
        assert_true(area_contains(&around, to));
        struct box box = box_union(box_at(to), box_at(near(&random, to, spread)));
        assert_true(ruler_box_distance(&ruler, box) <= distance);
        assert_true(ruler_box_distance(&ruler, box_at(to)) <= distance);
        struct area other = area_wrap(CRS_LONLAT, box_grow(box_at(to), spread, spread));
        struct area both = area_union(&around, &other);
        assert_true(area_overlaps(&around, &other) && area_contains(&both, from));
        struct point probe = near(&random, to, spread);
        assert_true(area_contains(&both, probe) ||
                    !(area_contains(&around, probe) || area_contains(&other, probe)));
    }
}

static void a_degree_of_the_equator_is_111195_metres(void **state)
{
    double across = crs_distance(CRS_LONLAT, (struct point){179.5, 0}, (struct point){-179.5, 0});
    assert_true(fabs(across - 111195.08) < 0.005);
}

static void subtraction_leaves_every_double_in_exactly_one_box(void **state)
{
    struct box hole = {1, 1, 2, 2};
    struct box parts[4];
    size_t count = box_subtract((struct box){0, 0, 3, 3}, hole, parts);
    double values[] = {0, nextafter(1, 0), 1, 2, nextafter(2, 3), 3};
    for (size_t i = 0; i < 36; i++) {
        struct point point = {values[i % 6], values[i / 6]};
        int holders = box_contains(hole, point);
        for (size_t part = 0; part < count; part++) {
            holders += box_contains(parts[part], point);
        }
        assert_int_equal(holders, 1);
    }
}

static void boxes_are_read_wrapped_and_written_back(void **state)
{
    static const char *const cases[][2] = {
        {"1, 2,3,4", "1,2,3,4"},
        {"1,2,0,3,4,9", "1,2,3,4"},
        {"179,-1,-179,1", "179,-1,-179,1"},
        {"179,-1,181,1", "179,-1,-179,1"},
        {"-181,0,-179,95", "179,0,-179,90"},
        {"190,0,200,1", "-170,0,-160,1"},
        {"-200,-95,200,95", "-180,-90,180,90"},
        {"-180,0,-170,1", "-180,0,-170,1"},
        {"190,0,-160,1", "-170,0,-160,1"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct area area;
        struct buffer out = {0};
        assert_true(area_parse(CRS_LONLAT, text_of(cases[i][0]), &area, NULL));
        area_write(&out, &area);
        assert_string_equal(buffer_string(&out), cases[i][1]);
        buffer_free(&out);
    }
}

static void bad_boxes_are_refused_with_the_cause(void **state)
{
    static const char *const cases[][2] = {
        {"1,2,3", "west,south,east,north"},   {"1,2,3,x", "not '1,2,3,x'"},
        {"1,2,3,4,5,6,7", "west,south"},      {"0,2,1,1", "south edge"},
        {"400000,0,400001,1", "not degrees"}, {"2,0,1,1", "west edge"}};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct area area;
        struct error error;
        assert_false(
            area_parse(i < 5 ? CRS_LONLAT : CRS_PLANAR, text_of(cases[i][0]), &area, &error));
        assert_non_null(strstr(error.message, cases[i][1]));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bounds_hold_all_over_the_sphere),
        cmocka_unit_test(a_degree_of_the_equator_is_111195_metres),
        cmocka_unit_test(subtraction_leaves_every_double_in_exactly_one_box),
        cmocka_unit_test(boxes_are_read_wrapped_and_written_back),
        cmocka_unit_test(bad_boxes_are_refused_with_the_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
