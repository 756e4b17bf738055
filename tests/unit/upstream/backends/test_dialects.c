#include "evr/base/array.h"
#include "tests/unit/support/script.h"
#include "tests/unit/support/unit.h"
#include "upstream/backends/esri.h"
#include "upstream/backends/wfs.h"

static void assert_first_feature(struct script *script, const char *body, const char *json)
{
    script->settings.max_features = 100;
    script_fetch(script, UNIT_BOX, false);
    assert_int_equal(script_reply(script, 200, body), HARVEST_DONE);
    require(script->harvest.reply.features.count > 0);
    char *found = text_copy(feature_json(script->harvest.reply.features.items[0]));
    assert_string_equal(found, json);
    free(found);
    script_end(script);
}

static void a_urls_own_parameters_are_kept_and_ours_replace_theirs(void **state)
{
    (void)state;
    struct script script = script_for(BACKEND_OGCAPI);
    script.settings.url = "http://127.0.0.1:9/a/collections/pois/items/?key=k%201&LIMIT=3&f=html";
    script.settings.rounding = 0.01;
    script_fetch(&script, (struct box){170, 1, 180, 2}, false);
    assert_string_equal(script_url(&script),
                        "http://127.0.0.1:9/a/collections/pois/items"
                        "?bbox=169.985,0.985,180,2.015&limit=1000&f=json&key=k%201");
    script_end(&script);
}

static void a_planar_collection_is_asked_in_its_system(void **state)
{
    (void)state;
    static const char *const expected[] = {
        [BACKEND_OGCAPI] = "bbox-crs=http%3A%2F%2Fwww.opengis.net%2Fdef%2Fcrs%2FEPSG%2F0%2F25833",
        [BACKEND_WFS] = ",urn:ogc:def:crs:EPSG::25833",
        [BACKEND_ARCGIS] = "inSR=25833",
    };
    for (enum backend_kind kind = BACKEND_OGCAPI; kind <= BACKEND_ARCGIS; kind++) {
        struct script script = script_for(kind);
        script.settings.crs = CRS_PLANAR;
        script.settings.srs = "EPSG:25833";
        script_fetch(&script, UNIT_BOX, false);
        assert_contains(script_url(&script), expected[kind]);
        script_end(&script);
    }
}

static void a_template_is_filled_in_and_encoded(void **state)
{
    (void)state;
    struct script script = script_for(BACKEND_URL);
    script.settings.url =
        "http://127.0.0.1:9/i?q=node[\"a\"]({south},{west},{north},{east});out {limit};";
    script_fetch(&script, (struct box){1, 2, 3, 4}, false);
    assert_string_equal(script_url(&script),
                        "http://127.0.0.1:9/i?q=node[%22a%22](1.9999985,0.9999985,4.0000015,"
                        "3.0000015);out%201000;");
    script_end(&script);
}

static void pointers_make_features_of_any_items(void **state)
{
    (void)state;
    struct script script = script_for(BACKEND_URL);
    script.settings.items = "/data/rows";
    script.settings.id = "/ref";
    script.settings.x = "/at/0";
    script.settings.y = "/at/1";
    script.settings.properties = "/tags";
    assert_first_feature(
        &script,
        "{\"data\":{\"rows\":[{\"ref\":7,\"at\":[\"0.50\",\"+.25\"],\"tags\":{\"a\":1}}]}}",
        "{\"type\":\"Feature\",\"id\":7,\"geometry\":{\"type\":\"Point\","
        "\"coordinates\":[0.50,0.25]},\"properties\":{\"a\":1}}");
}

static void geoservers_made_up_ids_are_dropped_or_replaced(void **state)
{
    (void)state;
    const char *body =
        FEATURES("{\"type\":\"Feature\",\"id\":\"pois.fid-1a_2b\",\"properties\":{\"k\":3},"
                 "\"geometry\":{\"type\":\"Point\",\"coordinates\":[1,1]}}",
                 "");
#define REST "\"geometry\":{\"type\":\"Point\",\"coordinates\":[1,1]},\"properties\":{\"k\":3}}"
    struct script script = script_for(BACKEND_WFS);
    assert_first_feature(&script, body, "{\"type\":\"Feature\"," REST);
    script = script_for(BACKEND_WFS);
    script.settings.id = "k";
    assert_first_feature(&script, body, "{\"type\":\"Feature\",\"id\":3," REST);
}

#define SHELL "[[0,0],[0,9],[9,9],[9,0],[0,0]]"
#define HOLE "[[1,1],[8,1],[8,8],[1,8],[1,1]]"
#define ISLAND "[[2,2],[2,7],[7,7],[7,2],[2,2]]"
#define POND "[[3,3],[4,3],[4,4],[3,3]]"

static void esri_geometries_become_geojson(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"{\"x\":1.50,\"y\":2}", "{\"type\":\"Point\",\"coordinates\":[1.50,2]}"},
        {"{\"x\":\"NaN\",\"y\":\"NaN\"}", "null"},
        {"{\"rings\":[]}", "null"},
        {"{\"points\":[[1,2]]}", "{\"type\":\"MultiPoint\",\"coordinates\":[[1,2]]}"},
        {"{\"paths\":[[[1,2],[3,4]]]}", "{\"type\":\"LineString\",\"coordinates\":[[1,2],[3,4]]}"},
        {"{\"paths\":[" HOLE "," POND "]}",
         "{\"type\":\"MultiLineString\",\"coordinates\":[" HOLE "," POND "]}"},
        {"{\"rings\":[" HOLE "," SHELL "]}",
         "{\"type\":\"Polygon\",\"coordinates\":[" SHELL "," HOLE "]}"},
        {"{\"rings\":[" POND "," SHELL "," ISLAND "," HOLE "]}",
         "{\"type\":\"MultiPolygon\",\"coordinates\":[[" SHELL "," HOLE "],[" ISLAND "," POND
         "]]}"},
    };
    struct buffer out = {0};
    struct error error;
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        out.length = 0;
        assert_true(esri_write_geometry(&out, text_of(cases[i][0]), &error));
        assert_string_equal(buffer_string(&out), cases[i][1]);
    }
    assert_false(esri_write_geometry(&out, TEXT("{\"curveRings\":[]}"), &error));
    buffer_free(&out);
}

static void capabilities_give_the_cap_the_format_and_the_layers_own_extent(void **state)
{
    (void)state;
    struct script script = script_for(BACKEND_WFS);
    script_describe(
        &script, WFS_READ_CAPABILITIES,
        "<wfs:WFS_Capabilities><ows:Parameter name='outputFormat'><ows:Value>csv</ows:Value>"
        "<ows:Value>application/geo+json</ows:Value></ows:Parameter>"
        "<ows:Constraint "
        "name='CountDefault'><ows:DefaultValue>80</ows:DefaultValue></ows:Constraint>"
        "<FeatureType><Name>town:pois</Name><ows:LowerCorner>1 2</ows:LowerCorner>"
        "<ows:UpperCorner>3  4</ows:UpperCorner></FeatureType>"
        "<FeatureType><Name>town:roads</Name><ows:LowerCorner>0 0</ows:LowerCorner></FeatureType>"
        "</wfs:WFS_Capabilities>");
    assert_true(box_equal(backend_extent(script.backend), (struct box){1, 2, 3, 4}));
    script_fetch(&script, UNIT_BOX, false);
    assert_contains(script_url(&script), "outputFormat=application%2Fgeo%2Bjson");
    assert_contains(script_url(&script), "count=80");
    script_end(&script);
}

static void a_backends_message_does_not_give_away_secrets(void **state)
{
    (void)state;
    struct script script = script_for(BACKEND_OGCAPI);
    struct header_list headers = {0};
    require(
        header_list_add_line(&headers, TEXT("Authorization: Token s3cret-word"), &script.error));
    script.settings.http.headers = &headers;
    script.settings.url = "http://127.0.0.1:9/collections/pois?key=open%2Fsesame";
    script_fetch(&script, UNIT_BOX, false);
    script_reply(&script, 403, "{\"detail\":\"s3cret-word, open/sesame\\n or open%2Fsesame?\"}");
    assert_string_equal(script.error.message,
                        "the backend answered 403: ***********, *********** or *************?");
    header_list_free(&headers);
    script_end(&script);
}

static void settings_that_cannot_work_are_refused_with_the_cause(void **state)
{
    (void)state;
    static const struct {
        struct backend_settings settings;
        const char *cause;
    } cases[] = {
        {{BACKEND_OGCAPI, .url = "file:///collections/a"}, "http://"},
        {{BACKEND_OGCAPI, .url = "http://127.0.0.1/collections"}, "/collections/NAME"},
        {{BACKEND_OGCAPI, .url = "http://127.0.0.1/collections/a b"}, "percent-encode"},
        {{BACKEND_OGCAPI, .url = "http://127.0.0.1/collections/a", .layer = "a"}, "does not apply"},
        {{BACKEND_OGCAPI, .url = "http://127.0.0.1/collections/a", .srs = "EPSG:1"}, "planar"},
        {{BACKEND_WFS, .url = "http://127.0.0.1/wfs"}, "layer"},
        {{BACKEND_WFS, .url = "http://127.0.0.1/wfs?typeName=a&CQL_FILTER=b"}, "filter"},
        {{BACKEND_ARCGIS, .url = "http://127.0.0.1/FeatureServer"}, "layer's number"},
        {{BACKEND_URL, .url = "http://127.0.0.1/?a={west}"}, "{bbox}"},
        {{BACKEND_URL, .url = "http://127.0.0.1/?a={bbox}&n={count}"}, "{count}"},
        {{BACKEND_URL, .url = "http://127.0.0.1/?a={bbox}", .x = "lon", .y = "lat"}, "/lon"},
        {{BACKEND_URL, .url = "http://127.0.0.1/?a={bbox}", .x = "/lon"}, "both"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct error error;
        assert_false(backend_settings_check(&cases[i].settings, &error));
        assert_contains(error.message, cases[i].cause);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_urls_own_parameters_are_kept_and_ours_replace_theirs),
        cmocka_unit_test(a_planar_collection_is_asked_in_its_system),
        cmocka_unit_test(a_template_is_filled_in_and_encoded),
        cmocka_unit_test(pointers_make_features_of_any_items),
        cmocka_unit_test(geoservers_made_up_ids_are_dropped_or_replaced),
        cmocka_unit_test(esri_geometries_become_geojson),
        cmocka_unit_test(capabilities_give_the_cap_the_format_and_the_layers_own_extent),
        cmocka_unit_test(a_backends_message_does_not_give_away_secrets),
        cmocka_unit_test(settings_that_cannot_work_are_refused_with_the_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
