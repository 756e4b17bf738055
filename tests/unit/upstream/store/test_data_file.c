#include "evr/base/array.h"
#include "evr/base/json.h"
#include "tests/unit/support/allocation.h"
#include "tests/unit/support/warnings.h"
#include "upstream/store/data_file.h"

#define LONLAT ((struct data_options){.crs = CRS_LONLAT})
#define PLANAR ((struct data_options){.crs = CRS_PLANAR})
#define POINT(coordinates) "{\"type\":\"Point\",\"coordinates\":[" coordinates "]}"
#define FEATURE(members) "{\"type\":\"Feature\"," members "\"geometry\":" POINT("1,2") "}"
#define COLLECTION(members, features)                                                              \
    "{\"type\":\"FeatureCollection\"," members "\"features\":[" features "]}"
#define CRS(name) "\"crs\":{\"type\":\"name\",\"properties\":{\"name\":\"" name "\"}},"

/* `expected` has a line for each feature: id, coordinates and properties. Returns the warnings. */
static struct heard check(const char *text, struct data_options options, const char *expected)
{
    struct heard heard;
    struct feature_list features = {0};
    struct error error = {0};
    struct buffer out = {0};
    options.warnings = warnings_into(&heard);
    data_file_parse(text_of(text), "f", &options, &features, &error);
    assert_string_equal(error.message, "");
    for (size_t i = 0; i < features.count; i++) {
        const struct feature *feature = features.items[i];
        buffer_append(&out, feature_id(feature));
        buffer_append_char(&out, ' ');
        buffer_append(&out, json_member(feature_geometry(feature), TEXT("coordinates")));
        buffer_append_char(&out, ' ');
        buffer_append(&out, feature_properties(feature));
        buffer_append_char(&out, '\n');
    }
    assert_string_equal(buffer_string(&out), expected);
    buffer_free(&out);
    feature_list_free(&features);
    return heard;
}

static void check_refusal(const char *text, struct data_options options, const char *cause)
{
    struct feature_list features = {0};
    struct error error;
    assert_false(data_file_parse(text_of(text), "f", &options, &features, &error));
    assert_mentions(error.message, cause);
    assert_int_equal(features.count, 0);
}

static void tables_as_people_save_them_give_the_same_features(void **state)
{
    (void)state;
    const char *const forms[] = {
        "lon,lat,name,price\n13.40,52.5,A b,2.5\n-0.5,1,C,3\n",
        "lon,lat,name,price\r\n13.40,52.5,A b,2.5\r\n-0.5,1,C,3",
        "lon,lat,name,price\r13.40,52.5,A b,2.5\r-0.5,1,C,3\r",
        "Longitude;LATITUDE;name;price\n13,40;52,5;A b;2,5\n-0,5;1;C;3\n",
        "sep=;\nLNG;Lat;name;price\n13.40;52.5;A b;2,5\n-.5;+1;C;3\n",
        "@lat\t@lon\tname\tprice\n52.5\t13.40\tA b\t2.5\n1\t-0.5\tC\t3\n",
        "x|y|name|price\n13.40|52.5|A b|2.5\n-0.5|1|C|3\n",
        "\"Shops, by latitude, longitude\n\n,,,\nlon,lat,name,price,,\n\n13.40,52.5,A b,2.5,,\n"
        ",,,\n-0.5,1,C,3\n\n",
        "\"Long (deg)\" , \"Lat (deg)\", name, price\n\"13,40\", 52.5°, \"A b\" "
        ",2.5\n−0.5,1,C\u00A0,3\n",
        "stop_lon,stop_lat,name,price\n13.40,52.5,A b,2.5\nstop_lon,stop_lat,name,price\n"
        "# joined\n-0.5,1,C,3\n",
    };
    for (size_t i = 0; i < ARRAY_LENGTH(forms); i++) {
        struct heard heard = check(forms[i], LONLAT,
                                   "1 [13.40,52.5] {\"name\":\"A b\",\"price\":2.5}\n"
                                   "2 [-0.5,1] {\"name\":\"C\",\"price\":3}\n");
        assert_string_equal(heard.text, "");
    }
}

static void a_column_has_the_type_that_loses_nothing_in_any_cell(void **state)
{
    (void)state;
    check("x,y,zip,phone,n,open,country\n0,0,10115,+4930,NA,TRUE,NA\n0,0,01067,,1e-3,false,DE\n",
          PLANAR,
          "1 [0,0] "
          "{\"zip\":\"10115\",\"phone\":\"+4930\",\"n\":null,\"open\":true,\"country\":\"NA\"}\n"
          "2 [0,0] "
          "{\"zip\":\"01067\",\"phone\":null,\"n\":1e-3,\"open\":false,\"country\":\"DE\"}\n");
    check("x,y,a,b,c,d\n0,0,12E3,12345678901234567,\"1,2\",10.100.100.200\n", PLANAR,
          "1 [0,0] "
          "{\"a\":\"12E3\",\"b\":\"12345678901234567\",\"c\":\"1,2\",\"d\":\"10.100.100.200\"}\n");
}

static void a_stray_word_among_numbers_is_reported_and_a_row_of_units_changes_no_type(void **state)
{
    (void)state;
    struct heard heard =
        check("x,y,a\n0,0,1\n0,0,2\n0,0,$3\n", PLANAR,
              "1 [0,0] {\"a\":\"1\"}\n2 [0,0] {\"a\":\"2\"}\n3 [0,0] {\"a\":\"$3\"}\n");
    assert_mentions(heard.text, "line 4: 'a' is kept as text");
    check("x,y,a\n,,EUR\n0,0,2\n0,0,#DIV/0!\n", PLANAR,
          "1  {\"a\":\"EUR\"}\n2 [0,0] {\"a\":2}\n3 [0,0] {\"a\":null}\n");
}

static void thousands_are_read_only_where_the_file_shows_its_decimal_mark(void **state)
{
    (void)state;
    check("x;y;a\n262.210,5;6 649 335;1.234,5\n1;2;1.234\n", PLANAR,
          "1 [262210.5,6649335] {\"a\":1234.5}\n2 [1,2] {\"a\":1234}\n");
    struct heard heard = check("x,y,a\n1.5,2,\"1,234\"\n", PLANAR, "1 [1.5,2] {\"a\":\"1,234\"}\n");
    assert_mentions(heard.text, "f: line 2: 'a' is kept as text");
    check_refusal("x,y\n\"1,234\",\"5,678\"\n", PLANAR, "line 2: a comma in the coordinates");
    check("lon,lat\n\"1,234\",\"5,678\"\n", LONLAT, "1 [1.234,5.678] {}\n");
}

static void quotes_and_odd_headings_lose_no_value(void **state)
{
    (void)state;
    struct heard heard =
        check(",x,y,a,a\n7,1,2,\"two\r\n\"\"lines\"\"\",5\" pipe\n", PLANAR,
              "1 [1,2] {\"column_1\":7,\"a\":\"two\\n\\\"lines\\\"\",\"a_5\":\"5\\\" pipe\"}\n");
    assert_mentions(heard.text, "'a' heads more than one column");
    check("a\tx\ty\n\"Big\" Al\t1\t2\nb\t3\t4\n", PLANAR,
          "1 [1,2] {\"a\":\"\\\"Big\\\" Al\"}\n2 [3,4] {\"a\":\"b\"}\n");
}

static void an_unclear_table_is_refused_with_its_line_and_cause(void **state)
{
    (void)state;
    check_refusal("a,b\n1,2\n", LONLAT, "f: line 1: no header names the position's columns");
    check_refusal("lon,lat\n1,2\n13,4,52,5\n", LONLAT, "line 3: 4 cells under a header of 2");
    check_refusal("a,x,y\n\"b,1,2\n\"c\",3,4\n", LONLAT, "line 2: a quoted cell is not closed");
    check_refusal("x,y,a\n1,2,\"b", LONLAT, "line 2: a quoted cell is not closed");
    check_refusal("a,lon,lat\n\"b\nc\",1,2\nd,1,\n", LONLAT, "line 4: lat is '', not decimal");
    check_refusal("lon;lat\n13.404.954;52\n", LONLAT, "line 2: lon is '13.404.954'");
    check_refusal("from_lon,from_lat,to_lon,to_lat\n", LONLAT, "both 'from_lon' and 'to_lon'");
    check_refusal(" \n", LONLAT, "empty");
}

static void settings_name_the_columns_and_the_id(void **state)
{
    (void)state;
    struct data_options options = {.x_column = "E", .y_column = "N", .id_column = "ref"};
    check("n,e,ref\n1,2,a\n", options, "\"a\" [2,1] {\"ref\":\"a\"}\n");
    check(FEATURE("\"id\":1,\"properties\":{\"ref\":5},"), options, "5 [1,2] {\"ref\":5}\n");
    check_refusal("n,e\n1,2\n", options, "no column 'ref'");
    check_refusal(FEATURE(""), options, "no property 'ref'");
    check_refusal("x,y\n1,2\n", options, "no header has the columns 'E' and 'N'");
}

static void projected_coordinates_are_never_taken_for_degrees(void **state)
{
    (void)state;
    check_refusal("easting,northing\n1,2\n", LONLAT, "projected coordinates, not degrees");
    check_refusal("x,y\n1,2\n262210,6649335\n", LONLAT,
                  "line 3: the position 262210, 6649335 is not");
    check_refusal("lon,lat\n37.7,-122.4\n", LONLAT, "swapped");
    check_refusal(COLLECTION(CRS("urn:ogc:def:crs:EPSG::3857"), FEATURE("")), LONLAT, "EPSG::3857");
    check_refusal(FEATURE(CRS("EPSG:25833")), LONLAT, "EPSG:25833");
    check(COLLECTION(CRS("EPSG:3857"), FEATURE("")), PLANAR, "1 [1,2] null\n");
    check("lon,lat,easting,northing\n1,2,3,4\n", PLANAR, "1 [3,4] {\"lon\":1,\"lat\":2}\n");
    check("lon,lat,x,y\n1,2,3,4\n", LONLAT, "1 [1,2] {\"x\":3,\"y\":4}\n");
    assert_mentions(check("lon,lat\n1,2\n", PLANAR, "1 [1,2] {}\n").text, "in degrees");
}

static void every_wrapping_of_geojson_gives_the_same_features(void **state)
{
    (void)state;
    const char *const forms[] = {
        COLLECTION("", FEATURE("") "," FEATURE("")),
        COLLECTION(CRS("urn:ogc:def:crs:OGC:1.3:CRS84"), FEATURE("\"id\":null,") "," FEATURE("")),
        COLLECTION(CRS("EPSG:4326"), FEATURE("")) COLLECTION("\"crs\":null,", FEATURE("")),
        FEATURE("") "\r\n\r\n" FEATURE("\"properties\":null,") "\r\n",
        "\x1E" FEATURE("") "\n\x1E" FEATURE("") "\n",
        " [" FEATURE("") "," POINT("1,2") "]",
    };
    for (size_t i = 0; i < ARRAY_LENGTH(forms); i++) {
        assert_string_equal(check(forms[i], LONLAT, "1 [1,2] null\n2 [1,2] null\n").text, "");
    }
}

static void heights_and_features_without_a_position_are_kept(void **state)
{
    (void)state;
    struct heard heard = check(POINT("1,2,3.0") "{\"type\":\"Feature\",\"geometry\":null}", LONLAT,
                               "1 [1,2,3.0] null\n2  null\n");
    assert_mentions(heard.text, "no position for 1 of 2 features");
    check("a,lon,lat\nb,,\n", LONLAT, "1  {\"a\":\"b\"}\n");
    check("{\"type\":\"LineString\",\"coordinates\":[[0,0],[180.00000000000006,0]]}", LONLAT,
          "1 [[0,0],[180.00000000000006,0]] null\n");
}

static void good_ids_are_kept_and_the_others_made_unique(void **state)
{
    (void)state;
    struct heard heard =
        check(FEATURE("\"id\":7,") FEATURE("\"id\":7.0,") FEATURE("") FEATURE("\"id\":\"~3\",")
                  FEATURE("\"id\":\"\\u007e3\",") FEATURE("\"id\":\"\",") FEATURE("\"id\":[1, 2],"),
              LONLAT,
              "7 [1,2] null\n\"7.0~2\" [1,2] null\n\"~~3\" [1,2] null\n\"~3\" [1,2] null\n"
              "\"\\u007e3~5\" [1,2] null\n\"~6\" [1,2] null\n\"[1,2]\" [1,2] null\n");
    assert_mentions(heard.text, "id on 4 of 7 features");
    check(FEATURE("\"id\":10000000000000000,") FEATURE("\"id\":10000000000000001,")
              FEATURE("\"id\":1e16,"),
          LONLAT,
          "10000000000000000 [1,2] null\n10000000000000001 [1,2] null\n\"1e16~3\" [1,2] null\n");
    check("ID,x,y\n007,1,2\n007,3,4\n", PLANAR,
          "\"007\" [1,2] {\"ID\":\"007\"}\n\"007~2\" [3,4] {\"ID\":\"007\"}\n");
}

static void what_is_not_geojson_is_refused_as_what_it_is(void **state)
{
    (void)state;
    check_refusal("{\"features\":[{\"attributes\":{},\"geometry\":{\"x\":1}}]}", LONLAT,
                  "Esri JSON");
    check_refusal("{\"error\":{\"code\":400}}", LONLAT, "a server's error");
    check_refusal("{\"type\":\"Topology\"}", LONLAT, "not the type \"Topology\"");
    check_refusal("<gpx/>", LONLAT, "this is GPX");
    check_refusal(FEATURE("") "\n{\"type\":", LONLAT, "f: line 2");
    check_refusal(COLLECTION("", FEATURE("") ",\n\n7"), LONLAT, "line 3: a GeoJSON Feature was");
    check_refusal(COLLECTION("\"features\":[],", FEATURE("")), LONLAT, "one array");
    assert_mentions(
        check(COLLECTION("\"numberMatched\":9,", FEATURE("")), LONLAT, "1 [1,2] null\n").text,
        "one page");
}

static void any_failed_allocation_gives_a_clean_error(void **state)
{
    (void)state;
    const char *const files[] = {"Title\nid;x;y;a;a\n1;1,5;2;b;c\n1;3;4;d;e\n",
                                 FEATURE("\"id\":[],") FEATURE("")};
    for (size_t i = 0; i < ARRAY_LENGTH(files); i++) {
        bool failed = true;
        for (long number = 1; failed; number++) {
            struct feature_list features = {0};
            struct error error = {0};
            allocation_fail_at(number);
            bool read = data_file_parse(text_of(files[i]), "f", &PLANAR, &features, &error);
            failed = allocation_failed();
            assert_int_equal(features.count, read ? 2 : 0);
            assert_true(read || (failed && error.kind == ERROR_MEMORY));
            feature_list_free(&features);
        }
    }
    allocation_fail_at(0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tables_as_people_save_them_give_the_same_features),
        cmocka_unit_test(a_column_has_the_type_that_loses_nothing_in_any_cell),
        cmocka_unit_test(a_stray_word_among_numbers_is_reported_and_a_row_of_units_changes_no_type),
        cmocka_unit_test(thousands_are_read_only_where_the_file_shows_its_decimal_mark),
        cmocka_unit_test(quotes_and_odd_headings_lose_no_value),
        cmocka_unit_test(an_unclear_table_is_refused_with_its_line_and_cause),
        cmocka_unit_test(settings_name_the_columns_and_the_id),
        cmocka_unit_test(projected_coordinates_are_never_taken_for_degrees),
        cmocka_unit_test(every_wrapping_of_geojson_gives_the_same_features),
        cmocka_unit_test(heights_and_features_without_a_position_are_kept),
        cmocka_unit_test(good_ids_are_kept_and_the_others_made_unique),
        cmocka_unit_test(what_is_not_geojson_is_refused_as_what_it_is),
        cmocka_unit_test(any_failed_allocation_gives_a_clean_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
