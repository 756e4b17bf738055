#include "tests/unit/support/allocation.h"
#include "tests/unit/support/updates.h"

#define POINT "{\"type\":\"Point\",\"coordinates\":[1.10,2]}"
#define FEATURE                                                                                    \
    "{\"type\":\"Feature\",\"id\":\"a\",\"geometry\":" POINT ",\"properties\":{\"n\":1.0}}"

static bool read_strictly(const char *json, struct update *update, struct error *error)
{
    struct text object;
    *update = (struct update){0};
    return json_check(text_of(json), &object, error) &&
           update_read(object, CRS_LONLAT, update, error) &&
           update_check_members(update->kind, object, error);
}

static const char *const canonical[] = {
    "{\"op\":\"range\",\"bbox\":[0,0,1,1],\"overhang\":[0,0,9,1],\"set\":{}}",
    "{\"op\":\"invalidate\"}",
    "{\"op\":\"invalidate\",\"bbox\":[179,-1,-179,1]}",
    "{\"op\":\"put\",\"feature\":" FEATURE "}",
    "{\"op\":\"put\",\"old\":null,\"feature\":" FEATURE "}",
    "{\"op\":\"delete\",\"old\":[0.1,0.2,0.1,0.2],\"id\":18446744073709551617}",
    "{\"op\":\"range\",\"bbox\":[0,0,1,1],\"set\":{\"n\":1.50,\"s\":\"\\n\"}}",
};

static void updates_are_written_as_they_were_read(void **state)
{
    for (size_t i = 0; i < sizeof(canonical) / sizeof(*canonical); i++) {
        struct update update;
        require(read_strictly(canonical[i], &update, NULL));
        struct buffer json = {0};
        buffer_append_char(&json, '{');
        update_write_members(&json, &update, CRS_LONLAT);
        buffer_append_char(&json, '}');
        assert_string_equal(buffer_string(&json), canonical[i]);
        buffer_free(&json);
        update_free(&update);
    }
}

static void an_old_place_may_be_a_geometry_and_is_the_world_if_left_out(void **state)
{
    struct update update = update_of("{\"op\":\"delete\",\"id\":1,\"old\":{\"type\":\"LineString\","
                                     "\"coordinates\":[[3,9],[5,4]]}}");
    assert_true(box_equal(update.area.parts[0], (struct box){3, 4, 5, 9}));
    update_free(&update);
    update = update_of("{\"op\":\"delete\",\"id\":1}");
    assert_true(area_is_world(CRS_PLANAR, &update.area));
    update_free(&update);
}

static void a_bad_update_is_refused_with_its_cause(void **state)
{
    static const char *const cases[][2] = {
        {"{}", "op must be"},
        {"[1]", "op must be"},
        {"{\"op\":\"put\"}", "needs a feature"},
        {"{\"op\":\"put\",\"feature\":{\"type\":\"Feature\",\"geometry\":" POINT "}}",
         "needs an id"},
        {"{\"op\":\"delete\",\"id\":true}", "needs an id"},
        {"{\"op\":\"delete\",\"id\":1,\"old\":[1,2]}", "old: a box is"},
        {"{\"op\":\"delete\",\"id\":1,\"old\":{\"type\":\"Point\",\"coordinates\":[391000,5820000]}"
         "}",
         "out of range"},
        {"{\"op\":\"invalidate\",\"bbox\":[0,0,1,\"1\"]}", "bbox: a box is"},
        {"{\"op\":\"invalidate\",\"bbox\":[0,5,1,1]}", "south"},
        {"{\"op\":\"invalidate\",\"bbox\":[0,95,1,96]}", "outside the world"},
        {"{\"op\":\"range\"}", "needs set"},
        {"{\"op\":\"range\",\"set\":{},\"filter\":7}", "filter must be"},
        {"{\"op\":\"range\",\"set\":{},\"fliter\":\"a=1\"}", "no member \"fliter\""},
        {"{\"op\":\"invalidate\",\"bbox\":[0,0,1,1],\"bbox\":[2,2,3,3]}", "given twice"},
    };
    for (size_t i = 0; i < sizeof(cases) / sizeof(*cases); i++) {
        struct update update;
        struct error error;
        assert_false(read_strictly(cases[i][0], &update, &error));
        assert_int_equal(error.kind, ERROR_INVALID);
        if (!strstr(error.message, cases[i][1])) {
            fail_msg("%s gave: %s", cases[i][0], error.message);
        }
        update_free(&update);
    }
}

static void a_batch_that_contradicts_itself_is_refused(void **state)
{
    static const char *const cases[] = {
        "{\"after\":5,\"reset\":false,\"reports\":[]}",
        "{\"after\":5,\"reset\":false,\"reports\":[],\"sequence\":4}",
        "{\"after\":5,\"reset\":0,\"reports\":[],\"sequence\":6}",
        "{\"after\":5,\"reset\":false,\"sequence\":6,\"reports\":[{\"sequence\":5,\"op\":"
        "\"invalidate\"}]}",
        "{\"after\":5,\"reset\":false,\"sequence\":6,\"reports\":[{\"sequence\":7,\"op\":"
        "\"invalidate\"}]}",
        "{\"after\":5,\"reset\":false,\"sequence\":6,\"reports\":[{\"sequence\":6,\"op\":\"new\"}]"
        "}",
    };
    for (size_t i = 0; i < sizeof(cases) / sizeof(*cases); i++) {
        struct batch batch;
        assert_false(batch_parse(text_of(cases[i]), CRS_PLANAR, &batch, NULL));
        batch_free(&batch);
    }
}

static void without_memory_a_batch_is_whole_or_a_clean_error(void **state)
{
    const struct text json = TEXT(
        "{\"after\":5,\"reset\":false,\"sequence\":9,\"reports\":["
        "{\"sequence\":6,\"version\":3,\"op\":\"put\",\"old\":" POINT ",\"feature\":" FEATURE "},"
        "{\"sequence\":9,\"op\":\"range\",\"filter\":\"n<2\",\"set\":{\"n\":2}}]}");
    bool parsed = false;
    for (long number = 1; !parsed; number++) {
        struct batch batch;
        struct error error;
        allocation_fail_at(number);
        parsed = batch_parse(json, CRS_PLANAR, &batch, &error);
        allocation_fail_at(0);
        if (parsed) {
            assert_int_equal(batch.items[0].update.version, 3);
            assert_true(filter_passes(batch.items[1].update.filter, batch.items[0].update.feature));
            assert_string_equal(batch.items[1].update.set, "{\"n\":2}");
        } else {
            assert_int_equal(error.kind, ERROR_MEMORY);
        }
        batch_free(&batch);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(updates_are_written_as_they_were_read),
        cmocka_unit_test(an_old_place_may_be_a_geometry_and_is_the_world_if_left_out),
        cmocka_unit_test(a_bad_update_is_refused_with_its_cause),
        cmocka_unit_test(a_batch_that_contradicts_itself_is_refused),
        cmocka_unit_test(without_memory_a_batch_is_whole_or_a_clean_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
