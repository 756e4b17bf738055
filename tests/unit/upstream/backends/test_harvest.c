#include "evr/base/array.h"
#include "tests/unit/support/script.h"
#include "tests/unit/support/unit.h"

#define NEXT(href) ",\"links\":[{\"rel\":\"next\",\"href\":\"" href "\"}]"
#define MATCHED(count) ",\"numberMatched\":" #count

static void assert_whole(struct script *script, const char *body, size_t count)
{
    assert_int_equal(script_reply(script, 200, body), HARVEST_DONE);
    assert_false(script->harvest.reply.cut);
    assert_int_equal(script->harvest.reply.features.count, count);
}

static void assert_cut(struct script *script, const char *body)
{
    assert_int_equal(script_reply(script, 200, body), HARVEST_DONE);
    assert_true(script->harvest.reply.cut);
}

static void assert_goes_on(struct script *script, const char *body)
{
    assert_int_equal(script_reply(script, 200, body), HARVEST_AGAIN);
}

static void assert_refused(struct script *script, const char *body, const char *cause)
{
    assert_int_equal(script_reply(script, 200, body), HARVEST_FAILED);
    assert_int_equal(script->error.kind, ERROR_UPSTREAM);
    assert_contains(script->error.message, cause);
}

static void a_count_decides_whether_a_reply_is_whole(void **state)
{
    (void)state;
    struct script script = script_for(BACKEND_OGCAPI);
    script_fetch(&script, UNIT_BOX, false);
    assert_cut(&script, FEATURES(POINT(1) "," POINT(2) "," POINT(3), MATCHED(4)));
    assert_int_equal(backend_traits_of(script.backend).max_features, 3);
    script_fetch(&script, UNIT_BOX, false);
    assert_whole(&script, FEATURES(POINT(1) "," POINT(2), MATCHED(2)), 2);
    script_end(&script);
}

static void the_count_of_a_full_page_is_tried_once(void **state)
{
    (void)state;
    const char *full = FEATURES(POINT(1) "," POINT(2), MATCHED(2));
    for (int is_true = 0; is_true <= 1; is_true++) {
        struct script script = script_for(BACKEND_OGCAPI);
        script.settings.max_features = 2;
        script_fetch(&script, UNIT_BOX, false);
        assert_goes_on(&script, full);
        assert_contains(script_url(&script), "limit=1&");
        script_reply(&script, 200,
                     is_true ? FEATURES(POINT(1), MATCHED(2)) : FEATURES(POINT(1), MATCHED(1)));
        assert_int_equal(script.harvest.reply.cut, !is_true);
        script_fetch(&script, UNIT_BOX, false);
        assert_int_equal(script_reply(&script, 200, full), HARVEST_DONE);
        assert_int_equal(script.harvest.reply.cut, !is_true);
        script_end(&script);
    }
}

static void the_count_of_a_reply_as_long_as_any_is_tried_each_time(void **state)
{
    (void)state;
    const char *longest = FEATURES(POINT(1) "," POINT(2) "," POINT(3), ",\"totalFeatures\":3");
    struct script script = script_for(BACKEND_WFS);
    script_fetch(&script, UNIT_BOX, false);
    assert_goes_on(&script, longest);
    assert_whole(&script, FEATURES(POINT(1), ",\"totalFeatures\":3"), 3);
    script_fetch(&script, UNIT_BOX, false);
    assert_goes_on(&script, longest);
    assert_cut(&script, FEATURES(POINT(1), ",\"totalFeatures\":8"));
    assert_int_equal(script.harvest.reply.matched, 8);
    assert_int_equal(backend_traits_of(script.backend).max_features, 3);
    script_end(&script);
}

static void unplaced_features_count_as_rows_but_are_left_out(void **state)
{
    (void)state;
    struct script script = script_for(BACKEND_OGCAPI);
    script.settings.max_features = 10;
    script_fetch(&script, UNIT_BOX, false);
    assert_whole(&script,
                 FEATURES(POINT(1) ",{\"type\":\"Feature\",\"geometry\":null}", MATCHED(2)), 1);
    script_end(&script);
}

static void pages_that_add_up_are_whole(void **state)
{
    (void)state;
    struct script script = script_for(BACKEND_OGCAPI);
    script_fetch(&script, UNIT_BOX, true);
    assert_goes_on(&script, FEATURES(POINT(1) "," POINT(2), MATCHED(3) NEXT("items?cursor=a b")));
    assert_string_equal(script_url(&script),
                        "http://127.0.0.1:9/collections/pois/items?cursor=a+b");
    assert_whole(&script, FEATURES(POINT(3), ""), 3);
    script_end(&script);
}

static void a_next_link_that_loses_the_box_is_not_followed(void **state)
{
    (void)state;
    struct script script = script_for(BACKEND_OGCAPI);
    script_fetch(&script, UNIT_BOX, true);
    assert_goes_on(&script, FEATURES(POINT(1), MATCHED(2) NEXT("items?offset=1")));
    assert_contains(script_url(&script), "bbox=-0.0000015,-0.0000015,1.0000015,1.0000015");
    assert_contains(script_url(&script), "offset=1");
    script_end(&script);
}

static void a_second_page_that_does_not_fit_the_first_fails_the_fetch(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {FEATURES(POINT(2) "," POINT(4), MATCHED(4)), "repeat"},
        {FEATURES(POINT(3) "," POINT_AT(4, "40,40"), MATCHED(4)), "far outside"},
        {FEATURES(POINT(3) "," POINT(4), MATCHED(5)), "changed between"},
        {FEATURES("", MATCHED(4)), "page is empty"},
    };
    struct script script = script_for(BACKEND_OGCAPI);
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        script_fetch(&script, UNIT_BOX, true);
        assert_goes_on(&script, FEATURES(POINT(1) "," POINT(2), MATCHED(4) NEXT("?page=2")));
        assert_refused(&script, cases[i][0], cases[i][1]);
    }
    script_end(&script);
}

static void a_short_page_with_a_next_link_is_followed_to_the_end(void **state)
{
    (void)state;
    struct script script = script_for(BACKEND_OGCAPI);
    script_fetch(&script, UNIT_BOX, false);
    assert_goes_on(&script, FEATURES(POINT(1), NEXT("?page=2")));
    assert_whole(&script, FEATURES("", ""), 1);
    script_end(&script);
}

static void a_faulty_body_is_refused_with_its_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {FEATURES("", "") " and more", "not valid JSON"},
        {"{\"type\":\"FeatureCollection\",\"features\":[", "not valid JSON"},
        {"", "empty"},
        {"[]", "not a GeoJSON FeatureCollection"},
        {"{\"type\":\"FeatureCollection\"}", "not a GeoJSON FeatureCollection"},
        {"<html><body>Sign in", "XML or HTML"},
        {"<o:ExceptionReport><o:ExceptionText>No\n such &amp; such</o:ExceptionText>",
         "No such & such"},
        {FEATURES("", ",\"error\":{\"message\":\"disk full\"}"), "disk full"},
        {FEATURES("", ",\"features\":[" POINT(1) "]"), "twice"},
        {FEATURES(POINT(1), ",\"numberReturned\":2"), "numberReturned"},
        {FEATURES(POINT(1) ",7", ""), "item 2"},
        {FEATURES(POINT_AT(1, "390000,5820000"), ""), "not a longitude"},
        {FEATURES("", ",\"crs\":{\"properties\":{\"name\":\"EPSG:3857\"}}"), "EPSG:3857"},
    };
    struct script script = script_for(BACKEND_OGCAPI);
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        script_fetch(&script, UNIT_BOX, false);
        assert_refused(&script, cases[i][0], cases[i][1]);
    }
    script_end(&script);
}

static void features_from_the_box_with_its_axes_swapped_are_refused(void **state)
{
    (void)state;
    struct script script = script_for(BACKEND_OGCAPI);
    script_fetch(&script, (struct box){9, 49, 11, 51}, false);
    assert_refused(&script, FEATURES(POINT_AT(1, "50,10"), MATCHED(1)), "axis_order");
    script_end(&script);
}

static void a_wfs_reply_is_whole_only_well_under_the_cap_or_by_total_features(void **state)
{
    (void)state;
    struct script script = script_for(BACKEND_WFS);
    script.settings.max_features = 4;
    script_fetch(&script, UNIT_BOX, false);
    assert_whole(&script, FEATURES(POINT(1) "," POINT(2), ",\"totalFeatures\":\"unknown\""), 2);
    script_fetch(&script, UNIT_BOX, false);
    assert_cut(&script, FEATURES(POINT(1) "," POINT(2) "," POINT(3), MATCHED(3)));
    script_fetch(&script, UNIT_BOX, false);
    assert_cut(&script, FEATURES(POINT(1), MATCHED(9)));
    script_fetch(&script, UNIT_BOX, false);
    assert_whole(&script, FEATURES(POINT(1) "," POINT(2) "," POINT(3), ",\"totalFeatures\":3"), 3);
    script_end(&script);
}

static void the_arcgis_flag_cuts_a_reply_wherever_it_stands(void **state)
{
    (void)state;
    struct script script = script_for(BACKEND_ARCGIS);
    script_describe(&script, 0, "{\"currentVersion\":11.1,\"maxRecordCount\":2000}");
    script_fetch(&script, UNIT_BOX, false);
    assert_cut(&script, FEATURES(POINT(1), ",\"properties\":{\"exceededTransferLimit\":true}"));
    script_fetch(&script, UNIT_BOX, false);
    assert_cut(&script, "{\"features\":[],\"exceededTransferLimit\":true}");
    script_fetch(&script, UNIT_BOX, false);
    assert_whole(&script, FEATURES(POINT(1) "," POINT(2) "," POINT(3), ""), 3);
    script_fetch(&script, UNIT_BOX, false);
    assert_int_equal(script_reply(&script, 200, "{\"error\":{\"code\":429}}"), HARVEST_FAILED);
    assert_int_equal(script.error.kind, ERROR_UNAVAILABLE);
    script_end(&script);
}

static void a_longer_reply_shows_a_shorter_one_whole_but_not_for_ever(void **state)
{
    (void)state;
    const char *two = FEATURES(POINT(1) "," POINT(2), "");
    struct script script = script_for(BACKEND_URL);
    script_fetch(&script, UNIT_BOX, false);
    assert_goes_on(&script, two);
    assert_whole(&script, FEATURES(POINT(1) "," POINT(2) "," POINT_AT(3, "2,2"), ""), 2);
    script_fetch(&script, UNIT_BOX, false);
    assert_whole(&script, two, 2);
    script.now += 3600;
    script_fetch(&script, UNIT_BOX, false);
    assert_goes_on(&script, two);
    script_end(&script);
}

static void a_refused_filter_is_dropped_and_not_sent_again(void **state)
{
    (void)state;
    struct script script = script_for(BACKEND_OGCAPI);
    script.settings.push_filters = FILTER_PUSH_ON;
    script.filter = "kind='cafe'";
    script.now = backend_clock();
    script_fetch(&script, UNIT_BOX, false);
    assert_contains(script_url(&script), "filter=");
    assert_int_equal(script_reply(&script, 400, "{}"), HARVEST_AGAIN);
    assert_null(strstr(script_url(&script), "filter="));
    assert_whole(&script, FEATURES(POINT(1), MATCHED(1)), 1);
    script_fetch(&script, UNIT_BOX, false);
    assert_null(strstr(script_url(&script), "filter="));
    script_end(&script);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_count_decides_whether_a_reply_is_whole),
        cmocka_unit_test(the_count_of_a_full_page_is_tried_once),
        cmocka_unit_test(the_count_of_a_reply_as_long_as_any_is_tried_each_time),
        cmocka_unit_test(unplaced_features_count_as_rows_but_are_left_out),
        cmocka_unit_test(pages_that_add_up_are_whole),
        cmocka_unit_test(a_next_link_that_loses_the_box_is_not_followed),
        cmocka_unit_test(a_second_page_that_does_not_fit_the_first_fails_the_fetch),
        cmocka_unit_test(a_short_page_with_a_next_link_is_followed_to_the_end),
        cmocka_unit_test(a_faulty_body_is_refused_with_its_cause),
        cmocka_unit_test(features_from_the_box_with_its_axes_swapped_are_refused),
        cmocka_unit_test(a_wfs_reply_is_whole_only_well_under_the_cap_or_by_total_features),
        cmocka_unit_test(the_arcgis_flag_cuts_a_reply_wherever_it_stands),
        cmocka_unit_test(a_longer_reply_shows_a_shorter_one_whole_but_not_for_ever),
        cmocka_unit_test(a_refused_filter_is_dropped_and_not_sent_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
