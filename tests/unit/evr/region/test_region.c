#include "evr/base/array.h"
#include "evr/region/rectilinear.h"
#include "tests/unit/support/allocation.h"
#include "tests/unit/support/scenery.h"
#include "tests/unit/support/unit.h"

#define COURTYARD "[[[0,0],[10,0],[10,10],[0,10],[0,0]],[[2,2],[2,8],[8,8],[8,2],[2,2]]]"

static const char POLYGON[] = "{\"type\":\"Polygon\",\"coordinates\":" COURTYARD "}";
static const char ISLAND[] = "{\"type\":\"MultiPolygon\",\"coordinates\":[" COURTYARD
                             ",[[[4,4],[6.000000000000001,4],[5,6.1],[4,4]]]]}";

static void a_region_holds_only_what_is_strictly_inside(void **state)
{
    struct region *region = region_parse(text_of(ISLAND), NULL);
    require(region);
    const struct point inside[] = {{1, 1}, {1, 2}, {9, 8}, {5, 5}, {nextafter(10, 0), 5}};
    const struct point outside[] = {{0, 0}, {5, 0}, {5, 10}, {10, 5}, {2, 5}, {3, 3}, {5, 6.1}};
    for (size_t i = 0; i < ARRAY_LENGTH(inside); i++) {
        assert_true(region_contains(region, inside[i]));
    }
    for (size_t i = 0; i < ARRAY_LENGTH(outside); i++) {
        assert_false(region_contains(region, outside[i]));
    }
    assert_true(box_equal(region_bounds(region), (struct box){0, 0, 10, 10}));
    region_release(region);
}

static void a_region_is_written_as_it_was_read(void **state)
{
    const char *documents[] = {POLYGON, ISLAND};
    for (size_t i = 0; i < ARRAY_LENGTH(documents); i++) {
        struct region *region = region_parse(text_of(documents[i]), NULL);
        require(region);
        region_release(region_retain(region));
        struct buffer out = {0};
        region_write(&out, region);
        assert_string_equal(buffer_string(&out), documents[i]);
        buffer_free(&out);
        region_release(region);
    }
}

static void expect_refusal(struct text geometry, enum error_kind kind, const char *cause)
{
    struct error error = {0};
    assert_null(region_parse(geometry, &error));
    assert_int_equal(error.kind, kind);
    assert_non_null(strstr(error.message, cause));
}

static void what_is_no_region_is_refused_with_its_cause(void **state)
{
    expect_refusal(TEXT("null"), ERROR_INVALID, "must be a Polygon");
    expect_refusal(TEXT("{\"type\":\"Point\",\"coordinates\":[1,2]}"), ERROR_INVALID, "Polygon");
    expect_refusal(TEXT("{\"type\":\"Polygon\",\"coordinates\":[]}"), ERROR_INVALID, "no ring");
    expect_refusal(TEXT("{\"type\":\"Polygon\",\"coordinates\":[[1]]}"), ERROR_INVALID, "position");
    expect_refusal(TEXT("{\"type\":\"Polygon\",\"coordinates\":[[[0,0],[1,1]]]}"), ERROR_INVALID,
                   "three corners");
}

static void a_region_with_too_many_positions_is_refused(void **state)
{
    struct buffer json = {0};
    buffer_append_string(&json, "{\"type\":\"Polygon\",\"coordinates\":[[[0,0]");
    for (int i = 0; i < REGION_MAX_POSITIONS; i++) {
        buffer_append_string(&json, ",[1,2]");
    }
    buffer_append_string(&json, "]]}");
    expect_refusal(buffer_text(&json), ERROR_TOO_LARGE, "65536 positions");
    buffer_free(&json);
}

static void each_failed_allocation_is_reported(void **state)
{
    struct region *region = NULL;
    for (long number = 1; !region; number++) {
        struct error error = {0};
        allocation_fail_at(number);
        region = region_parse(text_of(ISLAND), &error);
        assert_int_equal(error.kind, allocation_failed() ? ERROR_MEMORY : ERROR_NONE);
        assert_int_equal(region == NULL, allocation_failed());
    }
    allocation_fail_at(0);
    region_release(region);
}

/* Unit squares on a small board meet at corners, enclose islands and split the rest. */
static void a_frame_less_holes_is_a_valid_polygon_of_the_free_cells(void **state)
{
    struct random random = {1};
    for (size_t round = 0; round < 300; round++) {
        struct box holes[64];
        size_t count = 0;
        bool is_free[8][8];
        for (int i = 0; i < 64; i++) {
            int x = i % 8;
            int y = i / 8;
            is_free[x][y] = i == 27 || random_below(&random, 10) > round % 6;
            holes[count] = (struct box){x, y, x + 1, y + 1};
            count += !is_free[x][y];
        }
        struct region *region = rectilinear_region((struct box){0, 0, 8, 8}, holes, count, NULL);
        require(region);
        assert_true(scenery_check_polygon(region) == (double)(64 - count));
        for (int x = 0; x < 8; x++) {
            for (int y = 0; y < 8; y++) {
                assert_int_equal(region_contains(region, (struct point){x + 0.5, y + 0.5}),
                                 is_free[x][y]);
            }
        }
        region_release(region);
    }
}

static void a_seed_picks_its_own_polygon(void **state)
{
    struct box frame = {0, 0, 10, 10};
    struct box wall = {2, -1, 3, 11};
    struct region *region = rectilinear_region(frame, &wall, 1, &(struct point){5, 5});
    require(region);
    assert_true(box_equal(region_bounds(region), (struct box){3, 0, 10, 10}));
    region_release(region);
    assert_null(rectilinear_region(frame, &wall, 1, &(struct point){2.5, 5}));
    assert_null(rectilinear_region(frame, &frame, 1, NULL));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_region_holds_only_what_is_strictly_inside),
        cmocka_unit_test(a_region_is_written_as_it_was_read),
        cmocka_unit_test(what_is_no_region_is_refused_with_its_cause),
        cmocka_unit_test(a_region_with_too_many_positions_is_refused),
        cmocka_unit_test(each_failed_allocation_is_reported),
        cmocka_unit_test(a_frame_less_holes_is_a_valid_polygon_of_the_free_cells),
        cmocka_unit_test(a_seed_picks_its_own_polygon),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
