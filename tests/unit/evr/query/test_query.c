/* Parameters, features and answers. */
#include "evr/base/array.h"
#include "evr/base/json.h"
#include "evr/query/selection.h"
#include "tests/unit/support/allocation.h"
#include "tests/unit/support/rig.h"
#include "tests/unit/support/unit.h"

#include <stdio.h>

static void parameters_survive_being_written_and_read_again(void **state)
{
    static const char *const cases[][2] = {
        {"window?lat=1.5&lon=-2&h=3&w=4&limit=5&region=true&distance=0&client=a&vx=1&vy=2",
         "x=-2&y=1.5&w=4&h=3&limit=5"},
        {"nearest?x=0&y=0&&k=9&limit=2&r=7&properties=b,+a,b", "x=0&y=0&k=2&r=7&properties=a%2Cb"},
        {"pairs?x=0&y=0&w=1&h=1&d=0.1&filter=a%3D'%26'",
         "x=0&y=0&w=1&h=1&d=0.1&filter=a%3D%27%26%27"},
        {"items?bbox=179,0,-179,1", "bbox=179%2C0%2C-179%2C1"},
    };
    struct rig rig;
    rig_defaults(&rig, STRATEGY_OFF, CRS_LONLAT);
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct query query = rig_query(&rig, cases[i][0]);
        struct buffer out = {0};
        query_write_parameters(&out, &query);
        assert_string_equal(buffer_string(&out), cases[i][1]);
        buffer_free(&out);
        query_free(&query);
    }
}

static void bad_parameters_are_named(void **state)
{
    static const char *const cases[][2] = {
        {"x=0&y=0&radius=1", "unknown parameter 'radius'"},
        {"x=0&y=0&w=1", "unknown parameter 'w' for nearest"},
        {"x=0&lon=0", "'lon' is given twice"},
        {"x=0", "'y' (the position; also called lat) is missing"},
        {"x=0&y=91", "y must be a number from -90 to 90, not '91'"},
        {"x=nan", "x must be a number"},
        {"r=-1", "r must be a number from 0"},
        {"k=0", "k must be a whole number from 1"},
        {"k=10001", "limit of 10000"},
        {"limit", "limit must be"},
        {"region=yes", "region must be true or false"},
        {"properties=a,,b", "a name is empty"},
        {"filter=a", "filter:"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct query query = query_of(QUERY_NEAREST, CRS_LONLAT);
        struct error error;
        assert_false(query_set_all(&query, text_of(cases[i][0]), &error) &&
                     query_check(&query, &error));
        assert_non_null(strstr(error.message, cases[i][1]));
        query_free(&query);
    }
}

static void a_feature_keeps_its_digits_and_foreign_members(void **state)
{
    struct feature *feature = rig_feature("{ \"properties\": {\"z\": 1.10, \"a\": \"x  y\"}, "
                                          "\"distance\": 3, \"links\": [ ], \"type\": \"Feature\","
                                          " \"geometry\": {\"coordinates\": [40.7934, 2, 99], "
                                          "\"type\": \"Point\"}, \"id\": 18446744073709551616 }");
    struct buffer out = {0};
    feature_write(&out, feature, "a,b,z", 0.5);
    assert_string_equal(
        buffer_string(&out),
        "{\"type\":\"Feature\",\"id\":18446744073709551616,\"geometry\":{\"coordinates\":"
        "[40.7934,2,99],\"type\":\"Point\"},\"links\":[],\"properties\":{\"a\":\"x  y\","
        "\"z\":1.10},\"distance\":0.5}");
    struct feature *changed =
        feature_with_properties(feature, TEXT("{\"b\":2,\"\\u007a\":null}"), NULL);
    assert_true(text_is(feature_properties(changed), "{\"z\":null,\"a\":\"x  y\",\"b\":2}"));
    buffer_free(&out);
    feature_release(changed);
    feature_release(feature);
}

static void ids_sort_numbers_by_value_then_strings_by_bytes(void **state)
{
    static const char *const ids[] = {"-9007199254740993",
                                      "-9007199254740992",
                                      "-1.5",
                                      "0",
                                      "2",
                                      "1e1",
                                      "9007199254740992",
                                      "9007199254740993",
                                      "9999999999999999999",
                                      "10000000000000000000",
                                      "\"\"",
                                      "\"10\"",
                                      "\"2\"",
                                      "\"a long prefix 1\"",
                                      "\"a long prefix \\u0032\"",
                                      "\"z\"",
                                      "\"\\u00e9\"",
                                      "null"};
    struct feature *features[ARRAY_LENGTH(ids)];
    for (size_t i = 0; i < ARRAY_LENGTH(ids); i++) {
        features[i] = feature_assemble(text_of(ids[i]), (struct text){0}, (struct text){0}, NULL);
        for (size_t earlier = 0; earlier < i; earlier++) {
            assert_true(feature_compare(features[earlier], features[i]) < 0);
            assert_true(
                feature_compare_ids(feature_id(features[i]), feature_id(features[earlier])) > 0);
        }
        assert_int_equal(feature_compare(features[i], features[i]), 0);
    }
    for (size_t i = 0; i < ARRAY_LENGTH(ids); i++) {
        feature_release(features[i]);
    }
}

static void what_is_no_feature_is_refused(void **state)
{
    static const char *const cases[][2] = {
        {"[]", "not a GeoJSON Feature"},
        {"{\"type\":\"Point\",\"geometry\":null}", "not a GeoJSON Feature"},
        {"{\"geometry\":null,\"id\":{}}", "id must be"},
        {"{\"geometry\":null,\"id\":1e999}", "too large"},
        {"{\"geometry\":null,\"properties\":3}", "properties must be"},
        {"{\"geometry\":{\"type\":\"Point\",\"coordinates\":[1,\"2\"]}}", ""},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct error error;
        assert_null(feature_parse(text_of(cases[i][0]), &error));
        assert_true(error.kind == ERROR_INVALID && strstr(error.message, cases[i][1]));
    }
}

static void a_feature_without_a_place_is_in_no_answer(void **state)
{
    struct feature *feature =
        rig_feature("{\"geometry\":{\"type\":\"MultiPoint\",\"coordinates\":[]}}");
    for (enum query_kind kind = QUERY_WINDOW; kind <= QUERY_NEAREST; kind++) {
        struct query query = query_of(kind, CRS_PLANAR);
        query.width = query.height = 1e9;
        struct answer answer;
        answer_begin(&answer, &query);
        assert_true(answer_offer(&answer, feature) && answer.count == 0);
        answer_free(&answer);
    }
    feature_release(feature);
}

static void a_name_that_no_list_can_hold_selects_everything(void **state)
{
    char *selection = selection_parse(TEXT("b"), NULL);
    assert_true(selection_add_all(&selection, "a,c") && selection_equal(selection, "a,b,c"));
    assert_true(selection_covers(selection, "") && !selection_covers(selection, NULL));
    assert_true(selection_add(&selection, TEXT("x,y")));
    assert_null(selection);
}

static void pairs_of_shapes_go_by_true_distance_and_have_a_limit(void **state)
{
    static const char *const geometries[] = {"\"LineString\",\"coordinates\":[[0,0],[10,10]]",
                                             "\"LineString\",\"coordinates\":[[9,0],[9,8]]",
                                             "\"Point\",\"coordinates\":[1,9]",
                                             "\"Point\",\"coordinates\":[9.5,1]"};
    struct feature_list features = {0};
    struct query query = query_of(QUERY_PAIRS, CRS_PLANAR);
    assert_true(query_set_all(&query, TEXT("x=5&y=5&w=20&h=20&d=1"), NULL));
    for (size_t i = 0; i < ARRAY_LENGTH(geometries); i++) {
        char json[200];
        snprintf(json, sizeof json, "{\"id\":%zu,\"geometry\":{\"type\":%s}}", i, geometries[i]);
        assert_true(feature_list_add(&features, rig_feature(json)));
    }
    struct answer answer;
    answer_begin(&answer, &query);
    for (size_t i = 0; i < features.count; i++) {
        answer_offer(&answer, features.items[i]);
    }
    struct buffer out = {0};
    assert_true(answer_finish(&answer, 4, NULL));
    answer_write_members(&out, &answer);
    assert_non_null(strstr(buffer_string(&out), "\"pairs\":[[0,1],[1,3]]"));
    answer_restart(&answer);
    query.pair_distance = 99;
    for (size_t i = 0; i < features.count; i++) {
        answer_offer(&answer, features.items[i]);
    }
    struct error error;
    assert_false(answer_finish(&answer, 4, &error));
    assert_non_null(strstr(error.message, "more pairs than the limit of 4"));
    answer_free(&answer);
    buffer_free(&out);
    feature_list_free(&features);
}

static void parsing_and_copying_fail_cleanly_without_memory(void **state)
{
    struct update update = {.kind = UPDATE_RANGE, .id = "1", .set = "{}"};
    long failing = 0;
    do {
        struct query query = query_of(QUERY_NEAREST, CRS_PLANAR);
        struct query copy = {0};
        struct update other = {0};
        struct error error = {.kind = ERROR_MEMORY};
        allocation_fail_at(++failing);
        bool done = query_set_all(&query, TEXT("filter=a=1&properties=b,a"), &error) &&
                    query_copy(&copy, &query) && update_copy(&other, &update);
        allocation_fail_at(0);
        assert_true(done != allocation_failed() && error.kind == ERROR_MEMORY);
        update_free(&other);
        query_free(&copy);
        query_free(&query);
    } while (allocation_failed());
    assert_true(failing > 6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(parameters_survive_being_written_and_read_again),
        cmocka_unit_test(bad_parameters_are_named),
        cmocka_unit_test(a_feature_keeps_its_digits_and_foreign_members),
        cmocka_unit_test(ids_sort_numbers_by_value_then_strings_by_bytes),
        cmocka_unit_test(what_is_no_feature_is_refused),
        cmocka_unit_test(a_feature_without_a_place_is_in_no_answer),
        cmocka_unit_test(a_name_that_no_list_can_hold_selects_everything),
        cmocka_unit_test(pairs_of_shapes_go_by_true_distance_and_have_a_limit),
        cmocka_unit_test(parsing_and_copying_fail_cleanly_without_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
