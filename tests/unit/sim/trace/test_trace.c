#include "evr/base/array.h"
#include "sim/trace/timestamp.h"
#include "sim/trace/trace.h"
#include "tests/unit/support/allocation.h"
#include "tests/unit/support/warnings.h"

#define POINT(lon, time) "<trkpt lat='2' lon='" lon "'>" time "</trkpt>"
#define AT(second) "<time>2024-03-31T14:05:" second "Z</time>"

/* `expected` has a line for each step: client, time, x, y and query. Returns the warnings. */
static struct heard check(const char *text, const char *expected)
{
    struct heard heard;
    struct trace_options options = {.query = "/q", .warnings = warnings_into(&heard)};
    struct trace trace = {0};
    struct error error = {0};
    struct buffer out = {0};
    trace_parse(text_of(text), "f", &options, &trace, &error);
    assert_string_equal(error.message, "");
    for (const struct trace_step *step = trace.items; step < trace.items + trace.count; step++) {
        buffer_printf(&out, "%s %g %g %g %s\n", trace.clients.items[step->client], step->time_s,
                      step->position.x, step->position.y, step->query);
    }
    assert_string_equal(buffer_string(&out), expected);
    buffer_free(&out);
    trace_free(&trace);
    return heard;
}

static void check_refusal(const char *text, const char *cause)
{
    struct trace trace = {0};
    struct error error;
    assert_false(trace_parse(text_of(text), "f", &(struct trace_options){0}, &trace, &error));
    assert_mentions(error.message, cause);
    assert_int_equal(trace.count, 0);
}

static void tables_with_any_kind_of_time_give_the_same_steps(void **state)
{
    (void)state;
    const char *const forms[] = {
        "client,t,x,y,query\n07,0,1.5,2,/q\n07,61.5,3,4,/q\n",
        "Walk\r\n\r\nDevice ID;Time;Lat;Lng\r\n07;10;2;1,5\r\n07;71,5;4;3\r\n",
        "user,timestamp,lon,lat\n07,1711893900,1.5,2\n07,1711893961.5,3,4\n",
        "user,timestamp,lon,lat\n07,1711893900000,1.5,2\n07,1711893961500,3,4\n",
        "user,ts,lon,lat\n07,1711893900000000000,1.5,2\n07,1711893961500000000,3,4\n",
        "user,time (ms),lon,lat\n07,0,1.5,2\n07,61500,3,4\n",
        "client,t,x,y\n07,2024-03-31T23:59:00Z,1.5,2\n07,2024-04-01T02:00:01.5+02:00,3,4\n",
        "client,date,time,x,y\n07,31.03.2024,23:59,1.5,2\n07,01.04.2024,0:00:01.5,3,4\n",
    };
    for (size_t i = 0; i < ARRAY_LENGTH(forms); i++) {
        assert_string_equal(check(forms[i], "07 0 1.5 2 /q\n07 61.5 3 4 /q\n").text, "");
    }
}

static void a_timestamp_is_read_exactly_or_not_at_all(void **state)
{
    (void)state;
    const char *const same[] = {"2024-03-31T14:05:00Z",      "2024-03-31 14:05",
                                "2024/3/31 2:05:00 PM",      "20240331T140500Z",
                                "2024-03-31T08:35:00-05:30", "2024-03-31 16:05:00,000 +0200",
                                "31.03.2024 14:05:00 UTC",   "2024-03-31 15:05:00+01"};
    const char *const bad[] = {"01/02/2024 10:00",
                               "2023-02-29",
                               "2024-03-31T25:00",
                               "noon",
                               "2024-03-31 14:05 CET",
                               "1405",
                               ""};
    double seconds = 0;
    for (size_t i = 0; i < ARRAY_LENGTH(same); i++) {
        assert_true(timestamp_parse(text_of(same[i]), &seconds) && seconds == 1711893900);
    }
    for (size_t i = 0; i < ARRAY_LENGTH(bad); i++) {
        assert_false(timestamp_parse(text_of(bad[i]), &seconds));
    }
}

static void steps_go_by_time_and_otherwise_by_their_place_in_the_file(void **state)
{
    (void)state;
    struct heard heard = check("client,t,x,y\na,9,1,0\na,,2,0\nb,5,3,0\nb,9,4,0\nb,9,,\n",
                               "b 0 3 0 /q\na 4 1 0 /q\na 4 2 0 /q\nb 4 4 0 /q\n");
    assert_mentions(heard.text, "line 6: a row without a position");
    assert_mentions(heard.text, "no time for 1 of 4 steps");
    check("x,y\n5,0\n1,0\n", "1 0 5 0 /q\n1 1 1 0 /q\n");
}

static void a_query_is_encoded_once_for_a_url(void **state)
{
    (void)state;
    check("x,y,query\n0,0,\"/w?filter=a<1 AND b='ö#5%'&c=%20,\"\n0,0,\n",
          "1 0 0 0 /w?filter=a%3C1%20AND%20b='%C3%B6%235%25'&c=%20,\n1 1 0 0 /q\n");
}

static void each_gpx_track_is_a_client(void **state)
{
    (void)state;
    check("\n<?xml version='1.0' encoding='UTF-16'?><gpx version='1.0'>" AT(
              "59") "<wpt lat='9' "
                    "lon='9'/"
                    "><trk><"
                    "trkseg>" POINT("1", AT("01")) "</trkseg><trkseg>" POINT(
                        "3",
                        AT("03") "<exte"
                                 "nsion"
                                 "s><x:"
                                 "time>"
                                 "noon<"
                                 "/x:"
                                 "time>"
                                 "</"
                                 "exten"
                                 "sions"
                                 ">") "</trkseg></trk><trk>" POINT("2", AT("02.5")) "</trk></gpx>",
          "track-1 0 1 2 /q\ntrack-2 1.5 2 2 /q\ntrack-1 2 3 2 /q\n");
}

static void gpx_without_times_or_tracks_is_still_a_trace(void **state)
{
    (void)state;
    check("<gpx><trk>" POINT("1", "") POINT("2", "") "</trk></gpx>",
          "track-1 0 1 2 /q\ntrack-1 1 2 2 /q\n");
    check("<g:gpx><g:rte><g:rtept lat='1' lon='2'/></g:rte></g:gpx>", "route-1 0 2 1 /q\n");
    check("<gpx><wpt lat='1' lon='2'/></gpx>", "waypoints-1 0 2 1 /q\n");
}

static void a_bad_trace_is_refused_with_its_line_and_cause(void **state)
{
    (void)state;
    check_refusal("t,x,y\n01/02/2024 10:00,1,2\n",
                  "f: line 2: the time '01/02/2024 10:00' is unclear");
    check_refusal("lon,lat\n262210,6649335\n", "line 2: the position 262210, 6649335 is not");
    check_refusal("x,y,query\n1,2,http://host/w\n",
                  "line 2: the query 'http://host/w' must be a path");
    check_refusal("x,y\n", "no positions");
    check_refusal("<?xml version='1.0'?>\n<gpx>\n<trkpt lat='1'/></gpx>",
                  "line 3: <trkpt> has no lon");
    check_refusal("<gpx>" POINT("1", "<time>noon</time>") "</gpx>", "the time 'noon'");
    check_refusal("<gpx>\n" POINT("1", ""), "line 2: bad XML: the file is cut short");
    check_refusal("<kml/>", "the root <kml>");
}

static void any_failed_allocation_gives_a_clean_error(void **state)
{
    (void)state;
    const char *const files[] = {"client,t,x,y,query\na,2,1,2,/a\nb,1,3,4,/b\n",
                                 "<gpx>" POINT("1", AT("01")) POINT("2", "") "</gpx>"};
    for (size_t i = 0; i < ARRAY_LENGTH(files); i++) {
        bool failed = true;
        for (long number = 1; failed; number++) {
            struct trace trace = {0};
            struct error error = {0};
            allocation_fail_at(number);
            bool read =
                trace_parse(text_of(files[i]), "f", &(struct trace_options){0}, &trace, &error);
            failed = allocation_failed();
            assert_int_equal(trace.count, read ? 2 : 0);
            assert_true(read || (failed && error.kind == ERROR_MEMORY));
            trace_free(&trace);
        }
    }
    allocation_fail_at(0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tables_with_any_kind_of_time_give_the_same_steps),
        cmocka_unit_test(a_timestamp_is_read_exactly_or_not_at_all),
        cmocka_unit_test(steps_go_by_time_and_otherwise_by_their_place_in_the_file),
        cmocka_unit_test(a_query_is_encoded_once_for_a_url),
        cmocka_unit_test(each_gpx_track_is_a_client),
        cmocka_unit_test(gpx_without_times_or_tracks_is_still_a_trace),
        cmocka_unit_test(a_bad_trace_is_refused_with_its_line_and_cause),
        cmocka_unit_test(any_failed_allocation_gives_a_clean_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
